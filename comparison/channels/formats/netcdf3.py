"""Classic NetCDF files, mapped into memory so that only the wanted slice is read."""

import warnings
from typing import Any

from numpy.typing import NDArray
from scipy.io import netcdf_file

from comparison.channels.formats.conventions import ATTRIBUTES, decoded
from comparison.channels.stored.contents import Array, Node, Other, Record, Selection, Source, take


class _MappedFile(netcdf_file):
    def close(self) -> None:
        # SciPy warns while a traceback still holds a view of the map, which is freed along with it.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            super().close()

    __del__ = close


def open_root(source: Source) -> Node:
    file = source.resources.enter_context(_MappedFile(source.path, mmap=True))
    return Record.of({name: _node(variable) for name, variable in file.variables.items()})


def _node(variable: Any) -> Node:
    if variable.data.dtype.kind not in "iuf":
        return Other("text")
    attributes = {key: getattr(variable, key) for key in ATTRIBUTES if hasattr(variable, key)}

    def read(selection: Selection) -> NDArray[Any]:
        return decoded(take(variable.data, selection), attributes, is_netcdf=True)

    return Array(variable.data.shape, False, read, axis_names=variable.dimensions)
