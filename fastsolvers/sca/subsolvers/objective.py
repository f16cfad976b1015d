"""The subproblem in real variables: its value, its dual function and its two proximal maps.

A point x is [real parts, imaginary parts], in units that make every block's limit 1. The problem is

    minimise  max(A x + b) + Σ_n penalty_n |x_n| + Σ_b block_penalty_b ‖x_b‖   with each ‖x_b‖ ≤ 1.
"""

from typing import NamedTuple

import numpy as np

from fastsolvers.core import FloatArray, IntArray
from fastsolvers.kernels.compiled import leaf

# The first two are fast paths, which read no field of `Terms` whose name starts with "block".
ONE_BLOCK, SINGLE_ANTENNAS, ANY_BLOCKS = range(3)
_TINY = 1e-300


class Terms(NamedTuple):
    """All of the subproblem but the matrix A."""

    b: FloatArray  # (M,)
    penalty: FloatArray  # (N,)
    layout: int  # ONE_BLOCK, SINGLE_ANTENNAS or ANY_BLOCKS
    block_of: IntArray  # (N,)
    block_penalty: FloatArray  # (B,)
    block_scratch: FloatArray  # (B,)


@leaf
def block_norms(terms: Terms, x: FloatArray, threshold: float) -> None:
    """Put in `block_scratch` each block's norm of (|x_n| − threshold · penalty_n)₊."""
    penalty, block_of, norms = terms.penalty, terms.block_of, terms.block_scratch
    imag = x[penalty.size :]
    for block in range(norms.size):
        norms[block] = 0.0
    for j in range(penalty.size):
        excess = np.sqrt(x[j] ** 2 + imag[j] ** 2) - threshold * penalty[j]
        norms[block_of[j]] += excess * excess if excess > 0 else 0.0
    for block in range(norms.size):
        norms[block] = np.sqrt(norms[block])


@leaf
def primal_value(terms: Terms, x: FloatArray, Ax: FloatArray) -> float:
    b, penalty = terms.b, terms.penalty
    worst = -np.inf
    for i in range(b.size):
        worst = max(worst, Ax[i] + b[i])
    imag = x[penalty.size :]
    cost = 0.0
    for j in range(penalty.size):
        cost += penalty[j] * np.sqrt(x[j] ** 2 + imag[j] ** 2)
    if terms.layout == ANY_BLOCKS:
        block_norms(terms, x, 0.0)
        for block in range(terms.block_penalty.size):
            cost += terms.block_penalty[block] * terms.block_scratch[block]
    return worst + cost


@leaf
def dual_value(terms: Terms, y: FloatArray, Aty: FloatArray) -> float:
    b, penalty = terms.b, terms.penalty
    value = 0.0
    for i in range(b.size):
        value += y[i] * b[i]
    if terms.layout == ANY_BLOCKS:
        block_norms(terms, Aty, 1.0)
        for block in range(terms.block_penalty.size):
            value -= max(terms.block_scratch[block] - terms.block_penalty[block], 0.0)
        return value
    imag = Aty[penalty.size :]
    total, squares = 0.0, 0.0
    for j in range(penalty.size):
        excess = np.sqrt(Aty[j] ** 2 + imag[j] ** 2) - penalty[j]
        excess = excess if excess > 0 else 0.0
        total += excess
        squares += excess * excess
    return value - (total if terms.layout == SINGLE_ANTENNAS else np.sqrt(squares))


@leaf
def shrink_and_project(terms: Terms, step: float, x: FloatArray) -> None:
    """The prox of step · (penalty + budget), in place: shrink each unit, then scale each block."""
    penalty = terms.penalty
    n = penalty.size
    real, imag = x[:n], x[n:]
    largest = 1.0 if terms.layout == SINGLE_ANTENNAS else np.inf
    squares = 0.0
    for j in range(n):
        size = np.sqrt(real[j] ** 2 + imag[j] ** 2)
        kept = size - step * penalty[j]
        kept = largest if kept > largest else kept
        kept = kept if kept > 0 else 0.0
        factor = kept / (size + _TINY)
        real[j] *= factor
        imag[j] *= factor
        squares += kept * kept
    if terms.layout == ANY_BLOCKS:
        _shrink_and_project_blocks(terms, step, real, imag)
    elif terms.layout == ONE_BLOCK and squares > 1:
        factor = 1 / np.sqrt(squares)
        for j in range(x.size):
            x[j] *= factor


@leaf
def _shrink_and_project_blocks(
    terms: Terms, step: float, real: FloatArray, imag: FloatArray
) -> None:
    block_of, factors = terms.block_of, terms.block_scratch
    for block in range(factors.size):
        factors[block] = 0.0
    for j in range(real.size):
        factors[block_of[j]] += real[j] ** 2 + imag[j] ** 2
    for block in range(factors.size):
        size = np.sqrt(factors[block])
        kept = min(max(size - step * terms.block_penalty[block], 0.0), 1.0)
        factors[block] = kept / (size + _TINY)
    for j in range(real.size):
        real[j] *= factors[block_of[j]]
        imag[j] *= factors[block_of[j]]


@leaf
def ascend_simplex(
    y: FloatArray, slope: FloatArray, step: float, metric: FloatArray, out: FloatArray
) -> None:
    """out = the point of the simplex nearest to y + step · metric · slope, in the norm Σ d²/metric.

    That point is (y + step · metric · (slope − shift))₊. Its sum is convex in the shift, so
    Newton's method, begun on the support of y, finds the shift in a few passes.
    """
    count, shift, centre = -1, 0.0, 0.0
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
        count, shift = support, (mass - 1) / rate
        for i in range(y.size):
            out[i] = y[i] + step * metric[i] * ((slope[i] - centre) - shift)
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
