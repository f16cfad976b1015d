"""Algorithm 2 of arXiv 2003.02240: the prox of the smoothed maximum, by accelerated gradient."""

from typing import NamedTuple

import numpy as np

from fastsolvers.core import FloatArray, IntArray
from fastsolvers.kernels.compiled import inlined
from fastsolvers.sca.subsolvers.paper_stopping import Terms, barely_changed
from fastsolvers.sca.subsolvers.paper_vectors import (
    exponentials,
    filled,
    lanes_in,
    largest_entry,
    load,
    multiply,
    multiply_transposed,
    store,
    total,
)


class Smoothing(NamedTuple):
    """The constants of (34) and (36), in the subproblem's units."""

    rho: float
    mu: float
    lipschitz: float
    log_users: float
    accuracy: float  # of the objective, when stopping on the gap
    max_iterations: int


class Workspace(NamedTuple):
    """The inner loop's arrays. All but `x` and `listed` are by user. K is Q Qᵀ, or is empty."""

    gram: FloatArray
    centre_values: FloatArray  # Q centre + b
    Qd: FloatArray
    u: FloatArray
    Ku: FloatArray
    u_ahead: FloatArray
    Ku_ahead: FloatArray
    values: FloatArray
    values_ahead: FloatArray
    weights: FloatArray
    K_weights: FloatArray
    x: FloatArray
    listed: IntArray


@inlined
def _smoothed_maximum(values: FloatArray, smoothing: Smoothing) -> float:
    """Compute the smoothed maximum (33). This overwrites the values."""
    top = largest_entry(values)
    weight = exponentials(values, top, 1 / smoothing.mu, values)
    return float(top + smoothing.mu * (np.log(weight) - smoothing.log_users))


@inlined
def smoothed_prox(
    Q: FloatArray, terms: Terms, smoothing: Smoothing, work: Workspace, d_norm2: float
) -> float:
    """Minimise (34) from centre + d, given work.centre_values, work.Qd and ‖d‖².

    Every iterate is centre + a d − Qᵀu. Following a, u and K u takes the printed steps at M²
    operations each instead of 4MN. Returns the last a, and leaves u and K u in the workspace, with
    the last soft maximum, not normalised, in its weights.
    """
    rho, mu = smoothing.rho, smoothing.mu
    root = np.sqrt(1 / (rho * smoothing.lipschitz))
    momentum = (1 - root) / (1 + root)
    decay = 1 - 1 / (rho * smoothing.lipschitz)
    a = a_ahead = 1.0
    for j in range(lanes_in(work.u)):
        store(work.u, j, 0.0)
        store(work.Ku, j, 0.0)
        store(work.u_ahead, j, 0.0)
        store(work.Ku_ahead, j, 0.0)
        store(work.values_ahead, j, load(work.centre_values, j) + load(work.Qd, j))
        store(work.values, j, load(work.values_ahead, j))
    value = _smoothed_maximum(work.values, smoothing) + d_norm2 / (2 * rho)

    top = largest_entry(work.values_ahead)
    weight = exponentials(work.values_ahead, top, 1 / mu, work.weights)
    for _ in range(smoothing.max_iterations):
        if len(work.gram):
            multiply_transposed(work.gram, work.weights, work.K_weights, work.listed)
        else:
            multiply_transposed(Q, work.weights, work.x, work.listed)
            multiply(Q, work.x, work.K_weights)

        gradient_norm2 = np.inf
        if not terms.stops_on_change:
            gradient_norm2 = _gradient_norm2(work, rho, 1 / weight, a_ahead, d_norm2)
        a_next = decay * a_ahead
        a_ahead = a_next + momentum * (a_next - a)
        a = a_next
        step = 1 / (smoothing.lipschitz * weight)
        distances = filled(work.u, 0.0)
        for j in range(lanes_in(work.u)):
            u = load(work.u_ahead, j) * decay + load(work.weights, j) * step
            Ku = load(work.Ku_ahead, j) * decay + load(work.K_weights, j) * step
            Ku_ahead = Ku + (Ku - load(work.Ku, j)) * momentum
            store(work.u_ahead, j, u + (u - load(work.u, j)) * momentum)
            store(work.Ku_ahead, j, Ku_ahead)
            store(work.u, j, u)
            store(work.Ku, j, Ku)
            Qd = load(work.Qd, j)
            store(work.values_ahead, j, load(work.centre_values, j) + Qd * a_ahead - Ku_ahead)
            store(work.values, j, load(work.centre_values, j) + Qd * a - Ku)
            distances = distances + u * (Ku - Qd * (2 * a))
        top = largest_entry(work.values_ahead)
        weight = exponentials(work.values_ahead, top, 1 / mu, work.weights)

        if terms.stops_on_change:
            previous = value
            distance2 = a * a * d_norm2 + total(distances)
            value = _smoothed_maximum(work.values, smoothing) + distance2 / (2 * rho)
            if barely_changed(value, previous, terms.tol):
                break
        elif rho * gradient_norm2 / 2 <= smoothing.accuracy:  # the error, by strong convexity
            break
    return a


@inlined
def _gradient_norm2(
    work: Workspace, rho: float, normaliser: float, a: float, d_norm2: float
) -> float:
    """The squared norm of the gradient of (34) at the extrapolated point."""
    sums = filled(work.u, 0.0)
    for j in range(lanes_in(work.u)):
        excess = load(work.weights, j) * normaliser - load(work.u_ahead, j) * (1 / rho)
        K_excess = load(work.K_weights, j) * normaliser - load(work.Ku_ahead, j) * (1 / rho)
        sums = sums + excess * (K_excess + load(work.Qd, j) * (2 * a / rho))
    return float((a / rho) ** 2 * d_norm2 + total(sums))
