"""Step sizes, restarts and rounds of the tuned solvers.

They measure a change in user m's weight by the norm of that user's row. Every row then counts
alike, however near or far its user is.
"""

from typing import NamedTuple

import numpy as np

from fastsolvers.core import FloatArray
from fastsolvers.kernels.compiled import leaf, routine
from fastsolvers.kernels.scratch import doubles
from fastsolvers.sca.subsolvers.products import Operator, normal_product
from fastsolvers.sca.subsolvers.restriction import Restriction
from fastsolvers.sca.subsolvers.vectors import copy, distance2, dot

_POWER_STEPS = 6
_SINGLE_ROUNDING = 3e-6  # of the distance from the origin of the products


class Progress(NamedTuple):
    """What one round hands to the next. A step size or a primal weight of 0 is yet to be chosen."""

    iterations: int
    step_size: float
    primal_weight: float  # √(σ/τ), as in PDLP
    damped: bool


@routine
def dual_metric(A: Operator) -> FloatArray:
    metric = doubles(A.norms.size)
    for i in range(metric.size):
        metric[i] = 1 / A.norms[i] ** 2
    return metric


@leaf
def first_primal_weight(part: Restriction, y: FloatArray) -> float:
    """A guess at how far the weights will move for each unit that the point moves."""
    dual = 0.0
    for i in range(y.size):
        dual += (y[i] * part.A.norms[i]) ** 2
    blocks = min(part.terms.block_penalty.size, part.antennas.size)
    return np.sqrt(dual / blocks)


@routine
def coupling_norm(A: Operator, metric: FloatArray) -> float:
    """Estimate, from below, the norm of A on changes of y that keep its sum.

    The rows share a large part along the current beamformer, which such changes never see.
    """
    m = metric.size
    y, zeros = doubles(m), doubles(m)
    total = 0.0
    for i in range(m):
        y[i] = np.cos(2.4 * i * i) * A.norms[i]
        total += metric[i]
    norm2 = 0.0
    for step in range(_POWER_STEPS + 1):
        mean = dot(metric, y) / total
        size = 0.0
        for i in range(m):
            y[i] = metric[i] * (y[i] - mean)
            size += (y[i] * A.norms[i]) ** 2
        norm2 = np.sqrt(size)
        if step == _POWER_STEPS or not norm2 > 1e-12 * (step > 0):
            break
        for i in range(m):
            y[i] /= norm2
        normal_product(A, y, zeros, y)
    return np.sqrt(max(norm2, 0.25)) if m > 1 else 1.0


@leaf
def updated_primal_weight(weight: float, primal2: float, dual2: float) -> float:
    """Move the weight halfway to the ratio of the distances covered, given here as squares."""
    ratio = np.sqrt(dual2 / primal2) / weight if primal2 > 0 else (np.inf if dual2 > 0 else 1.0)
    return weight * np.sqrt(min(max(ratio, 0.05), 20.0))


@leaf
def restart_due(error: float, error_at_restart: float, since: int, iteration: int) -> bool:
    """Restart when a squared error has fallen enough, or after a fifth of the run so far."""
    return since >= 2 and (error <= 0.12 * error_at_restart or since >= 0.2 * iteration)


@leaf
def ends_round(part: Restriction, due: bool, moved2: float, x: FloatArray) -> bool:
    """Tell whether the round ends at this restart.

    It also ends once x moves, between restarts, by little more than single precision's rounding.
    That noise would drive the primal weight away, and the next round's origin removes it.
    """
    return due or moved2 < _SINGLE_ROUNDING**2 * distance2(x, part.A.origin)


@leaf
def set_answer(part: Restriction, x: FloatArray, y: FloatArray) -> None:
    """End a round at this iterate. x must come from the prox, so that its zeros are exact."""
    copy(x, part.best.x)
    copy(y, part.best.y)


@leaf
def halpern_step(state: FloatArray, image: FloatArray, anchor: FloatArray, since: int) -> None:
    """Reflect the state through its image, and move it a little towards the last restart."""
    share = 1 / (since + 20)  # the textbook 1/(k + 2) needs half as many again
    for j in range(state.size):
        state[j] = (1 - share) * (2 * image[j] - state[j]) + share * anchor[j]
