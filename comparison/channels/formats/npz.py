"""NumPy's .npz archives."""

import struct
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from comparison.channels.formats.npy import Header
from comparison.channels.formats.sparse import sparse_array
from comparison.channels.stored.contents import (
    Array,
    Node,
    Other,
    Record,
    Selection,
    Source,
    check_size,
    cut_short,
    take,
)

# A smaller member is read whole, which also verifies its checksum.
_MAPPED_FROM_BYTES = 2**26
_MAX_DEFLATE_RATIO = 1032
_SPARSE_MEMBERS = {"format", "shape", "data", "_is_array"}
_SPARSE_MEMBERS |= {"indices", "indptr", "offsets", "row", "col", "coords"}
_LOCAL_HEADER = struct.Struct("<26xHH")


def open_root(source: Source) -> Node:
    path = source.path
    archive = source.resources.enter_context(zipfile.ZipFile(path))
    names = archive.namelist()
    members = {name.removesuffix(".npy"): archive.getinfo(name) for name in names}
    root = Record(tuple(members), lambda name: _member(path, archive, name, members[name]))
    is_sparse = {"format", "shape", "data"} < set(members) <= _SPARSE_MEMBERS
    return _sparse(path, root, members) if is_sparse else root


def _sparse(path: Path, root: Record, members: dict[str, zipfile.ZipInfo]) -> Node:
    """What `scipy.sparse.save_npz` wrote."""
    from scipy.sparse import load_npz

    nodes = {name: root.member(name) for name in members}  # which checks each header
    shape, data = nodes["shape"], nodes["data"]
    if not isinstance(shape, Array) or not isinstance(data, Array):
        return root
    for name, node in nodes.items():
        size = node.shape if isinstance(node, Array) else [members[name].file_size]
        check_size(size, "a sparse matrix is read whole: save a part of it")
    lengths = tuple(shape.read_all().tolist())
    return sparse_array(lengths, data.is_complex, lambda: load_npz(path))


def _member(path: Path, archive: zipfile.ZipFile, name: str, info: zipfile.ZipInfo) -> Node:
    if not info.filename.endswith(".npy"):
        return Other("a zipped file that is not a NumPy array")
    if info.flag_bits & 1:
        return Other("an encrypted array", "unpack the archive first")
    is_stored = info.compress_type == zipfile.ZIP_STORED
    held = min(info.compress_size, path.stat().st_size) * (1 if is_stored else _MAX_DEFLATE_RATIO)
    if info.file_size > held and info.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise cut_short(name, info.file_size, info.compress_size)
    with archive.open(info) as stream:
        header = Header.read(stream)

    def read(selection: Selection) -> NDArray[Any]:
        if is_stored and info.file_size >= _MAPPED_FROM_BYTES:
            return header.read_mapped(path, _data_offset(path, info), selection)
        check_size(header.shape, f"{name} is compressed, so it is read whole: save it with np.save")
        with archive.open(info) as stream:
            return take(np.lib.format.read_array(stream, allow_pickle=False), selection)

    return header.node(name, info.file_size, read)


def _data_offset(path: Path, info: zipfile.ZipInfo) -> int:
    with path.open("rb") as file:
        file.seek(info.header_offset)
        name_and_extra = _LOCAL_HEADER.unpack(file.read(_LOCAL_HEADER.size))
    return info.header_offset + _LOCAL_HEADER.size + sum(name_and_extra)
