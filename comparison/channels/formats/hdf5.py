"""HDF5 files, and two formats built on them: MATLAB v7.3 and NetCDF 4."""

import functools
from contextlib import ExitStack
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from comparison.channels.formats.compound import holds_numbers
from comparison.channels.formats.hdf5_datasets import dataset_array
from comparison.channels.formats.sparse import by_columns
from comparison.channels.stored.contents import (
    EMPTY,
    OBJECT,
    TEXT,
    TRUTH,
    Array,
    Cell,
    Node,
    Other,
    Record,
    Source,
    UnreadableFile,
    struct_array,
    transposed,
)

_MATLAB_NUMBERS = ("double", "single", "int", "uint")
_MATLAB_KINDS = {"char": TEXT, "logical": TRUTH}
_ELSEWHERE = Other("data kept in another file", "open that file instead")


def open_root(source: Source) -> Node:
    with source.path.open("rb") as stream:
        is_matlab = stream.read(6) == b"MATLAB"
    file = open_hdf5(source)
    if "SCILAB_sod_version" in file.attrs:
        raise UnreadableFile("it holds Scilab's own format; save it with savematfile")
    return tree(file, is_matlab)


def open_hdf5(source: Source) -> h5py.File:
    try:
        return source.resources.enter_context(h5py.File(source.path, "r"))
    except OSError as error:
        if (
            isinstance(error, BlockingIOError)
            or "open for" in str(error)
            or "lock file" in str(error)
        ):
            raise UnreadableFile("another program is writing it; close it there first") from None
        raise


def is_octave(path: Path) -> bool:
    with ExitStack() as resources:
        file = open_hdf5(Source(path, resources))
        return any(_has_attribute(file, name, "OCTAVE_NEW_FORMAT") for name in islice(file, 8))


def tree(file: h5py.File, is_matlab: bool = False) -> Node:
    return _node(file, is_matlab, ())


def _node(item: Any, is_matlab: bool, parents: tuple[Any, ...]) -> Node:
    if not isinstance(item, h5py.Group | h5py.Dataset):
        return Other("a broken link" if item is None else "a named type")
    if item.id in parents:
        return Other("a link to its own parent")
    parents = (*parents, item.id)
    matlab_class = as_text(item.attrs.get("MATLAB_class", ""))
    is_matlab = is_matlab or bool(matlab_class)
    if isinstance(item, h5py.Group):
        if "MATLAB_sparse" in item.attrs:
            return TRUTH if matlab_class == "logical" else _sparse(item, parents)
        return OBJECT if matlab_class not in ("", "struct") else _group(item, is_matlab, parents)
    if item.shape is None or item.attrs.get("MATLAB_empty"):
        return EMPTY
    if item.external or item.is_virtual:
        return _ELSEWHERE
    try:
        item.dtype  # noqa: B018
    except (TypeError, ValueError):
        return Other("values of a type that NumPy lacks")
    if is_matlab and h5py.check_ref_dtype(item.dtype):
        return _cell(item, parents)
    if matlab_class and not matlab_class.startswith(_MATLAB_NUMBERS):
        return _MATLAB_KINDS.get(matlab_class, OBJECT)
    if as_text(item.attrs.get("NAME", "")).startswith("This is a netCDF dimension"):
        return Other("a dimension")
    if not holds_numbers(item.dtype):
        is_text = h5py.check_string_dtype(item.dtype)
        return Other("text" if is_text else f"values of type {item.dtype}")
    array = dataset_array(item)
    return replace(transposed(array), from_matlab=True) if is_matlab else array


def _sparse(group: h5py.Group, parents: tuple[Any, ...]) -> Node:
    members = _members(group, True, parents)
    data, rows, starts = (
        node if name in members.names and isinstance(node := members.member(name), Array) else None
        for name in ("data", "ir", "jc")
    )
    if starts is None:
        return OBJECT
    return by_columns((int(group.attrs["MATLAB_sparse"]), starts.size - 1), data, rows, starts)


def _members(group: h5py.Group, is_matlab: bool, parents: tuple[Any, ...]) -> Record:
    names = tuple(name for name in group if not (is_matlab and name.startswith("#")))

    @functools.cache
    def member(name: str) -> Node:
        if isinstance(group.get(name, getlink=True), h5py.ExternalLink):
            return _ELSEWHERE
        return _node(group.get(name), is_matlab, parents)

    return Record(names, member)


def _group(group: h5py.Group, is_matlab: bool, parents: tuple[Any, ...]) -> Node:
    members = _members(group, is_matlab, parents)
    # A struct array keeps each field as an array of references with no class of its own.
    is_struct = members.names and "MATLAB_class" in group.attrs
    if is_struct and not _has_attribute(group, members.names[0], "MATLAB_class"):
        return struct_array(members)
    return members


def _cell(references: h5py.Dataset, parents: tuple[Any, ...]) -> Cell:
    def item(at: int) -> Node:
        reference = references[np.unravel_index(at, references.shape)]
        return _node(references.file[reference] if reference else None, True, parents)

    return Cell(references.shape[::-1], item)


def as_text(attribute: Any) -> str:
    return attribute.decode(errors="replace") if isinstance(attribute, bytes) else str(attribute)


def _has_attribute(group: h5py.Group, name: str, attribute: str) -> bool:
    is_here = isinstance(group.get(name, getlink=True), h5py.HardLink)
    return is_here and attribute in group[name].attrs
