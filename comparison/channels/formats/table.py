"""The formats, each known by its content. A new one is a module here, and a line in `FORMATS`."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from comparison.channels.contents import UnreadableFile

# A pattern for the start of the file, or a test of the file and its start.
Signature = bytes | Callable[[Path, bytes], bool]

_HEAD_BYTES = 4096
_HDF5 = b"\x89HDF\r\n\x1a\n"
_BINARY_STARTS = (b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT", b"\x93NUMPY", _HDF5)


class Format(NamedTuple):
    """`module` has an `open_root(source)`, and is imported only when a file needs it."""

    name: str
    module: str
    signature: Signature


def _hdf5_after(start: bytes) -> Signature:
    def test(path: Path, head: bytes) -> bool:
        with path.open("rb") as file:
            # HDF5 may follow a block of the user's own, of 512 bytes times a power of two.
            for offset in (0, *(512 << doubling for doubling in range(16))):
                file.seek(offset)
                if file.read(8) == _HDF5:
                    return bool(re.match(start, head))
        return False

    return test


FORMATS = (
    Format("NumPy .npy", "npy", rb"\x93NUMPY"),
    Format("NumPy .npz", "npz", rb"PK\x03\x04|PK\x05\x06"),
    Format("NetCDF 3", "netcdf3", rb"CDF[\x01\x02]"),
    Format("MATLAB v5", "matlab5", rb".{124}(\x00\x01IM|\x01\x00MI)"),
    Format("MATLAB v7.3", "hdf5", _hdf5_after(b"MATLAB")),
    Format("HDF5 or NetCDF 4", "hdf5", _hdf5_after(b"")),
)
TEXT = Format("text", "text", b"")

_PICKLED = "pickled objects, which could run code and are never loaded; save the array with np.save"
_REFUSED: dict[Signature, str] = {
    rb"\x80[\x02-\x05]|cnumpy|\([dl]p0": _PICKLED,
    rb"\x1f\x8b|\xfd7zXZ|7z\xbc\xaf|BZh9": "a compressed archive; unpack it first",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    rb"version https://git-lfs": "only a Git LFS pointer; fetch the data with `git lfs pull`",
    rb"# Created by Octave|Octave-1-": "Octave's own format; save it with `save -v7`",
    rb"CDF\x05": "NetCDF's CDF-5 variant; convert it with `nccopy -k nc4`",
}


def identify(path: Path) -> Format:
    if not path.exists():
        raise UnreadableFile("no such file; check the name and the folder")
    if path.is_dir():
        raise UnreadableFile("it is a folder; name a file in it")
    if not path.is_file():
        raise UnreadableFile("it is a pipe or a device; save its content to a file first")
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if not head:
        raise UnreadableFile("the file is empty; copy or save it again")

    def has(signature: Signature) -> bool:
        if callable(signature):
            return signature(path, head)
        return bool(re.match(signature, head, re.DOTALL))

    for known in FORMATS:
        if has(known.signature):
            return known
    if any(head.startswith(start) or start.startswith(head) for start in _BINARY_STARTS):
        raise UnreadableFile("the file is cut short inside its header; copy it again")
    for signature, content in _REFUSED.items():
        if has(signature):
            raise UnreadableFile(f"it holds {content}")
    return TEXT
