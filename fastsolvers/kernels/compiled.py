"""How our kernels are compiled and where they are cached."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from pickle import UnpicklingError
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

_Function = TypeVar("_Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
# Reordering sums lets loops vectorise. NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
    "error_model": "numpy",
    "nogil": True,
}


def routine(function: _Function) -> _Function:
    """Compile a function that only kernels call. It is cached as a part of them."""
    options: dict[str, Any] = _OPTIONS | {"no_cfunc_wrapper": True}
    return cast(_Function, numba.njit(**options)(function))


def inlined(function: _Function) -> _Function:
    """A routine too short to be worth a call. It allocates nothing, so it counts no references."""
    options: dict[str, Any] = _OPTIONS | {"no_cfunc_wrapper": True, "no_cpython_wrapper": True}
    options |= {"forceinline": True, "_nrt": False}
    return cast(_Function, numba.njit(**options)(function))


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls, cached if any folder can be written.

    Call each kernel with one set of argument types. Numba numbers a function's cache files in the
    order of compilation, so two processes compiling different types could swap them.
    """
    folder = _cache_folder(function.__module__.split(".")[1])
    settings: Any = numba.config
    if folder is None or settings.DISABLE_JIT:
        return cast(_Function, numba.njit(**_OPTIONS)(function))
    before, settings.CACHE_DIR = settings.CACHE_DIR, str(folder)
    try:
        compiled: Any = numba.njit(**_OPTIONS)(function)
        with suppress(OSError, RuntimeError):  # numba can make no folder there
            compiled._cache = _ForgivingCache(function)
        return cast(_Function, compiled)
    finally:
        settings.CACHE_DIR = before


def require_compiler(solver: str) -> None:
    """For a solver that has no meaning as plain Python."""
    if cast(Any, numba.config).DISABLE_JIT:
        raise ValueError(
            f"{solver} is written in vector instructions that exist only in compiled code; unset "
            "NUMBA_DISABLE_JIT, or use an sca method, which also runs uncompiled"
        )


class _ForgivingCache(FunctionCache):
    """A full disk, a path too long for Windows or a damaged entry only costs a recompile."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except (OSError, EOFError, UnpicklingError):
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError, EOFError, UnpicklingError):
            super().save_overload(sig, data)


@cache
def _cache_folder(part: str) -> Path | None:
    """The first writable choice, named after the compiled source of this part and of `kernels`.

    Numba notices a change only in a kernel's own file, not in the routines that it calls. So a
    routine that two parts share belongs in `kernels`.
    """
    digest = hashlib.sha256()
    for path in sorted([*(_PACKAGE / part).rglob("*.py"), *(_PACKAGE / "kernels").glob("*.py")]):
        if b"fastsolvers.kernels.compiled" in (source := path.read_bytes()):
            digest.update(source)
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    choices = [_PACKAGE / "__pycache__", Path(user_cache) / "beamselect"]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        choices.insert(0, Path(chosen))
    for choice in choices:
        folder = choice / f"{part}-{digest.hexdigest()[:12]}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None
