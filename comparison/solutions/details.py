"""A solution's `details` and `trace` as strict JSON data, in solution files and run folders."""

import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastsolvers import Trace

_ARRAY_KEYS = {"dtype", "shape", "values"}


def plain(value: Any) -> Any:
    """A number that is not finite becomes None, and an array a list."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    return os.fspath(value) if isinstance(value, os.PathLike) else repr(value)


def stored_details(value: Any) -> Any:
    """As `plain`, but an array of numbers keeps its type, its shape and every entry."""
    if isinstance(value, Mapping):
        return {str(key): stored_details(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [stored_details(item) for item in value]
    if not hasattr(value, "__array__") or isinstance(value, np.generic):
        return plain(value)
    array = np.asarray(value)
    if array.dtype.kind not in "biufc":
        return plain(array)
    entries = array.astype(np.complex128).ravel().view(float) if array.dtype.kind == "c" else array
    values = [each if math.isfinite(each) else str(each) for each in entries.ravel().tolist()]
    return {"dtype": array.dtype.name, "shape": list(array.shape), "values": values}


def restored_details(value: Any) -> Any:
    """Undo `stored_details`."""
    if isinstance(value, list):
        return [restored_details(item) for item in value]
    if not isinstance(value, dict):
        return value
    if value.keys() != _ARRAY_KEYS:
        return {key: restored_details(item) for key, item in value.items()}
    dtype, entries = np.dtype(value["dtype"]), np.array(value["values"], dtype=object)
    entries = entries.astype(float).view(np.complex128) if dtype.kind == "c" else entries
    return entries.astype(dtype).reshape(value["shape"])


def stored_trace(trace: Trace) -> dict[str, Any]:
    """The first point, the last, and those at which the SNR or the bound changes."""
    bounds = np.nan_to_num(trace.bound, nan=-1.0)
    kept = np.append(True, (np.diff(trace.min_snr) != 0) | (np.diff(bounds) != 0))
    kept[-1] = True
    return {name: plain(values[kept]) for name, values in vars(trace).items()}


def restored_trace(record: Mapping[str, Any]) -> Trace:
    seconds, snr, bound = (np.array(record[key], float) for key in ("seconds", "min_snr", "bound"))
    return Trace(seconds, np.array(record["iterations"], np.int64), snr, bound)
