"""Keeping the best primal and dual points of a run, and deciding when they close the gap."""

from typing import NamedTuple

import numpy as np

from fastsolvers.core import FloatArray
from fastsolvers.kernels.compiled import leaf, routine
from fastsolvers.kernels.scratch import copied, doubles
from fastsolvers.sca.subsolvers.objective import Terms, dual_value, primal_value
from fastsolvers.sca.subsolvers.vectors import copy


class Incumbent(NamedTuple):
    """The best point and the best user weights so far."""

    x: FloatArray
    y: FloatArray
    bounds: FloatArray  # the lower bound at y, and the value at x
    tol: float
    least_scale: float  # of the gap: the smallest offset b of the whole subproblem


@routine
def new_incumbent(x: FloatArray, y: FloatArray, tol: float, least_scale: float) -> Incumbent:
    bounds = doubles(2)
    bounds[0], bounds[1] = -np.inf, np.inf
    return Incumbent(copied(x), copied(y), bounds, tol, least_scale)


@leaf
def gap_closed(
    terms: Terms, best: Incumbent, x: FloatArray, Ax: FloatArray, y: FloatArray, Aty: FloatArray
) -> bool:
    """Take in a feasible pair with its products. True once the best pair is within tolerance."""
    bounds = best.bounds
    lower, upper = dual_value(terms, y, Aty), primal_value(terms, x, Ax)
    if lower > bounds[0]:
        bounds[0] = lower
        copy(y, best.y)
    if upper <= bounds[1]:
        bounds[1] = upper
        copy(x, best.x)
    return bounds[1] - bounds[0] <= best.tol * max(abs(bounds[0]), abs(bounds[1]), best.least_scale)


@leaf
def add_safety_margins(
    terms: Terms, best: Incumbent, norms: FloatArray, y: FloatArray, offsets: FloatArray
) -> None:
    """Write the offsets that the iteration should use: b, with a margin that grows with each row.

    A near user's row can be a million times a far user's. The least error in it would swamp the
    objective, so it is kept just inactive. The margins cost a fifth of the tolerance.
    """
    mean_norm = 0.0
    for i in range(y.size):
        mean_norm += y[i] * norms[i]
    scale = max(best.bounds[0], -best.bounds[1], best.least_scale)  # at most the gap's final scale
    margin = 0.2 * best.tol * scale / mean_norm
    for i in range(y.size):
        offsets[i] = terms.b[i] + margin * norms[i]
