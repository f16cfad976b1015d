"""Starting points, step sizes and restarts of the tuned solvers.

They measure a change in user m's weight by the norm of that user's row. Every row then counts
alike, however near or far its user is.
"""

import numpy as np

from fastsolvers.core import FloatArray
from fastsolvers.kernels.compiled import routine
from fastsolvers.kernels.scratch import doubles
from fastsolvers.sca.subsolvers.products import Operator, adjoint, forward
from fastsolvers.sca.subsolvers.prox import copy, dot
from fastsolvers.sca.subsolvers.tracking import Terms

_POWER_STEPS = 6


@routine
def start_weights(A: Operator, y: FloatArray) -> FloatArray:
    """Put y on the simplex, weak users first if it is all zero. Returns the metric (M,)."""
    metric = doubles(y.size)
    cold, total = dot(y, y) == 0, 0.0
    for i in range(y.size):
        metric[i] = 1 / A.norms[i] ** 2
        y[i] = 1 / A.norms[i] if cold else y[i]
        total += y[i]
    for i in range(y.size):
        y[i] /= total
    return metric


@routine
def start_balance(A: Operator, terms: Terms, y: FloatArray) -> float:
    """A guess at how far the weights will move for each unit that the point moves."""
    dual = 0.0
    for i in range(y.size):
        dual += (y[i] * A.norms[i]) ** 2
    primal = float(terms.radius.size) if terms.per_antenna else 1.0
    return 0.5 * np.sqrt(dual / primal)


@routine
def coupling_norm(A: Operator, metric: FloatArray) -> float:
    """Estimate, from below, the norm of A on changes of y that keep its sum.

    The rows share a large part along the current beamformer, which such changes never see.
    """
    m = metric.size
    y, x = doubles(m), doubles(A.single.size)
    for i in range(m):
        y[i] = np.cos(2.4 * i * i) * A.norms[i]
    norm2 = 0.0
    for step in range(_POWER_STEPS + 1):
        total, size = 0.0, 0.0
        for i in range(m):
            total += metric[i]
        level = dot(metric, y) / total
        for i in range(m):
            y[i] = metric[i] * (y[i] - level)
            size += (y[i] * A.norms[i]) ** 2
        norm2 = np.sqrt(size)
        if step == _POWER_STEPS or not norm2 > 1e-12 * (step > 0):
            break
        for i in range(m):
            y[i] /= norm2
        adjoint(A, y, x)
        forward(A, x, y)
    return np.sqrt(max(norm2, 0.25)) if m > 1 else 1.0


@routine
def rebalance(balance: float, primal2: float, dual2: float) -> float:
    """Move the balance halfway to the ratio of the distances covered, given here as squares."""
    wanted = np.sqrt(dual2 / primal2) / balance if primal2 > 0 else (np.inf if dual2 > 0 else 1.0)
    return balance * np.sqrt(min(max(wanted, 0.05), 20.0))


@routine
def restart_due(error: float, error_at_restart: float, since: int, iteration: int) -> bool:
    """Restart when a squared error has fallen enough, or after a fifth of the run so far."""
    return since >= 2 and (error <= 0.12 * error_at_restart or since >= 0.2 * iteration)


@routine
def halpern_step(state: FloatArray, image: FloatArray, anchor: FloatArray, since: int) -> None:
    """Reflect the state through its image, and pull it a little towards the last restart."""
    pull = 1 / (since + 11)  # the textbook 1/(k + 2) needs a third more iterations here
    for j in range(state.size):
        state[j] = (1 - pull) * (2 * image[j] - state[j]) + pull * anchor[j]


@routine
def parts(state: FloatArray, n: int) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """Views of x (n,), A x, y and Aᵀ y (n,) in one vector, so that all four mix in one loop."""
    m = state.size // 2 - n
    return state[:n], state[n : n + m], state[n + m : n + 2 * m], state[n + 2 * m :]


@routine
def start_state(A: Operator, x0: FloatArray, y0: FloatArray) -> FloatArray:
    state = doubles(2 * (x0.size + y0.size))
    x, Ax, y, Aty = parts(state, x0.size)
    copy(x0, x)
    copy(y0, y)
    forward(A, x, Ax)
    adjoint(A, y, Aty)
    return state
