"""Proximal maps and small vector operations. A point x is [real parts, imaginary parts]."""

import numpy as np

from fastsolvers.core import FloatArray
from fastsolvers.kernels.compiled import routine


@routine
def shrink_and_project(
    x: FloatArray, step: float, penalty: FloatArray, radius: FloatArray, per_antenna: bool
) -> None:
    """The prox of step · penalty plus the budget, in place. x is (2N,), the others (N,)."""
    n = penalty.size
    real, imag = x[:n], x[n:]
    total = 0.0
    for j in range(n):
        size = np.sqrt(real[j] ** 2 + imag[j] ** 2)
        kept = size - step * penalty[j]
        kept = radius[j] if per_antenna and kept > radius[j] else kept
        kept = kept if kept > 0 else 0.0
        factor = kept / (size + 1e-300)
        real[j] *= factor
        imag[j] *= factor
        total += kept * kept
    if not per_antenna and total > radius[0] ** 2:
        factor = radius[0] / np.sqrt(total)
        for j in range(x.size):
            x[j] *= factor


@routine
def ascend_simplex(
    y: FloatArray, slope: FloatArray, step: float, metric: FloatArray, out: FloatArray
) -> None:
    """out = the point of the simplex nearest to y + step · metric · slope, in the norm Σ d²/metric.

    That point is (y + step · metric · (slope − level))₊. Its sum is convex in the level, so
    Newton's method, begun on the support of y, finds the level in a few passes.
    """
    count, level, centre = -1, 0.0, 0.0
    for i in range(y.size):
        centre += y[i] * slope[i]
        out[i] = y[i]
    for attempt in range(y.size + 2):
        mass, rate, support = 0.0, 0.0, 0
        for i in range(y.size):
            inside = out[i] > 0
            mass += y[i] + step * metric[i] * (slope[i] - centre) if inside else 0.0
            rate += step * metric[i] if inside else 0.0
            support += inside
        if support == 0 or (attempt > 1 and support >= count):
            break
        count, level = support, (mass - 1) / rate
        for i in range(y.size):
            out[i] = y[i] + step * metric[i] * ((slope[i] - centre) - level)
    total = 0.0
    for i in range(y.size):
        out[i] = out[i] if out[i] > 0 else 0.0
        total += out[i]
    if total > 0:
        for i in range(y.size):
            out[i] /= total
    else:  # only rounding can empty the support
        for i in range(y.size):
            out[i] = max(y[i], 0.0)


@routine
def copy(source: FloatArray, out: FloatArray) -> None:
    """out[:] = source, which numba compiles slowly and runs with an overlap check."""
    for j in range(out.size):
        out[j] = source[j]


@routine
def combine(a: float, x: FloatArray, b: float, y: FloatArray, out: FloatArray) -> None:
    """out = a x + b y."""
    for j in range(out.size):
        out[j] = a * x[j] + b * y[j]


@routine
def dot(x: FloatArray, y: FloatArray) -> float:
    total = 0.0
    for j in range(x.size):
        total += x[j] * y[j]
    return total


@routine
def distance2(x: FloatArray, y: FloatArray) -> float:
    total = 0.0
    for j in range(x.size):
        total += (x[j] - y[j]) ** 2
    return total


@routine
def scaled_distance2(x: FloatArray, y: FloatArray, scale: FloatArray) -> float:
    total = 0.0
    for j in range(x.size):
        total += ((x[j] - y[j]) * scale[j]) ** 2
    return total


@routine
def coupling(x: FloatArray, x0: FloatArray, y: FloatArray, y0: FloatArray) -> float:
    """(x − x0) · (y − y0)."""
    total = 0.0
    for j in range(x.size):
        total += (x[j] - x0[j]) * (y[j] - y0[j])
    return total
