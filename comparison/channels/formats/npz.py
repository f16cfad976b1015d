"""NumPy's .npz archives."""

import struct
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from comparison.channels.contents import (
    Node,
    Other,
    Record,
    Selection,
    Source,
    UnreadableFile,
    check_size,
    cut_short,
    take,
)
from comparison.channels.formats.npy import Header

# A smaller member is read whole, which also verifies its checksum.
_MAPPED_FROM_BYTES = 2**26
_MAX_DEFLATE_RATIO = 1032
_LOCAL_HEADER = struct.Struct("<26xHH")


def open_root(source: Source) -> Node:
    path = source.path
    archive = source.resources.enter_context(zipfile.ZipFile(path))
    names = archive.namelist()
    if "[Content_Types].xml" in names or "content.xml" in names:
        raise UnreadableFile("it is a spreadsheet workbook; save the sheet as CSV")
    if any(name.endswith(".pkl") for name in names):
        raise UnreadableFile(
            "it holds pickled objects, as PyTorch writes them, which are never loaded; "
            "save the tensor with np.save(name, tensor.numpy())"
        )
    members = {name.removesuffix(".npy"): archive.getinfo(name) for name in names}
    return Record(tuple(members), lambda name: _member(path, archive, name, members[name]))


def _member(path: Path, archive: zipfile.ZipFile, name: str, info: zipfile.ZipInfo) -> Node:
    if not info.filename.endswith(".npy"):
        return Other("a zipped file that is not a NumPy array")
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
