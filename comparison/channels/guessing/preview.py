"""A first look at a file's arrays: their sizes, and a guess at how to read a channel from them."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from comparison.channels.channels import Channels
from comparison.channels.guessing.guess import possible_parts
from comparison.channels.reading.extraction import combined
from comparison.channels.reading.parts import Part
from comparison.channels.reading.polar import Polar
from comparison.channels.stored.contents import Array, Selection
from comparison.channels.stored.variables import Listing, paired_variables
from fastsolvers.core import ComplexArray, FloatArray

MAX_PREVIEW_ENTRIES = 4 * 10**6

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
    while math.prod(shape) > MAX_PREVIEW_ENTRIES:
        longest = shape.index(max(shape))
        shape[longest] = (shape[longest] + 1) // 2
    return tuple(map(range, shape))


def leading_values(parts: list[Part]) -> list[np.ndarray]:
    return [part.array.read(_leading_block(part.array)) for part in parts]


def all_gains_db(
    parts: list[Part], entries: Sequence[str | int], units: Polar | None, across: str = "antennas"
) -> FloatArray:
    """The gain of each usable channel vector in the leading block, whatever its other indices."""
    values = leading_values(parts)
    if "parts" in entries:
        values = list(np.moveaxis(values[0], entries.index("parts"), 0))
    antenna_axis = [entry for entry in entries if entry != "parts"].index(across)
    H, _ = combined(values, units)
    rows = np.moveaxis(H, antenna_axis, -1).reshape(-1, H.shape[antenna_axis])
    return gains_db(rows[np.isfinite(rows).all(axis=1) & rows.any(axis=1)])


def first_indices_with_signal(
    parts: list[Part], entries: Sequence[str | int], units: Polar | None
) -> tuple[str | int, ...]:
    """The entries, with each index moved to the first slice that is not all zero or missing."""
    values = leading_values(parts)[: 1 if units else 2]  # a phase says nothing of the signal
    if units and units.amplitude == "db":
        has_signal = np.isfinite(values[0])
    else:
        has_signal = np.any([np.isfinite(each) & (each != 0) for each in values], axis=0)
    moved = list(entries)
    for axis, entry in enumerate(entries):
        if isinstance(entry, int):
            others = tuple(other for other in range(has_signal.ndim) if other != axis)
            moved[axis] = index = int(has_signal.any(axis=others).argmax())
            has_signal = has_signal.take([index], axis=axis)
    return tuple(moved)


def neighbour_correlation(parts: list[Part], axis: int) -> float:
    """How alike neighbouring slices along an axis of a complex array are, from 0 to 1."""
    values = np.nan_to_num(np.moveaxis(leading_values(parts)[0], axis, 0), posinf=0, neginf=0)
    slices = values.reshape(len(values), -1).astype(np.complex128)
    sizes = np.linalg.norm(slices, axis=0)
    # Each link counts alike, or a few strong ones would seem correlated by chance.
    slices = slices[:, sizes > 0] / sizes[sizes > 0]
    norms = np.linalg.norm(slices[1:]) * np.linalg.norm(slices[:-1])
    return float(abs(np.vdot(slices[1:], slices[:-1])) / norms) if norms else 0.0


def user_gains_db(channels: Channels) -> FloatArray:
    """Each user's mean |h|² over antennas and subcarriers, summed over its receive antennas."""
    H = channels.H
    if channels.is_covariance:
        return gains_db(np.sqrt(np.abs(np.einsum("mnn->mn", H))) + np.finfo(float).tiny)
    rows = H.shape[-2] if "receive" in channels.axes else 1
    return gains_db(H.reshape(len(H), -1)) + 10 * np.log10(rows)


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

    first_halves = {first for first, _, _ in paired_variables(listing)}

    def likeness(name: str) -> tuple[Any, ...]:
        array = arrays[name]
        is_complex = array.is_complex or name in first_halves or bool(possible_parts(array))
        is_named = bool(_CHANNEL_NAME.search(name))
        return is_complex, array.long_axes > 1, is_named, array.is_complex, array.size

    return max(arrays, key=likeness, default=None)
