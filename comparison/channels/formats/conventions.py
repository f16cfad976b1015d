"""NetCDF's attributes for missing and packed values."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

ATTRIBUTES = (
    "_FillValue",
    "missing_value",
    "valid_min",
    "valid_max",
    "valid_range",
    "scale_factor",
    "add_offset",
    "_Unsigned",
)
# What NetCDF leaves in entries that were never written, where the variable names no fill value.
_DEFAULT_FILLS = {"i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295}
_DEFAULT_FILLS |= {"i8": -9223372036854775806, "u8": 18446744073709551614}
_DEFAULT_REAL_FILL = 9.969209968386869e36


def decoded(stored: NDArray[Any], attributes: Mapping[str, Any], is_netcdf: bool) -> NDArray[Any]:
    """The values that the stored numbers stand for, with NaN for the missing ones."""
    if not attributes and not is_netcdf:
        return stored
    marks = [attributes[key] for key in ("_FillValue", "missing_value") if key in attributes]
    declared = stored.dtype
    stored = stored.view(_meant_type(declared, attributes.get("_Unsigned", "")))
    if is_netcdf and "_FillValue" not in attributes:
        is_real = declared.kind == "f"
        marks.append(_DEFAULT_REAL_FILL if is_real else _DEFAULT_FILLS.get(declared.str[1:], []))
    missing = np.zeros(stored.shape, dtype=bool)
    for mark in marks:
        missing |= np.isin(stored, _like(stored, mark, declared))
    if stored.dtype.kind != "c":
        low, high = attributes.get("valid_range", (None, None))
        if (low := attributes.get("valid_min", low)) is not None:
            missing |= stored < _like(stored, low, declared)
        if (high := attributes.get("valid_max", high)) is not None:
            missing |= stored > _like(stored, high, declared)
    values = stored.astype(np.complex128 if stored.dtype.kind == "c" else np.float64)
    if "scale_factor" in attributes:
        values *= np.asarray(attributes["scale_factor"]).item()
    if "add_offset" in attributes:
        values += np.asarray(attributes["add_offset"]).item()
    values[missing] = np.nan
    return values


def _meant_type(declared: np.dtype, unsigned: Any) -> np.dtype:
    word = "".join(np.ravel(unsigned).astype(str)).strip().lower()
    if declared.kind not in "iu" or word not in ("true", "false"):
        return declared
    return np.dtype(declared.str.replace(declared.kind, "u" if word == "true" else "i"))


def _like(stored: NDArray[Any], mark: Any, declared: np.dtype) -> NDArray[Any]:
    """A mark given in double precision would equal no single-precision entry."""
    mark = np.asarray(mark)
    if mark.dtype.kind == "f" and stored.dtype.kind == "f":
        with np.errstate(over="ignore"):
            return mark.astype(stored.dtype)
    if stored.dtype == declared or mark.dtype.kind not in "iu":
        return mark
    # Marks are written in the declared type, and so change their sign along with the entries.
    fits = mark == mark.astype(declared)
    return np.where(fits, mark.astype(stored.dtype), mark)
