"""NumPy's .npy files. Only the header is parsed, so nothing is ever unpickled."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from comparison.channels.formats.compound import as_numbers, holds_complex, holds_numbers
from comparison.channels.stored.contents import (
    TRUTH,
    Array,
    Node,
    Other,
    Selection,
    Source,
    UnreadableFile,
    as_slice,
    cut_short,
    shape_text,
    take,
)

PICKLED = Other(
    "pickled objects, which could run code and are never loaded",
    "save a plain array of numbers instead, such as np.stack(rows)",
)


@dataclass(frozen=True)
class Header:
    shape: tuple[int, ...]
    fortran_order: bool
    dtype: np.dtype
    length: int

    @classmethod
    def read(cls, stream: IO[bytes]) -> "Header":
        major, _ = npy_format.read_magic(stream)
        parse = npy_format.read_array_header_1_0 if major == 1 else npy_format.read_array_header_2_0
        shape, fortran_order, dtype = parse(stream)
        if any(length < 0 for length in shape):
            raise UnreadableFile(f"its header is damaged, with the shape {shape}; save it again")
        return cls(shape, fortran_order, dtype, stream.tell())

    @property
    def data_bytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize

    def node(self, name: str, stored: int, read: Callable[[Selection], NDArray[Any]]) -> Node:
        """The array that this header announces, given the `stored` bytes that it begins."""
        if self.dtype.hasobject:
            return PICKLED
        if self.data_bytes > stored - self.length:
            what = f"the header of {name} ({shape_text(self.shape)})"
            raise cut_short(what, self.data_bytes, stored - self.length)
        if self.dtype.kind == "U" and not self.shape:
            return Other("text", read_text=lambda: str(read(())))
        if self.dtype.kind == "U" and len(self.shape) == 1 and self.data_bytes:
            return Other("text", read_texts=lambda: read((range(self.shape[0]),)).tolist())
        if self.dtype.kind == "b":
            numbers = Array(self.shape, False, lambda part: read(part).astype(np.float64))
            return Other(TRUTH.kind, zeros_and_ones=numbers)
        if not holds_numbers(self.dtype):
            kinds = {"U": "text", "S": "text"}
            return Other(kinds.get(self.dtype.kind, f"values of type {self.dtype}"))
        return Array(self.shape, holds_complex(self.dtype), lambda part: as_numbers(read(part)))

    def read_mapped(self, path: Path, start: int, selection: Selection) -> NDArray[Any]:
        """Read a selection, mapping only the stretch of the slowest axis that holds it."""
        shape, wanted = list(self.shape), list(selection)
        offset = start + self.length
        if shape:
            slow = -1 if self.fortran_order else 0
            span, positions = as_slice(wanted[slow]), wanted[slow]
            offset += span.start * (self.data_bytes // shape[slow])
            shape[slow] = span.stop - span.start
            wanted[slow] = (
                range(positions.start - span.start, positions.stop - span.start, positions.step)
                if isinstance(positions, range)
                else [position - span.start for position in positions]
            )
        order: Any = "F" if self.fortran_order else "C"
        mapped = np.memmap(path, self.dtype, "r", offset, tuple(shape), order)
        return take(np.asarray(mapped), tuple(wanted))


def open_root(source: Source) -> Node:
    path = source.path
    with path.open("rb") as stream:
        header = Header.read(stream)
        if not header.dtype.hasobject and header.data_bytes < path.stat().st_size:
            stream.seek(header.length + header.data_bytes)
            if stream.read(6) == b"\x93NUMPY":
                raise UnreadableFile(
                    "it holds several arrays saved one after another; save them with np.savez"
                )
    return header.node("the array", path.stat().st_size, lambda p: header.read_mapped(path, 0, p))
