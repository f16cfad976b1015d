"""Methods that a study is given as objects: their labels, their attributes and their code."""

import hashlib
import inspect
import re
from collections.abc import Iterator
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from comparison.methods import METHOD_NAMES, build_method

_DEEPEST_ATTRIBUTE = 6


def is_method_object(value: Any) -> bool:
    """Whether the value is a method, or a class of methods."""
    return callable(getattr(value, "solve", None))


def default_label(method: Any) -> str:
    """The name of the built-in method that it equals, or else the name of its class."""
    if isinstance(method, type):
        return method.__name__
    if type(method).__module__.partition(".")[0] in ("fastsolvers", "baselines"):
        text = object_text(method)
        for name in METHOD_NAMES:
            if object_text(build_method(name)) == text:
                return name
    return type(method).__name__


def object_text(value: Any, depth: int = _DEEPEST_ATTRIBUTE) -> str:
    """Such as "Mine(step=0.1)". It has no address, so the same settings give the same text."""
    if isinstance(value, np.ndarray):
        return f"array{value.shape}#{hashlib.sha256(value.tobytes()).hexdigest()[:8]}"
    if isinstance(value, type | FunctionType):
        return value.__qualname__
    if depth == 0:
        return type(value).__name__
    if isinstance(value, list | tuple | set | frozenset):
        items = [object_text(item, depth - 1) for item in value]
        return f"[{', '.join(items if isinstance(value, list | tuple) else sorted(items))}]"
    if isinstance(value, dict) or hasattr(value, "__dict__"):
        pairs = (f"{key}={object_text(item, depth - 1)}" for key, item in _attributes(value))
        return f"{type(value).__name__}({', '.join(pairs)})"
    return re.sub(r" at 0x\w+", "", repr(value))


def classes_in(value: Any, depth: int = _DEEPEST_ATTRIBUTE) -> Iterator[type]:
    """The class of a method, and those of the methods and subsolvers inside it."""
    if isinstance(value, type):
        yield value
    elif is_method_object(value) and depth:
        yield type(value)
        for _, item in _attributes(value):
            yield from classes_in(item, depth - 1)


def code_digest(maker: Any) -> str:
    """A checksum of code that has no file, with the functions and numbers that it uses."""
    pieces: list[str] = []
    seen: set[int] = set()
    for start in (*classes_in(maker), *[maker] * isinstance(maker, FunctionType)):
        pieces += _code_pieces(start, start.__module__, seen)
    return hashlib.sha256("\n".join(pieces).encode()).hexdigest()[:16]


def _attributes(value: Any) -> list[tuple[Any, Any]]:
    if isinstance(value, dict):
        return list(value.items())
    return [pair for pair in getattr(value, "__dict__", {}).items() if not pair[0].startswith("_")]


def _code_pieces(value: Any, module: str, seen: set[int]) -> Iterator[str]:
    # A property, a static method and a compiled function each wrap a plain function.
    for wrapped in ("fget", "__func__", "py_func"):
        value = (inspect.getattr_static(value, wrapped, None) and getattr(value, wrapped)) or value
    if isinstance(value, bool | int | float | complex | str | tuple | list | np.ndarray):
        yield object_text(value)
    if (
        not isinstance(value, type | FunctionType)
        or value.__module__ != module
        or id(value) in seen
    ):
        return
    seen.add(id(value))
    if isinstance(value, type):
        members = [
            item for name, item in vars(value).items() if name not in ("__doc__", "__firstlineno__")
        ]
        used = [*value.__bases__, *members]
    else:
        codes = list(_nested_codes(value.__code__))
        yield from (_code_text(code) for code in codes)
        names = dict.fromkeys(name for code in codes for name in code.co_names)
        used = [value.__globals__.get(name) for name in names]
        used += [*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values()]
    for item in used:
        yield from _code_pieces(item, module, seen)


def _nested_codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested_codes(constant)


def _code_text(code: CodeType) -> str:
    """Leave out the line numbers and the cell's name, which change each time that it is run."""
    constants = [each for each in code.co_consts if not isinstance(each, CodeType)]
    return f"{code.co_code.hex()} {code.co_names} {object_text(constants)}"
