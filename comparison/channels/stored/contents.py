"""What a file of any format holds: arrays, records and cells, all unread until asked for."""

import functools
import math
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

MAX_ENTRIES = 10**8

# The positions wanted along each axis. Ranges keep a huge axis from costing any memory.
Selection = tuple[Sequence[int], ...]


class UnreadableFile(ValueError):
    """A fault in a file, already put in words for its owner."""


@dataclass(frozen=True)
class Source:
    """A file to open. What must stay open while it is read goes into `resources`."""

    path: Path
    resources: ExitStack
    labels: str | None = None
    by_columns: bool = False


@dataclass(frozen=True)
class Array:
    """An array of numbers. `shape` and `read` use the axis order of the file's own program."""

    shape: tuple[int, ...]
    is_complex: bool
    read: Callable[[Selection], NDArray[Any]]
    axis_names: tuple[str, ...] = ()
    from_matlab: bool = False  # which leaves out trailing axes of length 1
    locate: Callable[[tuple[int, ...]], str] | None = None
    heading: str = ""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    caveat: str = ""  # what leaves the order of the axes in doubt
    # For a cell whose items are padded with zeros to one shape: the axes on which they differ,
    # and the distinct shapes that the array would have with the selected items unpadded.
    ragged_axes: tuple[int, ...] = ()
    unpadded_shapes: Callable[[Selection], set[tuple[int, ...]]] | None = None
    cell_axes: int = 0  # the leading axes that are those of cells, nested ones included

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def long_axes(self) -> int:
        return sum(length > 1 for length in self.shape) if self.size else 0

    def read_all(self) -> NDArray[Any]:
        check_size(self.shape)
        return self.read(tuple(range(length) for length in self.shape))


@dataclass(frozen=True)
class Record:
    """Named members: a struct, a group, an archive or a workspace."""

    names: tuple[str, ...]
    member: Callable[[str], "Node"]
    unlisted: Callable[[str], "Node | None"] | None = None  # found only by name

    @classmethod
    def of(cls, members: dict[str, "Node"]) -> "Record":
        return cls(tuple(members), members.__getitem__)


@dataclass(frozen=True)
class Cell:
    """A MATLAB cell or struct array. Items are numbered down the columns, from 0."""

    shape: tuple[int, ...]
    item: Callable[[int], "Node"]

    @property
    def size(self) -> int:
        return math.prod(self.shape)


@dataclass(frozen=True)
class Other:
    """Anything but numbers. It has a `remedy` if it might be a channel."""

    kind: str
    remedy: str = ""
    read_text: Callable[[], str] | None = None
    read_texts: Callable[[], list[str]] | None = None  # of a list of names
    zeros_and_ones: Array | None = None  # of true/false values, which are never a channel


EMPTY = Other("an empty array")
TEXT = Other("text")
TRUTH = Other("true/false values")
OBJECT = Other("a MATLAB object or string")

Node = Array | Record | Cell | Other


def shape_text(shape: Sequence[int]) -> str:
    return " × ".join(map(str, shape)) or "scalar"


def check_size(
    shape: Sequence[int],
    remedy: str = (
        "take a part of it with --pick-users, --pick-antennas, --pick-subcarriers or an index in "
        "--axes"
    ),
) -> None:
    if math.prod(shape) > MAX_ENTRIES:
        raise UnreadableFile(
            f"an array of {shape_text(shape)} is past the limit of {MAX_ENTRIES:,} entries; "
            + remedy
        )


def cut_short(what: str, claimed: int, held: int) -> UnreadableFile:
    return UnreadableFile(
        f"the file is cut short or damaged: {what} claims {claimed:,} bytes, but only "
        f"{max(held, 0):,} are there; copy or save the file again"
    )


def take(values: NDArray[Any], selection: Selection) -> NDArray[Any]:
    """Copy the selected entries, and touch no others."""
    if all(isinstance(wanted, range) and wanted.step > 0 for wanted in selection):
        return np.array(values[tuple(map(as_slice, selection))])
    return values[np.ix_(*selection)]


def as_slice(wanted: Sequence[int]) -> slice:
    """The smallest ascending slice that covers the positions."""
    if isinstance(wanted, range):
        ascending = wanted if wanted.step > 0 else wanted[::-1]
        return slice(ascending[0], ascending[-1] + 1, ascending.step) if wanted else slice(0, 0, 1)
    return slice(min(wanted), max(wanted) + 1, 1)


def joined(real: NDArray[Any], imag: NDArray[Any]) -> NDArray[np.complex128]:
    """real + i·imag, without the product that would turn an infinity into a NaN."""
    values = np.empty(real.shape, dtype=np.complex128)
    values.real, values.imag = real, imag
    return values


def in_memory(values: NDArray[Any], **fields: Any) -> Array:
    return Array(values.shape, values.dtype.kind == "c", lambda part: take(values, part), **fields)


def transposed(array: Array) -> Array:
    """The array of a program that stores columns first, which HDF5 shows with its axes reversed."""
    return replace(
        array,
        shape=array.shape[::-1],
        read=lambda selection: array.read(selection[::-1]).T,
        axis_names=array.axis_names[::-1],
        caveat="",
    )


def struct_array(fields: Record) -> Node:
    """The items of a struct array that is stored as a cell for each field."""
    first = fields.member(fields.names[0]) if fields.names else None
    if not isinstance(first, Cell):
        return fields

    def field(at: int, name: str) -> Node:
        column = fields.member(name)
        return column.item(at) if isinstance(column, Cell) else column

    def item(at: int) -> Record:
        return Record(fields.names, functools.partial(field, at))

    return item(0) if first.size == 1 else Cell(first.shape, item)
