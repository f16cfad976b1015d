"""The formats, each known by its content. A new one is a module here, and a line in `FORMATS`."""

import re
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from comparison.channels.formats.text.lines import decode
from comparison.channels.stored.contents import UnreadableFile

# A pattern for the first bytes or the first text of the file, or a test of the file and its start.
Signature = bytes | str | Callable[[Path, bytes], bool]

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


def _octave_hdf5(path: Path, head: bytes) -> bool:
    if not head.startswith(_HDF5):
        return False
    from comparison.channels.formats.hdf5 import is_octave  # h5py is slow to import

    return is_octave(path)


def _zip_with(member: str) -> Signature:
    def test(path: Path, head: bytes) -> bool:
        if not head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return False
        with zipfile.ZipFile(path) as archive:
            return any(re.fullmatch(member, name) for name in archive.namelist())

    return test


# Five integers (type, rows, columns, whether complex, length of the name), in either byte order.
_MATLAB_4 = rb"([\x00-\x34]\0{3}.{8}[\0\1]\0{3}.\0{3}|\0\0[\3\4].{9}\0{3}[\0\1]\0{3}.)[A-Za-z]\w*\0"
# The first line can be turned off, and a table's own remarks may give a name and a type.
_OCTAVE_TEXT = r"(?s)# Created by Octave|.*[#%] type: [\w ]+\n[#%] (rows|ndims|nnz|elements): \d"

FORMATS = (
    Format("NumPy .npy", "npy", rb"\x93NUMPY"),
    Format("NumPy .npz", "npz", _zip_with(r".*\.npy")),
    Format("Excel .xlsx", "xlsx", _zip_with(r"xl/workbook\.xml")),
    Format("NetCDF 3", "netcdf3", rb"CDF[\x01\x02]"),
    Format("MATLAB v4", "matlab4", _MATLAB_4),
    Format("MATLAB v5", "matlab5", rb".{124}(\x00\x01IM|\x01\x00MI)"),
    Format("MATLAB v7.3", "hdf5", _hdf5_after(b"MATLAB")),
    Format("Julia JLD", "julia", _hdf5_after(b"HDF5-based Julia|Julia data file")),
    Format("Octave HDF5", "octave_hdf5", _octave_hdf5),
    Format("HDF5 or NetCDF 4", "hdf5", _hdf5_after(b"")),
    Format("Octave text", "octave_text", _OCTAVE_TEXT),
    Format("Matrix Market", "market", r"(?is)\s*%MatrixMarket|.*%%MatrixMarket"),
)
TEXT = Format("text", "text.matrix", b"")

_CONVERT = "; save the channel as .npy, .mat or CSV"
_PICKLED = "pickled objects, which could run code and are never loaded"
# Formats that name themselves and are not read. None may pass for a plain table or for raw numbers.
_REFUSED: dict[Signature, str] = {
    rb"\x80[\x02-\x05]|cnumpy|\([dl]p0": f"{_PICKLED}; save the array with np.save",
    _zip_with(r".*\.pkl"): f"{_PICKLED}; save PyTorch's tensor with np.save(name, tensor.numpy())",
    _zip_with(r"content\.xml"): "an OpenDocument file; save the sheet as .xlsx or CSV",
    _zip_with(r"xl/workbook\.bin"): "an Excel .xlsb workbook; save it as .xlsx",
    rb"PK\x03\x04|PK\x05\x06": "a zip archive with no NumPy array in it; unpack it first",
    rb"\x1f\x8b\x08|\xfd7zXZ|7z\xbc\xaf|BZh\d1AY|\x28\xb5\x2f\xfd|Rar!|.{257}ustar": (
        "a compressed archive; unpack it first"
    ),
    rb"\xd0\xcf\x11\xe0": "an .xls or encrypted Excel workbook; save it as a plain .xlsx",
    rb"version https://git-lfs": "only a Git LFS pointer; fetch the data with `git lfs pull`",
    rb"Octave-1-": "Octave's binary format; save it with `save -v7` or plain `save`",
    rb"CDF\x05": "NetCDF's CDF-5 variant; convert it with `nccopy -k nc4`",
    r"netcdf .*\{": "NetCDF's text form, CDL; convert it with `ncgen`",
    r"ARMA_(MAT|CUB|SPM|FLD)_": "Armadillo's own format; save it as csv_ascii or raw_ascii",
    rb"IT\+\+": "an IT++ file" + _CONVERT,
    r"(?im)(!.*\n|\s)*(^\[Version\]|#\s*[kmg]?hz\s+[syzhg]\s+(ri|ma|db)\b)": (
        "Touchstone network parameters" + _CONVERT
    ),
    r"CITIFILE": "a CITIfile" + _CONVERT,
    r"LabVIEW Measurement|TDSm": "a LabVIEW measurement" + _CONVERT,
    r"(?i)(%.*\n|\s)*@relation": "an ARFF table" + _CONVERT,
    r"# vtk DataFile": "a VTK data set" + _CONVERT,
    r"# %ECSV|%YAML": "YAML" + _CONVERT,
    r"(?i)\s*<(\?xml|!doctype|html)": "XML or a web page" + _CONVERT,
    r'\s*(\[\s*)?\{\s*"': "JSON objects" + _CONVERT,
    rb'.{4}\0{4}\{"': "a safetensors file" + _CONVERT,
    rb"PAR1": "a Parquet table" + _CONVERT,
    rb"ARROW1|FEA1": "an Arrow or Feather table" + _CONVERT,
    rb"SQLite format": "an SQLite database" + _CONVERT,
    rb"SIMPLE  =": "a FITS image" + _CONVERT,
    rb"RD[ABX][23]\n|X\n\0\0\0[\2\3]": "R's own format" + _CONVERT,
    rb"\x0e\x03\x13\x01": "HDF4; convert it with `h4toh5`",
    rb"%PDF-": "a PDF document" + _CONVERT,
    rb"\x89PNG|\xff\xd8\xff[\xe0\xe1]|RIFF": "a picture or a recording" + _CONVERT,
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

    text = re.sub(r"\r\n?", "\n", decode(head))

    def has(signature: Signature) -> bool:
        if callable(signature):
            return signature(path, head)
        if isinstance(signature, str):
            return bool(re.match(signature, text))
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
