"""MATLAB's v5 to v7 files, as the MathWorks document "MAT-File Format" lays them out.

`scipy.io.loadmat` allocates whatever a header claims, can crash the interpreter on a damaged tag,
and cannot read a part of an array. Guarding it would take this whole walk through the elements, so
the walk stays, checks each length against the bytes that are there, and NumPy views the numbers.
"""

import functools
import math
import mmap
import struct
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from comparison.channels.formats.sparse import by_columns
from comparison.channels.stored.contents import (
    EMPTY,
    MAX_ENTRIES,
    OBJECT,
    TRUTH,
    Array,
    Cell,
    Node,
    Other,
    Record,
    Selection,
    Source,
    UnreadableFile,
    check_size,
    cut_short,
    in_memory,
    joined,
    shape_text,
    take,
)

_HEADER_BYTES = 128
_COMPRESSED = 15
_STORAGE = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_STORAGE |= {12: "i8", 13: "u8"}
_CELL, _STRUCT, _CHAR, _SPARSE, _OPAQUE = 1, 2, 4, 5, 17
_WIDE_CHARACTERS = (4, 17)
_NUMERIC = range(6, 16)
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200
_PREVIEW_BYTES = 4096
_MAX_INFLATED_BYTES = 20 * MAX_ENTRIES
_MAX_DEFLATE_RATIO = 1032
_READ_WHOLE = "a compressed variable is read whole: save a part of it, or save with -v7.3"

_Elements = Iterator[tuple[int, memoryview]]


@dataclass(frozen=True)
class _Head:
    """The flags, shape and name with which every matrix element begins."""

    flags: int
    shape: tuple[int, ...]
    name: str

    @classmethod
    def read(cls, elements: _Elements, order: str) -> "_Head":
        (flags,) = struct.unpack_from(f"{order}I", next(elements)[1])
        is_opaque = flags & 0xFF == _OPAQUE
        shape = () if is_opaque else tuple(np.frombuffer(next(elements)[1], f"{order}u4").tolist())
        return cls(flags, shape, bytes(next(elements)[1]).decode(errors="replace"))

    @property
    def kind(self) -> int:
        return self.flags & 0xFF


def open_root(source: Source) -> Node:
    with source.path.open("rb") as file:
        # Unmapped when the last view of it goes, which an exception may delay.
        content = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
    order = "<" if content[126:128] == b"IM" else ">"
    members: dict[str, Callable[[], Node]] = {}
    for storage, data in _elements(content[_HEADER_BYTES:], order):
        if storage == _COMPRESSED:
            preview = memoryview(zlib.decompressobj().decompress(data[: 2**16], _PREVIEW_BYTES))
            head = _Head.read(_elements(preview[8:], order), order)
            (claimed,) = struct.unpack_from(f"{order}I", preview, 4)
            body = functools.partial(_inflated, data, claimed, head)
        else:
            head = _Head.read(_elements(data, order), order)
            body = functools.partial(memoryview, data)
        if head.name:  # MATLAB keeps the insides of objects in a variable with no name
            members[head.name] = functools.cache(
                functools.partial(_node, head, body, order, head.name)
            )
    return Record(tuple(members), lambda name: members[name]())


def _elements(data: memoryview, order: str) -> _Elements:
    """The storage type and the bytes of each element in turn."""
    at = 0
    while at < len(data):
        if len(data) - at < 8:
            raise cut_short("the tag of a variable", 8, len(data) - at)
        storage, length = struct.unpack_from(f"{order}II", data, at)
        if storage >> 16:  # up to four bytes are packed into the tag itself
            yield storage & 0xFFFF, data[at + 4 : at + 4 + min(storage >> 16, 4)]
            at += 8
            continue
        if length > len(data) - at - 8:
            raise cut_short("a variable", length, len(data) - at - 8)
        yield storage, data[at + 8 : at + 8 + length]
        at += 8 + length + (0 if storage == _COMPRESSED else -length % 8)


