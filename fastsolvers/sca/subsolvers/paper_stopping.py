"""The two readings of the paper's "accuracy of 1e-5", for which it gives no test."""

from typing import NamedTuple

import numpy as np

from fastsolvers.core import FloatArray
from fastsolvers.kernels.compiled import inlined, routine
from fastsolvers.sca.subsolvers.paper_vectors import (
    ABSENT,
    copy,
    filled,
    lanes_in,
    larger,
    largest,
    load,
    sqrt,
    total,
)

STOPS = ("gap", "change")
_GAP_MARGIN = 0.9  # so that the recomputed certificate agrees with the kernel's


class Terms(NamedTuple):
    """The subproblem apart from Q, padded, and when to stop."""

    b: FloatArray
    penalty: FloatArray
    radius: FloatArray  # of each antenna's disc, or all equal to that of the ball
    per_antenna: bool
    smallest_b: float
    tol: float
    stops_on_change: bool
    max_iterations: int


class Incumbent(NamedTuple):
    """Holds a kernel's start, and later its answer. `bounds` is [value at x, lower bound at y]."""

    x: FloatArray
    y: FloatArray
    bounds: FloatArray


@inlined
def barely_changed(value: float, previous: float, tol: float) -> bool:
    return abs(value - previous) < tol * abs(previous)


@inlined
def objective(terms: Terms, x: FloatArray, Qx: FloatArray, factor: float) -> float:
    """The subproblem's objective at factor · x."""
    worst = filled(x, ABSENT)
    for j in range(lanes_in(terms.b)):
        worst = larger(worst, load(Qx, j) * factor + load(terms.b, j))
    half = lanes_in(terms.penalty)
    charges = filled(x, 0.0)
    for j in range(half):
        real = load(x, j)
        imag = load(x, half + j)
        charges = charges + load(terms.penalty, j) * sqrt(real * real + imag * imag)
    return float(largest(worst) + factor * total(charges))


@inlined
def _dual_value(terms: Terms, y: FloatArray, Qty: FloatArray) -> float:
    offsets = linear = squares = filled(y, 0.0)
    for j in range(lanes_in(y)):
        offsets = offsets + load(y, j) * load(terms.b, j)
    half = lanes_in(terms.penalty)
    for j in range(half):
        real = load(Qty, j)
        imag = load(Qty, half + j)
        excess = larger(sqrt(real * real + imag * imag) - load(terms.penalty, j), 0.0)
        linear = linear + excess * load(terms.radius, j)
        squares = squares + excess * excess
    support = total(linear) if terms.per_antenna else terms.radius[0] * np.sqrt(total(squares))
    return float(total(offsets) - support)


@routine
def offer_primal(terms: Terms, best: Incumbent, x: FloatArray, Qx: FloatArray) -> None:
    """Keep the feasible point x if it is the best so far."""
    value = objective(terms, x, Qx, 1.0)
    if value <= best.bounds[0]:
        best.bounds[0] = value
        copy(x, best.x)


@routine
def offer_dual(terms: Terms, best: Incumbent, y: FloatArray, Qty: FloatArray) -> None:
    """Keep the user weights y if their lower bound is the best so far."""
    bound = _dual_value(terms, y, Qty)
    if bound > best.bounds[1]:
        best.bounds[1] = bound
        copy(y, best.y)


@inlined
def gap_is_closed(terms: Terms, best: Incumbent) -> bool:
    value, bound = best.bounds[0], best.bounds[1]
    gap_scale = max(abs(value), abs(bound), terms.smallest_b)
    return bool(value - bound <= _GAP_MARGIN * terms.tol * gap_scale)
