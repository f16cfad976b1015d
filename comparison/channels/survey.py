"""A first look at a file's arrays: their sizes, and a guess at how to read a channel from them."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from comparison.channels.contents import Array, Selection, joined
from comparison.channels.parts import Part
from comparison.channels.variables import Listing, imaginary_twin
from fastsolvers.core import ComplexArray, FloatArray

MAX_SURVEYED_ENTRIES = 4 * 10**6

_CHANNEL_NAME = re.compile(r"(?i)(?<![a-z])(h(?![a-z])|chan|csi|cfr|coeff)")


@dataclass(frozen=True)
class Magnitudes:
    """Of the first `entries` entries: the finite ones' least, median and largest size, if any."""

    entries: int
    missing: int
    infinite: int
    sizes: tuple[float, float, float] | None

    @classmethod
    def of(cls, array: Array) -> "Magnitudes":
        values = np.ravel(array.read(_leading_block(array))) if array.size else np.zeros(0)
        # As a float first, since the least integer has no absolute value of its own type.
        sizes = np.abs(values[np.isfinite(values)] * np.float64(1))
        missing = int(np.isnan(values).sum())
        quantiles = (sizes.min(), np.median(sizes), sizes.max()) if sizes.size else None
        return cls(values.size, missing, values.size - sizes.size - missing, quantiles)


def _leading_block(array: Array) -> Selection:
    shape = list(array.shape)
    while math.prod(shape) > MAX_SURVEYED_ENTRIES:
        longest = shape.index(max(shape))
        shape[longest] = (shape[longest] + 1) // 2
    return tuple(map(range, shape))


def all_gains_db(parts: list[Part], antenna_axis: int) -> FloatArray:
    """The gain of each usable channel vector in the surveyed block, whatever its other indices."""
    block = _leading_block(parts[0].array)
    values = [part.array.read(block) for part in parts]
    H = joined(*values) if len(values) == 2 else np.asarray(values[0], dtype=np.complex128)
    rows = np.moveaxis(H, antenna_axis, -1).reshape(-1, H.shape[antenna_axis])
    return gains_db(rows[np.isfinite(rows).all(axis=1) & rows.any(axis=1)])


def gains_db(H: ComplexArray) -> FloatArray:
    """Each user's mean |h|² over the antennas, in dB, without squaring anything tiny or huge."""
    sizes = np.abs(H)
    peaks = sizes.max(axis=-1, keepdims=True)
    return 20 * np.log10(peaks[..., 0]) + 10 * np.log10(np.mean((sizes / peaks) ** 2, axis=-1))


def likeliest_channel(listing: Listing) -> str | None:
    """The name of the array that is most like a channel, or of its real part."""
    arrays = {
        name: node for name, node in listing.items() if isinstance(node, Array) and node.long_axes
    }

    def likeness(name: str) -> tuple[Any, ...]:
        array = arrays[name]
        is_complex = array.is_complex or imaginary_twin(name) in arrays
        is_named = bool(_CHANNEL_NAME.search(name))
        return is_complex, array.long_axes > 1, is_named, array.size

    return max(arrays, key=likeness, default=None)