def _inflated(data: memoryview, claimed: int, head: _Head) -> memoryview:
    if claimed > len(data) * _MAX_DEFLATE_RATIO:
        raise cut_short(head.name, claimed, len(data))
    check_size(head.shape, _READ_WHOLE)
    if claimed > _MAX_INFLATED_BYTES:
        raise UnreadableFile(
            f"{head.name} unpacks to {claimed:,} bytes, past the limit of "
            f"{_MAX_INFLATED_BYTES:,}; {_READ_WHOLE}"
        )
    stream = zlib.decompressobj()
    body = memoryview(stream.decompress(data, claimed + 16))[8:]
    if len(body) < claimed or not stream.eof:  # the checksum is verified only at the end
        raise cut_short(head.name, claimed, len(body))
    return body[:claimed]


def _node(head: _Head, body: Callable[[], memoryview], order: str, name: str) -> Node:
    """`name` is that of the top-level variable, for messages."""

    def payload() -> _Elements:
        elements = _elements(body(), order)
        _Head.read(elements, order)
        return elements

    if head.flags & _LOGICAL_FLAG:
        numbers = _numbers(head, payload, order, name) if head.kind in _NUMERIC else None
        return Other(TRUTH.kind, zeros_and_ones=numbers if isinstance(numbers, Array) else None)
    if head.kind in _NUMERIC:
        return _numbers(head, payload, order, name)
    if head.kind == _CHAR:
        return Other("text", read_text=lambda: _text(*next(payload()), order))
    if head.kind == _SPARSE:
        return _sparse(head, payload, order)
    if head.kind not in (_CELL, _STRUCT):
        return OBJECT

    elements = payload()
    fields = _field_names(elements, order) if head.kind == _STRUCT else ()
    children = [data for _, data in elements]
    expected = math.prod(head.shape) * (len(fields) if head.kind == _STRUCT else 1)
    if len(children) != expected:
        raise UnreadableFile(
            f"the file is cut short or damaged: {name} claims {expected:,} members, but "
            f"{len(children):,} are there; copy or save the file again"
        )

    def child(at: int) -> Node:
        if not children[at]:
            return EMPTY
        inner = _Head.read(_elements(children[at], order), order)
        return _node(inner, lambda: children[at], order, name)

    def record(at: int) -> Record:
        return Record(fields, lambda field: child(at * len(fields) + fields.index(field)))

    if head.kind == _CELL:
        return Cell(head.shape, child)
    return record(0) if math.prod(head.shape) == 1 else Cell(head.shape, record)


def _text(storage: int, data: memoryview, order: str) -> str:
    wide = "utf-16-le" if order == "<" else "utf-16-be"
    return bytes(data).decode(wide if storage in _WIDE_CHARACTERS else "utf-8")


def _field_names(elements: _Elements, order: str) -> tuple[str, ...]:
    (width,) = struct.unpack_from(f"{order}I", next(elements)[1])
    names = bytes(next(elements)[1])
    padded = (names[at : at + width] for at in range(0, len(names), max(width, 1)))
    return tuple(name.partition(b"\0")[0].decode(errors="replace") for name in padded)


def _sparse(head: _Head, payload: Callable[[], _Elements], order: str) -> Array:
    rows, starts, *parts = (np.frombuffer(data, order + _STORAGE[kind]) for kind, data in payload())
    data = joined(*parts) if head.flags & _COMPLEX_FLAG else parts[0].astype(np.float64)
    vectors = (data[: starts[-1]], rows[: starts[-1]], starts)  # the rest is spare room
    return by_columns((head.shape[0], head.shape[1]), *map(in_memory, vectors))


def _numbers(head: _Head, payload: Callable[[], _Elements], order: str, name: str) -> Array:
    is_complex = bool(head.flags & _COMPLEX_FLAG)

    def part(element: tuple[int, memoryview], selection: Selection) -> NDArray[Any]:
        storage, data = element
        dtype = np.dtype(order + _STORAGE[storage])  # MATLAB stores whole doubles as integers
        claimed = math.prod(head.shape) * dtype.itemsize
        if claimed != len(data):
            raise cut_short(f"the header of {name} ({shape_text(head.shape)})", claimed, len(data))
        return take(np.frombuffer(data, dtype).reshape(head.shape, order="F"), selection)

    def read(selection: Selection) -> NDArray[Any]:
        elements = payload()
        real = part(next(elements), selection)
        return joined(real, part(next(elements), selection)) if is_complex else real

    return Array(head.shape, is_complex, read, from_matlab=True)
