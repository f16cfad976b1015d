"""MATLAB's v4 files. SciPy reads each variable, once its header is known to fit the file."""

import functools
import struct
from typing import IO, Any

import numpy as np
from scipy.io import loadmat

from comparison.channels.formats.sparse import sparse_array
from comparison.channels.stored.contents import (
    TEXT,
    Array,
    Node,
    Record,
    Source,
    check_size,
    cut_short,
    take,
)

_HEADER_BYTES = 20
_ITEM_BYTES = (8, 4, 4, 2, 2, 1)
_TEXT, _SPARSE = 1, 2


def open_root(source: Source) -> Node:
    file = source.resources.enter_context(source.path.open("rb"))
    order = "<" if file.read(4)[2:] == b"\0\0" else ">"
    size, at = source.path.stat().st_size, 0
    members = {}
    while at < size:
        if size - at < _HEADER_BYTES:
            raise cut_short("the header of a variable", _HEADER_BYTES, size - at)
        file.seek(at)
        code, *shape, is_complex, length = struct.unpack(f"{order}5I", file.read(_HEADER_BYTES))
        kind, item_bytes = code % 10, _ITEM_BYTES[code // 10 % 10]
        parts = 2 if is_complex and kind != _SPARSE else 1
        claimed = _HEADER_BYTES + length + shape[0] * shape[1] * item_bytes * parts
        if claimed > size - at:
            raise cut_short("a variable", claimed, size - at)
        name = file.read(length).strip(b"\0").decode("latin-1")
        members[name] = functools.partial(_node, file, name, kind, tuple(shape), bool(is_complex))
        at += claimed
    return Record(tuple(members), functools.cache(lambda name: members[name]()))


def _node(file: IO[bytes], name: str, kind: int, shape: tuple[int, ...], is_complex: bool) -> Node:
    @functools.cache
    def load() -> Any:
        check_size(shape, "a v4 variable is read whole: save a part of it, or save with -v7.3")
        return loadmat(file, variable_names=[name])[name]

    if kind == _SPARSE:
        return sparse_array(load().shape, np.iscomplexobj(load()), load, from_matlab=True)
    if kind == _TEXT:
        return TEXT
    return Array(shape, is_complex, lambda selection: take(load(), selection), from_matlab=True)
