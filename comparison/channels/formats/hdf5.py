"""HDF5 files, and the two formats built on them: MATLAB v7.3 and NetCDF 4."""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from comparison.channels.contents import (
    EMPTY,
    Array,
    Cell,
    Node,
    Other,
    Record,
    Selection,
    Source,
    UnreadableFile,
    as_slice,
    check_size,
    shape_text,
)
from comparison.channels.formats.compound import as_numbers, holds_complex, holds_numbers
from comparison.channels.formats.conventions import ATTRIBUTES, decoded
from comparison.channels.formats.matlab5 import OBJECT, SPARSE

_MATLAB_NUMBERS = ("double", "single", "int", "uint")
_MATLAB_KINDS = {"char": Other("text"), "logical": Other("true/false values")}
_ELSEWHERE = Other("data kept in another file", "open that file instead")


def open_root(source: Source) -> Node:
    with source.path.open("rb") as stream:
        is_matlab = stream.read(6) == b"MATLAB"
    try:
        file = source.resources.enter_context(h5py.File(source.path, "r"))
    except BlockingIOError:
        raise UnreadableFile("another program is writing it; close it there first") from None
    return _node(file, is_matlab, ())


def _node(item: Any, is_matlab: bool, parents: tuple[Any, ...]) -> Node:
    if not isinstance(item, h5py.Group | h5py.Dataset):
        return Other("a broken link" if item is None else "a named type")
    if item.id in parents:
        return Other("a link to its own parent")
    parents = (*parents, item.id)
    matlab_class = _text(item.attrs.get("MATLAB_class", ""))
    is_matlab = is_matlab or bool(matlab_class)
    if isinstance(item, h5py.Group):
        if "MATLAB_sparse" in item.attrs:
            return SPARSE
        return OBJECT if matlab_class not in ("", "struct") else _group(item, is_matlab, parents)
    if item.shape is None or item.attrs.get("MATLAB_empty"):
        return EMPTY
    if item.external or item.is_virtual:
        return _ELSEWHERE
    if is_matlab and h5py.check_ref_dtype(item.dtype):
        return _cell(item, parents)
    if matlab_class and not matlab_class.startswith(_MATLAB_NUMBERS):
        return _MATLAB_KINDS.get(matlab_class, OBJECT)
    if _text(item.attrs.get("NAME", "")).startswith("This is a netCDF dimension"):
        return Other("a dimension")
    if not holds_numbers(item.dtype):
        is_text = h5py.check_string_dtype(item.dtype)
        return Other("text" if is_text else f"values of type {item.dtype}")
    if is_matlab:  # MATLAB stores columns first, so HDF5 shows its axes in reverse
        return Array(
            item.shape[::-1],
            holds_complex(item.dtype),
            lambda selection: as_numbers(_read(item, selection[::-1])).T,
            from_matlab=True,
        )
    return _plain_array(item)


def _group(group: h5py.Group, is_matlab: bool, parents: tuple[Any, ...]) -> Node:
    names = tuple(name for name in group if not (is_matlab and name.startswith("#")))

    @functools.cache
    def member(name: str) -> Node:
        if isinstance(group.get(name, getlink=True), h5py.ExternalLink):
            return _ELSEWHERE
        return _node(group.get(name), is_matlab, parents)

    # A struct array keeps each field as an array of references with no class of its own.
    first = member(names[0]) if names and "MATLAB_class" in group.attrs else None
    if not isinstance(first, Cell) or "MATLAB_class" in group[names[0]].attrs:
        return Record(names, member)

    def field(at: int, name: str) -> Node:
        column = member(name)
        return column.item(at) if isinstance(column, Cell) else column

    return Cell(first.shape, lambda at: Record(names, functools.partial(field, at)))


def _cell(references: h5py.Dataset, parents: tuple[Any, ...]) -> Cell:
    def item(at: int) -> Node:
        reference = references[np.unravel_index(at, references.shape)]
        return _node(references.file[reference] if reference else None, True, parents)

    return Cell(references.shape[::-1], item)


def _plain_array(dataset: h5py.Dataset) -> Array:
    attributes = {key: dataset.attrs[key] for key in ATTRIBUTES if key in dataset.attrs}
    for key, value in attributes.items():
        if isinstance(value, np.ndarray | np.void):
            attributes[key] = as_numbers(np.asarray(value))
    is_netcdf = "_NCProperties" in dataset.file.attrs or "_Netcdf4Coordinates" in dataset.attrs
    fill = as_numbers(np.asarray(dataset.fillvalue))
    gaps_show = bool(np.isnan(decoded(np.atleast_1d(fill), attributes, is_netcdf)).all())

    def read(selection: Selection) -> NDArray[Any]:
        stored = as_numbers(_read(dataset, selection, gaps_show))
        return decoded(stored, attributes, is_netcdf)

    return Array(dataset.shape, holds_complex(dataset.dtype), read, _axis_names(dataset))


def _axis_names(dataset: h5py.Dataset) -> tuple[str, ...]:
    names = [
        axis.label or (axis[0].name.rpartition("/")[2] if len(axis) else "")
        for axis in dataset.dims
    ]
    return tuple(names) if all(names) else ()


def _read(dataset: h5py.Dataset, selection: Selection, gaps_show: bool = False) -> NDArray[Any]:
    """Read a selection. Unless `gaps_show` as missing values, entries never written are refused."""
    check_size(dataset.chunks or (), "save it in smaller chunks")
    if not gaps_show or dataset.id.get_storage_size() == 0:
        _check_written(dataset, selection)
    index: list[Any] = [as_slice(wanted) for wanted in selection]
    spans: list[Sequence[int]] = [range(part.start, part.stop, part.step) for part in index]
    waste = [len(span) / len(wanted) for span, wanted in zip(spans, selection, strict=True)]
    if max(waste, default=1) > 1:  # h5py takes a list on one axis only, in ascending order
        axis = int(np.argmax(waste))
        index[axis] = spans[axis] = sorted(selection[axis])
    check_size([len(span) for span in spans])
    try:
        values = np.asarray(dataset[tuple(index)])
    except OSError as error:
        if "memory allocation" in str(error):
            raise MemoryError from error
        raise
    for axis, (span, wanted) in enumerate(zip(spans, selection, strict=True)):
        if span != wanted:
            values = values.take(np.searchsorted(span, wanted), axis)
    return values


def _check_written(dataset: h5py.Dataset, selection: Selection) -> None:
    """HDF5 gives zeros, without a word, for the parts of an array that the file does not hold."""
    if dataset.chunks is None:
        is_written = dataset.id.get_storage_size() > 0
    elif dataset.id.get_num_chunks() >= math.prod(
        -(-length // step) for length, step in zip(dataset.shape, dataset.chunks, strict=True)
    ):
        is_written = True
    else:
        corners = [
            (np.unique(np.asarray(wanted) // step) * step).tolist()
            for wanted, step in zip(selection, dataset.chunks, strict=True)
        ]
        is_written = all(
            dataset.id.get_chunk_info_by_coord(corner).size
            for corner in itertools.product(*corners)
        )
    if not is_written:
        raise UnreadableFile(
            f"{dataset.name.lstrip('/')} claims {shape_text(dataset.shape)} entries, but some of "
            "those wanted were never written; pick the part that was, or save the file again"
        )


def _text(attribute: Any) -> str:
    return attribute.decode(errors="replace") if isinstance(attribute, bytes) else str(attribute)
