"""The kernels that say which units to drop and which to add.

`gains` is units × users. A user's sum over the units in use is its SNR when served alone, or the
root of that if `amplitudes_add`.
"""

import math

from fastsolvers.core import ComplexArray, FloatArray, IntArray
from fastsolvers.direct.groups.ascent import GroupProblem
from fastsolvers.kernels.compiled import inlined, kernel
from fastsolvers.kernels.scratch import doubles


@kernel
def coverage_costs(
    gains: FloatArray, amplitudes_add: bool, units: IntArray, sinr: float
) -> FloatArray:
    """Find the most power, as a share of the budget, that each unit's loss would cost one user."""
    users = gains.shape[1]
    sums, costs = doubles(users), doubles(len(units))
    _add_up(gains, units, sums)
    for place in range(len(units)):
        for m in range(users):
            rest = max(sums[m] - gains[units[place], m], 0.0)
            more = sinr / _alone(rest, amplitudes_add) - sinr / _alone(sums[m], amplitudes_add)
            costs[place] = max(costs[place], more)
    return costs


@kernel
def least_share_kept(gains: FloatArray, units: IntArray, kept: IntArray) -> float:
    """Return the least share of its gain that any user keeps on the `kept` units."""
    users = gains.shape[1]
    before, after = doubles(users), doubles(users)
    _add_up(gains, units, before)
    _add_up(gains, kept, after)
    least = 1.0
    for m in range(users):
        least = min(least, after[m] / (before[m] + 1e-300))
    return least


@kernel
def gradient_powers(
    problem: GroupProblem, antennas: IntArray, W: ComplexArray, weights: FloatArray, noise: float
) -> FloatArray:
    """The squared norm of the gradient of Σ weights · log SINR, on each of all N antennas."""
    (users, n), n_groups = problem.H.shape, W.shape[1]
    z, gradient = doubles(2 * n_groups), doubles(2 * n_groups * n)
    for m in range(users):
        own = problem.groups[m]
        disturbance = noise
        for g in range(n_groups):
            received = 0j
            for j in range(len(antennas)):
                received += problem.H[m, antennas[j]] * W[j, g]
            z[2 * g], z[2 * g + 1] = received.real, received.imag
            disturbance += 0.0 if g == own else received.real**2 + received.imag**2
        signal = z[2 * own] ** 2 + z[2 * own + 1] ** 2 + 1e-300
        for g in range(n_groups):
            factor = weights[m] / (signal if g == own else -disturbance)
            real, imag = factor * z[2 * g], factor * z[2 * g + 1]
            for j in range(n):
                h = problem.H[m, j]
                gradient[2 * g * n + j] += real * h.real + imag * h.imag
                gradient[(2 * g + 1) * n + j] += imag * h.real - real * h.imag
    powers = doubles(n)
    for part in range(2 * n_groups):
        for j in range(n):
            powers[j] += gradient[part * n + j] ** 2
    return powers


@kernel
def swap_to_cover(gains: FloatArray, amplitudes_add: bool, units: IntArray) -> None:
    """Replace each of the units in turn, twice, by the one that gives the least Σ_m 1/SNR_m."""
    count, users = gains.shape
    rest, in_use = doubles(users), doubles(count)
    for unit in units:
        in_use[unit] = 1.0
    for turn in range(2 * len(units)):
        place = turn % len(units)
        in_use[units[place]] = 0.0
        for m in range(users):
            rest[m] = 0.0
        for unit in units:
            for m in range(users):
                rest[m] += in_use[unit] * gains[unit, m]
        least = math.inf
        for unit in range(count):
            cost = 0.0
            for m in range(users):
                cost += 1 / _alone(rest[m] + gains[unit, m], amplitudes_add)
            if cost < least and not in_use[unit]:
                least = cost
                units[place] = unit
        in_use[units[place]] = 1.0


@inlined
def _add_up(gains: FloatArray, units: IntArray, sums: FloatArray) -> None:
    for unit in units:
        for m in range(len(sums)):
            sums[m] += gains[unit, m]


@inlined
def _alone(total: float, amplitudes_add: bool) -> float:
    return max(total * total if amplitudes_add else total, 1e-300)
