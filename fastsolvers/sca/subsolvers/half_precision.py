"""A matrix in bfloat16, for products with one that is too large for the processor's cache.

A bfloat16 is the upper half of a single, and keeps about three digits. One 32-bit word holds an
antenna's two entries in a row of A: that for its real part above, and the other below.
"""

import numpy as np
from numpy.typing import NDArray

from fastsolvers.core import FloatArray, IntArray, SingleArray
from fastsolvers.kernels.compiled import inlined, leaf

PackedArray = NDArray[np.uint32]

_UPPER = np.uint32(0xFFFF0000)
_HALF_DIGIT = np.uint32(0x8000)  # added first, so that cutting off the lower half rounds
_SHIFT = np.uint32(16)


@leaf
def pack(rows: SingleArray, packed: PackedArray) -> None:
    """Fill packed (m, n) from rows (m, 2n), whose entries are at most 1 in size."""
    n = packed.shape[1]
    for i in range(len(packed)):
        real, imag = rows[i, :n], rows[i, n:]
        for j in range(n):
            upper = (np.float32(real[j]).view(np.uint32) + _HALF_DIGIT) & _UPPER
            lower = (np.float32(imag[j]).view(np.uint32) + _HALF_DIGIT) >> _SHIFT
            packed[i, j] = upper | lower


@inlined
def _upper(word: np.uint32) -> np.float32:
    return np.uint32(word & _UPPER).view(np.float32)


@inlined
def _lower(word: np.uint32) -> np.float32:
    return np.uint32(word << _SHIFT).view(np.float32)


@leaf
def multiply_packed(packed: PackedArray, x: SingleArray, out: FloatArray) -> None:
    """out (m,) = the matrix times x (2n,)."""
    n, last = packed.shape[1], out.size - 1
    real, imag = x[:n], x[n:]
    for i0 in range(0, out.size, 4):  # four rows share each load of x
        i1, i2, i3 = min(i0 + 1, last), min(i0 + 2, last), min(i0 + 3, last)
        s0 = s1 = s2 = s3 = np.float32(0)
        for j in range(n):
            a0, a1, a2, a3 = packed[i0, j], packed[i1, j], packed[i2, j], packed[i3, j]
            s0 += _upper(a0) * real[j] + _lower(a0) * imag[j]
            s1 += _upper(a1) * real[j] + _lower(a1) * imag[j]
            s2 += _upper(a2) * real[j] + _lower(a2) * imag[j]
            s3 += _upper(a3) * real[j] + _lower(a3) * imag[j]
        out[i0], out[i1], out[i2], out[i3] = s0, s1, s2, s3


@leaf
def add_packed_rows(
    packed: PackedArray, listed: IntArray, weights: SingleArray, count: int, out: SingleArray
) -> None:
    """out (2n,) = the weighted sum of the listed rows, which are added four at a time."""
    n = packed.shape[1]
    real, imag = out[:n], out[n:]
    for j in range(out.size):
        out[j] = 0
    for k in range(0, count, 4):
        i0, i1, i2, i3 = listed[k], listed[k + 1], listed[k + 2], listed[k + 3]
        y0, y1, y2, y3 = weights[k], weights[k + 1], weights[k + 2], weights[k + 3]
        for j in range(n):
            a0, a1, a2, a3 = packed[i0, j], packed[i1, j], packed[i2, j], packed[i3, j]
            real[j] += y0 * _upper(a0) + y1 * _upper(a1) + y2 * _upper(a2) + y3 * _upper(a3)
            imag[j] += y0 * _lower(a0) + y1 * _lower(a1) + y2 * _lower(a2) + y3 * _lower(a3)
