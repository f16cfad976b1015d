"""Keeping the best primal and dual points of a run, and deciding when they close the gap."""

from typing import NamedTuple

import numpy as np

from fastsolvers.core import FloatArray
from fastsolvers.kernels.compiled import routine
from fastsolvers.kernels.scratch import doubles
from fastsolvers.sca.subsolvers.products import Operator, adjoint_exact, forward_exact
from fastsolvers.sca.subsolvers.prox import copy, dot

# Single precision serves down to this relative gap, and for this many looks at the gap.
_SINGLE_GAP = 2e-6
_SINGLE_LOOKS = 400
_SINGLE_MOVE = 3e-6  # of the point's norm
_MARGIN = 0.98  # so that the recomputed certificate agrees with the kernel's


class Terms(NamedTuple):
    """The rest of the subproblem, in the variables of the operator."""

    b: FloatArray  # (M,)
    penalty: FloatArray  # (N,)
    radius: FloatArray  # (N,): of each antenna's disc, or all equal to that of the ball
    per_antenna: bool
    tol: float


class Best(NamedTuple):
    x: FloatArray  # (2N,)
    y: FloatArray  # (M,)
    record: FloatArray  # value at x, lower bound at y, min b, looks so far
    Ax: FloatArray  # scratch
    Aty: FloatArray  # scratch


@routine
def make_best(terms: Terms, x: FloatArray, y: FloatArray) -> Best:
    """Track a run. Its best points are written into x and y."""
    record = doubles(4)
    record[0], record[1], record[2] = np.inf, -np.inf, np.inf
    for i in range(y.size):
        record[2] = min(record[2], terms.b[i])
    return Best(x, y, record, doubles(y.size), doubles(x.size))


@routine
def primal_value(terms: Terms, x: FloatArray, Ax: FloatArray) -> float:
    b, penalty = terms.b, terms.penalty
    worst, cost = -np.inf, 0.0
    for i in range(b.size):
        worst = max(worst, Ax[i] + b[i])
    imag = x[penalty.size :]
    for j in range(penalty.size):
        cost += penalty[j] * np.sqrt(x[j] ** 2 + imag[j] ** 2)
    return worst + cost


@routine
def dual_value(terms: Terms, y: FloatArray, Aty: FloatArray) -> float:
    b, penalty, radius = terms.b, terms.penalty, terms.radius
    offset, linear, square = 0.0, 0.0, 0.0
    for i in range(b.size):
        offset += y[i] * b[i]
    imag = Aty[penalty.size :]
    for j in range(penalty.size):
        excess = np.sqrt(Aty[j] ** 2 + imag[j] ** 2) - penalty[j]
        excess = excess * radius[j] if excess > 0 else 0.0
        linear += excess
        square += excess * excess
    return offset - (linear if terms.per_antenna else np.sqrt(square))


@routine
def _within(record: FloatArray, tol: float) -> bool:
    return record[0] - record[1] <= tol * max(abs(record[0]), abs(record[1]), record[2])


@routine
def gap_closed(
    A: Operator,
    terms: Terms,
    best: Best,
    x: FloatArray,
    Ax: FloatArray,
    y: FloatArray,
    Aty: FloatArray,
) -> bool:
    """Take in a feasible pair with its products. True once the best pair is certified exactly."""
    record = best.record
    value, bound = primal_value(terms, x, Ax), dual_value(terms, y, Aty)
    if value <= record[0]:
        record[0] = value
        copy(x, best.x)
    if bound > record[1]:
        record[1] = bound
        copy(y, best.y)
    record[3] += 1
    tol = _MARGIN * terms.tol
    if A.exact[0]:
        if not _within(record, tol):
            return False
    elif record[3] < _SINGLE_LOOKS and not _within(record, max(0.9 * tol, _SINGLE_GAP)):
        return False
    forward_exact(A, best.x, best.Ax)
    adjoint_exact(A, best.y, best.Aty)
    record[0], record[1] = primal_value(terms, best.x, best.Ax), dual_value(terms, best.y, best.Aty)
    A.exact[0] = True
    return _within(record, tol)


@routine
def outgrow_single(A: Operator, moved2: float, x: FloatArray) -> None:
    """Go on in double precision once x moves, between restarts, by little more than rounding.

    Near collapse that comes long before the gap closes, and the noise would run the balance away.
    """
    if moved2 < _SINGLE_MOVE**2 * dot(x, x):
        A.exact[0] = True


@routine
def aim_inside(A: Operator, terms: Terms, best: Best, y: FloatArray, aim: FloatArray) -> None:
    """Write the offsets that the iteration should use: b, with a margin that grows with each row.

    A near user's row can be a million times a far user's. The least error in it would swamp the
    objective, so it is kept just inactive. The margins cost a fifth of the tolerance.
    """
    record, spread = best.record, 0.0
    for i in range(y.size):
        spread += y[i] * A.norms[i]
    scale = max(record[1], -record[0], record[2])  # at most the final scale of the gap
    for i in range(y.size):
        aim[i] = terms.b[i] + 0.2 * terms.tol * scale * A.norms[i] / spread
