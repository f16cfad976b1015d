"""The vector arithmetic of the two printed subsolvers.

A beamformer x is [real parts, imaginary parts], and Q is the real matrix with Q x = Re(G w). Each
half of x, and each vector over the users, is padded to whole `Lanes`. A routine serves arrays of
either precision.
"""

import ctypes
import math
from types import SimpleNamespace
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from fastsolvers.core import IntArray
from fastsolvers.kernels import lanes as compiled_lanes
from fastsolvers.kernels.compiled import inlined
from fastsolvers.kernels.lanes import Lanes

Vector = NDArray[Any]  # of single or double precision
LANES_BYTES = 64
ROW_BLOCK = 4  # rows of a matrix that share each load of a vector
ABSENT = -1e30  # the value of a user who is only padding
_SMALLEST_EXPONENT = -37.0  # a smaller weight is lost in the rounding of the sum


def _view(array: Vector, index: int) -> Vector:
    return array.reshape(-1, LANES_BYTES // array.itemsize)[index]


# With NUMBA_DISABLE_JIT there are no vector instructions, and NumPy stands in for them.
_NUMPY_LANES = SimpleNamespace(
    load=lambda array, index: _view(array, index).copy(),
    store=lambda array, index, value: np.copyto(_view(array, index), value),
    if_greater=lambda a, b, then, otherwise: np.where(a > b, then, otherwise),
    larger=np.maximum,
    largest=np.max,
    total=np.sum,
    sqrt=np.sqrt,
)
_lanes: Any = _NUMPY_LANES if vars(numba.config)["DISABLE_JIT"] else compiled_lanes
load = _lanes.load
store = _lanes.store
if_greater = _lanes.if_greater
larger = _lanes.larger
largest = _lanes.largest
total = _lanes.total
sqrt = _lanes.sqrt


def aligned_zeros(dtype: type, *shape: int) -> Vector:
    """Zeros that begin on a cache line."""
    memory = np.zeros(math.prod(shape) * np.dtype(dtype).itemsize + LANES_BYTES, np.uint8)
    address = ctypes.addressof(ctypes.c_char.from_buffer(memory.data))  # quicker than .ctypes
    return np.ndarray(shape, dtype, memory, offset=-address % LANES_BYTES)


@inlined
def lanes_in(vector: Vector) -> int:
    return vector.size * vector.itemsize // LANES_BYTES


@inlined
def filled(like: Vector, number: float) -> Lanes:
    """The number in every lane, in the precision of `like`."""
    first = load(like, 0)
    return if_greater(first, first, first, number)


@inlined
def copy(source: Vector, out: Vector) -> None:
    for j in range(lanes_in(out)):
        store(out, j, load(source, j))


@inlined
def largest_entry(values: Vector) -> float:
    top = load(values, 0)
    for j in range(1, lanes_in(values)):
        top = larger(top, load(values, j))
    return largest(top)


@inlined
def exponential(x: Lanes) -> Lanes:
    """eˣ for x ≤ 0, by a Taylor series at x/256 and eight squarings.

    The series is carried less its leading 1, so that the squarings do not magnify its rounding.
    """
    t = larger(x, _SMALLEST_EXPONENT) * (1 / 256)
    excess = t + t * t * (1 / 2 + t * (1 / 6 + t * (1 / 24 + t * (1 / 120))))
    for _ in range(4):
        excess = excess * excess + (excess + excess)
    value = excess + 1.0
    for _ in range(4):
        value = value * value
    return if_greater(x, _SMALLEST_EXPONENT, value, 0.0)


@inlined
def exponentials(values: Vector, top: float, sharpness: float, out: Vector) -> float:
    """out = exp(sharpness (values − top)). Returns its sum."""
    sums = filled(values, 0.0)
    for j in range(lanes_in(values)):
        weights = exponential((load(values, j) - top) * sharpness)
        store(out, j, weights)
        sums = sums + weights
    return total(sums)


@inlined
def scale(vector: Vector, factor: float) -> None:
    for j in range(lanes_in(vector)):
        store(vector, j, load(vector, j) * factor)


@inlined
def project(x: Vector, radius: Vector, per_antenna: bool) -> None:
    """Project x onto each antenna's disc, or onto the ball of radius[0]."""
    half = lanes_in(radius)
    if per_antenna:
        for j in range(half):
            real = load(x, j)
            imag = load(x, half + j)
            limit = load(radius, j)
            factor = limit / larger(sqrt(real * real + imag * imag), limit)
            store(x, j, real * factor)
            store(x, half + j, imag * factor)
        return
    squares = filled(x, 0.0)
    for j in range(2 * half):
        squares = squares + load(x, j) * load(x, j)
    norm = np.sqrt(total(squares))
    if norm > radius[0]:
        scale(x, radius[0] / norm)


@inlined
def multiply(Q: Vector, x: Vector, out: Vector) -> None:
    """out = Q x."""
    width = lanes_in(x)
    for i in range(0, len(Q), ROW_BLOCK):
        sum0 = sum1 = sum2 = sum3 = filled(x, 0.0)
        for j in range(width):
            entries = load(x, j)
            sum0 = sum0 + load(Q, i * width + j) * entries
            sum1 = sum1 + load(Q, (i + 1) * width + j) * entries
            sum2 = sum2 + load(Q, (i + 2) * width + j) * entries
            sum3 = sum3 + load(Q, (i + 3) * width + j) * entries
        out[i] = total(sum0)
        out[i + 1] = total(sum1)
        out[i + 2] = total(sum2)
        out[i + 3] = total(sum3)


@inlined
def multiply_transposed(Q: Vector, y: Vector, out: Vector, listed: IntArray) -> None:
    """out = Qᵀ y. Rows without weight cost nothing. `listed` is scratch, with len(Q) entries."""
    width = lanes_in(out)
    count = 0
    for i in range(len(Q)):
        listed[count] = i
        count += y[i] != 0
    for j in range(width):
        store(out, j, 0.0)
    for k in range(0, count - ROW_BLOCK + 1, ROW_BLOCK):
        i0, i1, i2, i3 = listed[k], listed[k + 1], listed[k + 2], listed[k + 3]
        y0, y1, y2, y3 = y[i0], y[i1], y[i2], y[i3]
        for j in range(width):
            sums = load(out, j) + load(Q, i0 * width + j) * y0 + load(Q, i1 * width + j) * y1
            store(out, j, sums + load(Q, i2 * width + j) * y2 + load(Q, i3 * width + j) * y3)
    for k in range(count - count % ROW_BLOCK, count):
        i0 = listed[k]
        y0 = y[i0]
        for j in range(width):
            store(out, j, load(out, j) + load(Q, i0 * width + j) * y0)


@inlined
def multiply_both_ways(
    Q: Vector, x: Vector, y: Vector, Qx: Vector, Qty: Vector, backwards: bool
) -> None:
    """Q x and Qᵀ y in one pass over Q, since reading it takes longer than the arithmetic.

    A pass in the other direction than the last one begins with rows that are still in the cache.
    """
    width = lanes_in(x)
    for j in range(width):
        store(Qty, j, 0.0)
    for done in range(0, len(Q), ROW_BLOCK):
        i = len(Q) - ROW_BLOCK - done if backwards else done
        sum0 = sum1 = sum2 = sum3 = filled(x, 0.0)
        y0, y1, y2, y3 = y[i], y[i + 1], y[i + 2], y[i + 3]
        for j in range(width):
            entries = load(x, j)
            row = load(Q, i * width + j)
            sum0 = sum0 + row * entries
            combined = load(Qty, j) + row * y0
            row = load(Q, (i + 1) * width + j)
            sum1 = sum1 + row * entries
            combined = combined + row * y1
            row = load(Q, (i + 2) * width + j)
            sum2 = sum2 + row * entries
            combined = combined + row * y2
            row = load(Q, (i + 3) * width + j)
            sum3 = sum3 + row * entries
            store(Qty, j, combined + row * y3)
        Qx[i] = total(sum0)
        Qx[i + 1] = total(sum1)
        Qx[i + 2] = total(sum2)
        Qx[i + 3] = total(sum3)
