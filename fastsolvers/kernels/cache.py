"""The cache of compiled kernels: one file for each kernel and set of argument types.

Numba's own cache numbers its files without a lock, and finds them by the source's path. Ours are
named by a digest of their content and of the processor, so any processes may share a folder.
This uses private names of numba. Where one is missing, the kernel is compiled in each process.
"""

import gc
import hashlib
import os
import pickle
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import IO, Any

import llvmlite
import numba
import numpy as np
from llvmlite import binding

from fastsolvers.kernels.fingerprint import fingerprint

_FORMAT = 2
_SETTINGS = (
    "OPT BOUNDSCHECK LOOP_VECTORIZE SLP_VECTORIZE USING_SVML DEBUGINFO_DEFAULT DEBUG_NRT "
    "LLVM_REFPRUNE_PASS LLVM_REFPRUNE_FLAGS"
)
_CHECKSUM_BYTES = 32
_LONGEST_WAIT = 120.0  # seconds, since the process that compiles may have been suspended

failures: list[str] = []  # why kernels were not stored, for `beamselect compile` to report


def cache_folders() -> list[Path]:
    """List the folders that may hold kernels. All are read, and the first writable one is written.

    Returns
    -------
    list of Path
        ``NUMBA_CACHE_DIR`` alone if it is set and can be written. Otherwise also the package's
        ``__pycache__`` and the user's cache folder.
    """
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    usual = [Path(__file__).parents[1] / "__pycache__", Path(user_cache) / "beamselect"]
    if not (chosen := os.environ.get("NUMBA_CACHE_DIR")):
        return usual
    return [Path(chosen)] if _is_writable(Path(chosen)) else [Path(chosen), *usual]


def writable_folder() -> Path | None:
    """Find the folder in which new kernels are kept.

    Returns
    -------
    Path or None
        None if no folder can be written.
    """
    return next(filter(_is_writable, cache_folders()), None)


class KernelCache:
    """Stands in for the cache of one numba function. Any failure only costs a recompile.

    Parameters
    ----------
    compiled : numba dispatcher
        The kernel.
    """

    cache_path = None  # numba's statistics ask for it

    def __init__(self, compiled: Any) -> None:
        self._compiled = compiled
        self._target: Path | None = None
        self._while_compiling = ExitStack()

    @classmethod
    def attach(cls, compiled: Any) -> None:
        """Make the numba function `compiled` use this cache."""
        kernel_cache, compile_signature = cls(compiled), compiled.compile

        def compile_and_release(signature: Any) -> Any:
            try:
                return compile_signature(signature)
            except BaseException:
                kernel_cache._while_compiling.close()
                raise

        if hasattr(compiled._cache, "load_overload") and hasattr(compiled._cache, "save_overload"):
            compiled._cache = kernel_cache
            compiled.compile = compile_and_release

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the stored kernel, or None to make numba compile it."""
        self._target = None
        with suppress(Exception):
            name = self._file_name(signature, context)
            for folder in cache_folders():
                if found := _load(folder / name, context):
                    return found
            if writable := writable_folder():
                self._target = writable / name
                with ExitStack() as turn:
                    turn.enter_context(_turn_to_compile(self._target, self._compiled, signature))
                    if found := _load(self._target, context):
                        return found
                    self._while_compiling.push(turn.pop_all())
        self._while_compiling.enter_context(_collector_paused())
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        """Store the kernel that numba has compiled."""
        with self._while_compiling:
            try:
                if self._target is None:
                    raise OSError("no folder can be written, or this numba's cache is unknown")
                if result.library.has_dynamic_globals:
                    raise ValueError("it holds an address of this process")
                _save(self._target, result)
            except Exception as error:
                failures.append(f"{self._compiled.__name__}: {error}")

    def flush(self) -> None:
        """Do nothing: a file that is named by its content cannot be out of date."""

    def _file_name(self, signature: Any, context: Any) -> Path:
        function = self._compiled.py_func
        label = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        digest = fingerprint(self._compiled, signature)
        return Path(_machine_folder(context.codegen().magic_tuple()), f"{label}-{digest[:20]}.bin")


@cache
def _machine_folder(processor: tuple[str, ...]) -> str:
    """`processor` is the platform and the CPU's name and features, as numba compiles for them."""
    versions = [sys.version, numba.__version__, llvmlite.__version__, np.__version__]
    settings = [str(getattr(numba.config, name, None)) for name in _SETTINGS.split()]
    return f"kernels-{fingerprint(_FORMAT, processor, versions, settings)[:12]}"


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK)


def _save(path: Path, result: Any) -> None:
    from numba.core.serialize import dumps

    module = result.library._final_module
    needed = [
        symbol.name
        for symbol in (*module.functions, *module.global_variables)
        if symbol.is_declaration and not symbol.name.startswith("llvm.")
    ]
    content = dumps((needed, result._reduce()))
    draft = path.with_suffix(f".{uuid.uuid4().hex[:8]}")
    try:
        draft.write_bytes(hashlib.sha256(content).digest() + content)
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def _load(path: Path, context: Any) -> Any:
    with suppress(Exception):
        stored = path.read_bytes()
        checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if hashlib.sha256(content).digest() == checksum:
            from numba.core.compiler import CompileResult

            needed, parts = pickle.loads(content)
            _define_symbols(needed, context)
            return CompileResult._rebuild(context, *parts)
    return None


def _define_symbols(needed: list[str], context: Any) -> None:
    """Define what a stored kernel calls. Numba's `refresh` is the slow last resort."""
    with suppress(ImportError, AttributeError, TypeError):
        from numba.core.runtime import rtsys

        rtsys.initialize(context)
        if all(map(binding.address_of_symbol, needed)):
            return
    context.refresh()


@contextmanager
def _turn_to_compile(target: Path, compiled: Any, signature: Any) -> Iterator[None]:
    """Wait while another process compiles the same kernel. Without locks, both compile it."""
    from numba.core import event

    marker = target.with_suffix(".lock")
    target.parent.mkdir(exist_ok=True)
    with ExitStack() as stack:
        with suppress(OSError):
            stack.callback(_remove, marker)
            file = stack.enter_context(marker.open("ab"))
            if not _lock(file):
                # To whoever listens, the wait is time spent on compiling.
                details = {"dispatcher": compiled, "args": signature, "return_type": None}
                with event.trigger_event("numba:compile", data=details):
                    _wait_for(lambda: _lock(file))
        yield


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def _wait_for(condition: Callable[[], bool]) -> None:
    deadline = time.monotonic() + _LONGEST_WAIT
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)


def _lock(file: IO[bytes]) -> bool:
    """Try to lock the file. The lock ends when the file is closed or the process ends."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Compiling makes millions of objects, which Python's collector would scan again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
