"""The arrays that kernels write to.

A compiled loop falls back from vector to scalar code, which rounds differently, when its arrays
happen to lie close together. A margin around each keeps results independent of the heap.
"""

import math

import numpy as np

from fastsolvers.core import FloatArray, SingleArray
from fastsolvers.kernels.compiled import routine

_MARGIN = 128  # entries: more than one pass of an unrolled vector loop covers


@routine
def doubles(size: int) -> FloatArray:
    """A vector of zeros."""
    return np.zeros(size + 2 * _MARGIN)[_MARGIN : _MARGIN + size]


@routine
def singles(size: int) -> SingleArray:
    """A vector of single-precision zeros."""
    return np.zeros(size + 2 * _MARGIN, np.float32)[_MARGIN : _MARGIN + size]


@routine
def rows_of_doubles(rows: int, size: int) -> FloatArray:
    """A matrix of zeros."""
    return doubles(rows * size).reshape(rows, size)


@routine
def copied(source: FloatArray) -> FloatArray:
    out = doubles(source.size)
    for j in range(source.size):
        out[j] = source[j]
    return out


def for_writing(values: FloatArray) -> FloatArray:
    """Copy a vector, with margins, for Python to hand to a kernel that writes to it."""
    out = np.empty(len(values) + 2 * _MARGIN)[_MARGIN:-_MARGIN]
    out[:] = values
    return out


def aligned(*shape: int) -> FloatArray:
    """Zeros for double-precision `Lanes`: each row is padded to whole vectors, on a cache line."""
    shape = (*shape[:-1], -(-shape[-1] // 8) * 8)
    memory = np.zeros(math.prod(shape) + 8)
    return memory[-memory.ctypes.data % 64 // 8 :][: math.prod(shape)].reshape(shape)
