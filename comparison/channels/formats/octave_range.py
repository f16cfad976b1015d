"""Octave saves `1:5` as three numbers, in text and in HDF5 alike."""

import math

import numpy as np

from comparison.channels.stored.contents import Array


def range_array(base: float, limit: float, step: float) -> Array:
    # With a step of 0, Octave keeps the length in place of the limit.
    length = math.floor((limit - base) / step * (1 + 1e-15)) + 1 if step else int(limit)
    return Array(
        (1, max(length, 0)),
        False,
        lambda selection: base + step * np.array([selection[1]]),
        from_matlab=True,
    )
