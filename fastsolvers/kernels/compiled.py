"""The decorators that compile our kernels and their routines."""

import functools
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import Any, TypeVar, cast

import numba
from numba.extending import typeof_impl

from fastsolvers.kernels.cache import KernelCache
from fastsolvers.kernels.fingerprint import name_by_closure

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Reordering sums lets loops vectorise. NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
    "error_model": "numpy",
    "nogil": True,
}


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls, and cache it if any folder can be written.

    Parameters
    ----------
    function : callable
        Code that numba can compile. It is compiled on its first call, once for each set of
        argument types.

    Returns
    -------
    callable
        The compiled function.
    """
    return _kernel(function, "FOR_KERNELS")


def lanes_kernel(function: _Function) -> _Function:
    """Compile a kernel whose inner loops are all written on `Lanes`. This takes less time.

    Parameters
    ----------
    function : callable
        As for `kernel`. Its loops on plain numbers are not vectorised.

    Returns
    -------
    callable
        The compiled function.
    """
    return _kernel(function, "FOR_LANES_KERNELS")


def routine(function: _Function) -> _Function:
    """Compile a function that kernels call. It is cached as a part of them.

    Parameters
    ----------
    function : callable
        Code that numba can compile.

    Returns
    -------
    callable
        The compiled function. A call from Python compiles a second, uncached copy.
    """
    return _routine(function)


def leaf(function: _Function) -> _Function:
    """Compile a routine of an inner loop, which is too long to be inlined.

    Parameters
    ----------
    function : callable
        Code that allocates no array and returns none, since it counts no references.

    Returns
    -------
    callable
        The compiled function.
    """
    return _routine(function, _nrt=False)


def inlined(function: _Function) -> _Function:
    """Compile a routine that is too short to be worth a call.

    Parameters
    ----------
    function : callable
        Code that allocates no array and returns none, since it counts no references.

    Returns
    -------
    callable
        The compiled function.
    """
    return _routine(function, forceinline=True, _nrt=False)


def is_compiling() -> bool:
    """Tell whether kernels are compiled, which ``NUMBA_DISABLE_JIT`` turns off."""
    return not getattr(numba.config, "DISABLE_JIT", False)


def require_compiler(solver: str) -> None:
    """Refuse to run a solver that has no meaning as plain Python.

    Parameters
    ----------
    solver : str
        The solver's name, for the message.

    Raises
    ------
    ValueError
        If ``NUMBA_DISABLE_JIT`` is set.
    """
    if not is_compiling():
        raise ValueError(
            f"{solver} is written in vector instructions that exist only in compiled code; unset "
            "NUMBA_DISABLE_JIT, or use an sca method, which also runs uncompiled"
        )


class _Routine:
    """Compiled without the entry from Python, which can take longer to build than the body."""

    def __init__(self, function: Any, compiled: Any) -> None:
        functools.update_wrapper(self, function)
        self.py_func = function
        self.dispatcher = compiled

    @functools.cached_property
    def _for_python(self) -> Any:
        return _compile(self.py_func, "FOR_KERNELS")

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._for_python(*arguments, **keywords)


@typeof_impl.register(_Routine)
def _type_of_routine(value: _Routine, context: Any) -> Any:
    return numba.typeof(value.dispatcher)


def _kernel(function: _Function, pipeline: str) -> _Function:
    compiled = _compile(function, pipeline)
    if compiled is not function:
        with suppress(AttributeError):
            KernelCache.attach(compiled)
    return cast(_Function, compiled)


def _routine(function: _Function, **options: bool) -> _Function:
    compiled = _compile(function, "FOR_ROUTINES", no_cpython_wrapper=True, **options)
    if compiled is function:
        return function
    with suppress(AttributeError):
        _ignore_literals(compiled)
    return cast(_Function, _Routine(function, compiled))


def _ignore_literals(compiled: Any) -> None:
    """Keep numba from compiling another copy of a routine for each constant that it is given."""
    template_for = compiled.get_call_template

    def for_plain_types(arguments: Any, keywords: Any) -> Any:
        return template_for(tuple(map(numba.types.unliteral, arguments)), keywords)

    compiled.get_call_template = for_plain_types


def _compile(function: Any, pipeline: str, **for_speed: bool) -> Any:
    for_speed["no_cfunc_wrapper"] = True
    known: dict[str, Any] = {name: value for name, value in for_speed.items() if _is_option(name)}
    with suppress(ImportError):
        pipelines = import_module("fastsolvers.kernels.pipelines")
        if pipeline == "FOR_ROUTINES" and "no_cpython_wrapper" not in known:
            pipeline = "FOR_KERNELS"
        known["pipeline_class"] = getattr(pipelines, pipeline)
    return numba.njit(**_OPTIONS, **known)(name_by_closure(function))


def _is_option(name: str) -> bool:
    """Numba does not document these options, so a version may lack one."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return False
    return hasattr(CPUTargetOptions, name)
