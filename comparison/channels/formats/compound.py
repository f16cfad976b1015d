"""Complex numbers stored as pairs of named fields, as HDF5 and some NumPy files have them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from comparison.channels.stored.contents import joined

_PAIRS = (("real", "imag"), ("re", "im"), ("r", "i"), ("real", "imaginary"))


def holds_numbers(dtype: np.dtype) -> bool:
    return dtype.kind in "iufc" or _parts(dtype) is not None


def holds_complex(dtype: np.dtype) -> bool:
    return dtype.kind == "c" or _parts(dtype) is not None


def as_numbers(values: NDArray[Any]) -> NDArray[Any]:
    parts = _parts(values.dtype)
    return values if parts is None else joined(values[parts[0]], values[parts[1]])


def _parts(dtype: np.dtype) -> tuple[str, str] | None:
    names = {name.lower(): name for name in dtype.names or ()}
    for real, imag in _PAIRS:
        if set(names) == {real, imag} and all(dtype[n].kind in "iuf" for n in names.values()):
            return names[real], names[imag]
    return None
