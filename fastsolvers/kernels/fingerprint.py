"""A digest of all that a kernel compiles in, which names its file in the cache.

Numba compiles in the routines that a kernel calls and the values of the globals that they read,
but notices a change only in the kernel's own file. So we follow those names ourselves. Paths,
file times, comments and docstrings play no part.
"""

import enum
import hashlib
import inspect
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_PACKAGE = __name__.partition(".")[0]


def fingerprint(*values: Any) -> str:
    """Digest compiled functions, numba types and constants, with everything that they refer to.

    Parameters
    ----------
    *values : object
        What to digest.

    Returns
    -------
    str
        Hexadecimal digits, the same in every process that would compile the same code.
    """
    text = "\n".join(_describe(values, seen={}))
    return hashlib.sha256(text.encode()).hexdigest()


def name_by_closure(function: Any) -> Any:
    """Give the functions that one factory makes different names.

    Numba links by name, so two of them from different cache files could be taken for each other.

    Parameters
    ----------
    function : function
        Renamed in place if it has a closure.

    Returns
    -------
    function
        The same function.
    """
    if function.__closure__:
        function.__qualname__ += "_" + fingerprint(*_closure(function))[:8]
    return function


def _describe(value: Any, seen: dict[int, int]) -> Iterator[str]:
    if isinstance(value, ModuleType):
        yield f"module {value.__name__}"
    elif isinstance(value, tuple | list):
        yield f"{type(value).__name__} {getattr(value, '_fields', len(value))}"
        for each in value:
            yield from _describe(each, seen)
    elif isinstance(value, set | frozenset):
        yield repr(sorted(map(repr, value)))
    elif isinstance(value, dict):
        yield from _describe(sorted(value.items(), key=lambda item: repr(item[0])), seen)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape} {value.strides} {value.tobytes().hex()}"
    elif isinstance(value, type):
        yield from _describe_class(value, seen)
    elif hasattr(value, "dispatcher"):  # a routine, or the type of one that is an argument
        yield from _describe(value.dispatcher, seen)
    elif hasattr(value, "py_func") or hasattr(value, "_defn") or isinstance(value, FunctionType):
        yield from _describe_function(value, seen)
    elif hasattr(value, "instance_class"):  # the type of a named tuple or an enum
        yield from _describe((value.instance_class, getattr(value, "types", str(value))), seen)
    elif hasattr(value, "types") and isinstance(value.types, tuple):  # the type of a plain tuple
        yield from _describe(value.types, seen)
    elif isinstance(value, np.ufunc) or inspect.isroutine(value):
        yield f"{getattr(value, '__module__', '')}.{value.__name__}"
    else:
        yield f"{type(value).__name__} {value!r}"


def _describe_class(value: type, seen: dict[int, int]) -> Iterator[str]:
    yield f"class {value.__module__}.{value.__qualname__} {getattr(value, '_fields', '')}"
    yield from _describe(getattr(value, "_field_defaults", None), seen)
    if issubclass(value, enum.Enum):
        yield repr(list(value))


def _describe_function(value: Any, seen: dict[int, int]) -> Iterator[str]:
    if id(value) in seen:
        yield f"function {seen[id(value)]}"
        return
    seen[id(value)] = len(seen)
    yield f"function {value.__module__}.{value.__qualname__}"
    if hasattr(value, "py_func"):
        function = value.py_func
        yield from _describe((value.targetoptions, value.locals, function.__defaults__), seen)
        yield from _describe(_closure(function), seen)
        yield from _describe_code(function.__code__, function, seen)
    elif value.__module__.partition(".")[0] == _PACKAGE:
        # An intrinsic or an overload: what is compiled is anywhere in its module.
        yield _source_digest(value.__module__)
        for each in vars(sys.modules[value.__module__]).values():
            if hasattr(each, "py_func") or isinstance(each, int | float | tuple):
                yield from _describe(each, seen)


def _describe_code(code: CodeType, function: Any, seen: dict[int, int]) -> Iterator[str]:
    yield f"{code.co_code.hex()} {code.co_exceptiontable.hex()} {code.co_names} {code.co_varnames}"
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _describe_code(constant, function, seen)
        else:
            yield from _describe(None if constant is function.__doc__ else constant, seen)
    for value in _named(function.__globals__, code.co_names, within=()):
        yield from _describe(value, seen)


def _named(space: dict[str, Any], names: tuple[str, ...], within: tuple[Any, ...]) -> Iterator[Any]:
    """The values of these names, also as attributes of our own modules."""
    for value in (space[name] for name in names if name in space):
        yield value
        ours = isinstance(value, ModuleType) and value.__name__.partition(".")[0] == _PACKAGE
        if ours and value not in within:
            yield from _named(vars(value), names, within=(*within, value))


def _closure(function: Any) -> list[Any]:
    values = []
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # not yet filled, as when a function calls itself
            values.append(cell.cell_contents)
    return values


@cache
def _source_digest(module: str) -> str:
    return hashlib.sha256(inspect.getsource(sys.modules[module]).encode()).hexdigest()
