"""How our kernels are compiled and where they are cached."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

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


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls, cached if any folder can be written.

    Call each kernel with one set of argument types. Numba numbers a function's cache files in the
    order of compilation, so two processes compiling different types could swap them.
    """
    folder = _cache_folder()
    if folder is None:
        return cast(_Function, numba.njit(**_OPTIONS)(function))
    settings: Any = numba.config
    before, settings.CACHE_DIR = settings.CACHE_DIR, str(folder)
    try:
        return cast(_Function, numba.njit(cache=True, **_OPTIONS)(function))
    finally:
        settings.CACHE_DIR = before


@cache
def _cache_folder() -> Path | None:
    """The first writable choice, named after the kernels' source.

    Numba notices a change only in a kernel's own file, not in the routines that it calls.
    """
    digest = hashlib.sha256()
    for path in sorted(_PACKAGE.rglob("*.py")):
        if b"fastsolvers.kernels.compiled" in (source := path.read_bytes()):
            digest.update(source)
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    choices = [_PACKAGE / "__pycache__", Path(user_cache) / "beamselect"]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        choices.insert(0, Path(chosen))
    for choice in choices:
        folder = choice / f"kernels-{digest.hexdigest()[:12]}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None
