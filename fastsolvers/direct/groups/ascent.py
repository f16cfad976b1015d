"""The kernel: stages of L-BFGS on the smooth objective, with the weights updated between them."""

import math
from typing import Any, NamedTuple, cast

import numpy as np

from fastsolvers.core import ComplexArray, FloatArray, IntArray
from fastsolvers.direct.groups.objective import Objective, evaluate
from fastsolvers.direct.groups.preconditioner import (
    Preconditioner,
    make_preconditioner,
    precondition,
    refit,
    removal_costs,
)
from fastsolvers.direct.groups.products import add_scaled, dot, lanes_for, set_scaled, vectors
from fastsolvers.kernels.compiled import inlined, kernel, routine
from fastsolvers.kernels.lanes import DOUBLE_WIDTH
from fastsolvers.kernels.scratch import doubles

_MEMORY = 6
_LEAST_WEIGHT = 1e-3  # of the mean: a weight of zero could never grow again
_BACKTRACKS = 30
# The beamformers in the work array. Plain integers would each compile a routine anew.
(
    _POINT,
    _GRADIENT,
    _PRECONDITIONED,
    _TRIAL,
    _TRIAL_GRADIENT,
    _TRIAL_PRECONDITIONED,
    _DIRECTION,
    _REMAINDER,
    _STEPS,
) = cast(list[int], np.arange(9))
_CHANGES = _STEPS + _MEMORY  # of the gradient, over each step in the memory
_PRECONDITIONED_CHANGES = _CHANGES + _MEMORY
_WORK = _PRECONDITIONED_CHANGES + _MEMORY


class GroupProblem(NamedTuple):
    """The whole problem as the kernel reads it, scaled so that every block's limit is 1."""

    H: ComplexArray
    groups: IntArray
    demands: FloatArray
    blocks: IntArray


class Schedule(NamedTuple):
    """For each stage: its sharpness, its most steps, and whether it refits the preconditioner."""

    sharpness: FloatArray
    steps: IntArray
    refit: IntArray
    tol: float  # a stage ends when a step promises less, in log SINR


@kernel
def ascend(
    problem: GroupProblem,
    schedule: Schedule,
    antennas: IntArray,
    max_blocks: int,
    W: ComplexArray,
    user_weights: FloatArray,
    block_weights: FloatArray,
    costs: FloatArray,
) -> tuple[float, int, bool]:
    """Improve W (antennas × groups) and the weights in place, and fill `costs` by `removal_costs`.

    `block_weights` has an entry for every block of the problem, and 0 for one that has no weight
    yet. Returns the smooth value, the evaluations, and whether the last stage met its tolerance.
    The value is −∞ if W is zero, if a user hears none of the antennas, or if the ascent broke down.
    """
    users, (n, n_groups) = len(problem.H), W.shape
    H, work = vectors(users, n), vectors(_WORK * n_groups, n)
    peak = 0.0
    for j in range(n):
        for g in range(n_groups):
            peak = max(peak, abs(W[j, g].real), abs(W[j, g].imag))
    for j in range(n):
        for g in range(n_groups):
            work[g, 0, j], work[g, 1, j] = W[j, g].real / peak, W[j, g].imag / peak
    for m in range(users):
        hears = False
        for j in range(n):
            entry = problem.H[m, antennas[j]]
            H[m, 0, j], H[m, 1, j] = entry.real, entry.imag
            hears |= entry != 0
        if not (hears and peak > 0):
            return -math.inf, 0, False

    place_of_block, blocks = np.zeros(len(block_weights), np.int64), np.zeros(n, np.int64)
    present = 0
    for j in range(n):
        block = problem.blocks[antennas[j]]
        if place_of_block[block] == 0:
            present += 1
            place_of_block[block] = present
        blocks[j] = place_of_block[block] - 1
    f = Objective(
        H=H,
        groups=problem.groups,
        n_groups=n_groups,
        demands=problem.demands,
        blocks=blocks,
        max_blocks=max_blocks,
        user_weights=doubles(users),
        block_weights=doubles(present),
        z=vectors(users, n_groups),
        signal=doubles(users),
        disturbance=doubles(users),
        user_shares=doubles(users),
        block_shares=doubles(present),
        block_prices=doubles(present),
        prices=doubles(lanes_for(n) * DOUBLE_WIDTH),
    )
    for j in range(n):
        f.block_shares[blocks[j]] = block_weights[problem.blocks[antennas[j]]] or 1 / present
    for m in range(users):
        f.user_shares[m] = user_weights[m]

    preconditioner = make_preconditioner(users, n, n_groups)
    value, evaluations, converged = 0.0, 0, False
    for stage in range(len(schedule.steps)):
        _update_weights(f.user_shares, f.user_weights)
        _update_weights(f.block_shares, f.block_weights)
        value, used, converged = _run_stage(f, preconditioner, work, schedule, stage)
        evaluations += used
    removal_costs(preconditioner, work, costs)
    _update_weights(f.user_shares, user_weights)
    _update_weights(f.block_shares, f.block_weights)
    for block in range(len(block_weights)):
        place = place_of_block[block]
        block_weights[block] = f.block_weights[place - 1] if place else 0.0
    check = value
    for j in range(n):
        for g in range(n_groups):
            W[j, g] = complex(work[g, 0, j], work[g, 1, j])
            check += work[g, 0, j] + work[g, 1, j]
    return value if math.isfinite(check) else -math.inf, evaluations, converged


@routine
def _update_weights(shares: FloatArray, weights: FloatArray) -> None:
    total = 0.0
    for i in range(weights.size):
        weights[i] = max(shares[i], _LEAST_WEIGHT / weights.size)
        total += weights[i]
    for i in range(weights.size):
        weights[i] /= total


@routine
def _run_stage(
    f: Objective, preconditioner: Preconditioner, work: FloatArray, schedule: Schedule, stage: int
) -> tuple[float, int, bool]:
    """Ascend from the work array's point. The objective is left evaluated at the last point."""
    sharpness = schedule.sharpness[stage]
    lanes = 2 * f.n_groups * lanes_for(len(f.blocks))
    inverse_curvatures, alphas = doubles(len(work)), doubles(len(work))
    value = evaluate(f, work, _POINT, _GRADIENT, sharpness)
    evaluations = 1
    if stage == 0 or schedule.refit[stage]:
        refit(preconditioner, f)
    precondition(preconditioner, work, _GRADIENT, _PRECONDITIONED)
    pairs: Any = np.int64(0)
    step_size = 0.5 / sharpness
    for _ in range(schedule.steps[stage]):
        _find_direction(work, lanes, pairs, step_size, inverse_curvatures, alphas)
        slope = dot(work, _GRADIENT, _DIRECTION, lanes)
        if not slope > schedule.tol * (1.0 if pairs else 0.01):
            return value, evaluations, True
        length = 1.0
        trial = -math.inf
        for _ in range(_BACKTRACKS):
            add_scaled(work, _POINT, length, _DIRECTION, _TRIAL, lanes)
            trial = evaluate(f, work, _TRIAL, _TRIAL_GRADIENT, sharpness)
            evaluations += 1
            if trial >= value + 1e-4 * length * slope:
                break
            parabola_peak = 0.5 * length * slope / (value + length * slope - trial)
            length *= min(parabola_peak, 0.5) if parabola_peak > 0.1 else 0.1
        if not trial > value:
            evaluate(f, work, _POINT, _GRADIENT, sharpness)
            return value, evaluations + 1, False
        precondition(preconditioner, work, _TRIAL_GRADIENT, _TRIAL_PRECONDITIONED)
        curvature = length * (slope - dot(work, _TRIAL_GRADIENT, _DIRECTION, lanes))
        if curvature > 1e-6 * length * slope:
            slot = pairs % _MEMORY
            change, preconditioned = _CHANGES + slot, _PRECONDITIONED_CHANGES + slot
            set_scaled(work, length, _DIRECTION, _STEPS + slot, lanes)
            add_scaled(work, _GRADIENT, -1.0, _TRIAL_GRADIENT, change, lanes)
            add_scaled(work, _PRECONDITIONED, -1.0, _TRIAL_PRECONDITIONED, preconditioned, lanes)
            inverse_curvatures[slot] = 1 / curvature
            pairs += 1
            step_size = curvature / abs(dot(work, change, preconditioned, lanes))
        else:  # the function curves upwards here, so the memory misleads and the step was too short
            pairs = np.int64(0)
            step_size *= 2
        for i in range(3):  # the point, its gradient, and that preconditioned
            set_scaled(work, 1.0, _TRIAL + i, _POINT + i, lanes)
        value = trial
    return value, evaluations, False


@inlined
def _find_direction(
    work: FloatArray,
    lanes: int,
    pairs: int,
    step_size: float,
    inverse_curvatures: FloatArray,
    alphas: FloatArray,
) -> None:
    """Run the two loops of L-BFGS. Stored products save a second use of the preconditioner."""
    first = max(0, pairs - _MEMORY)
    set_scaled(work, 1.0, _GRADIENT, _REMAINDER, lanes)
    set_scaled(work, step_size, _PRECONDITIONED, _DIRECTION, lanes)
    for pair in range(pairs - 1, first - 1, -1):
        slot = pair % _MEMORY
        alphas[slot] = inverse_curvatures[slot] * dot(work, _STEPS + slot, _REMAINDER, lanes)
        add_scaled(work, _REMAINDER, -alphas[slot], _CHANGES + slot, _REMAINDER, lanes)
        factor = -alphas[slot] * step_size
        add_scaled(work, _DIRECTION, factor, _PRECONDITIONED_CHANGES + slot, _DIRECTION, lanes)
    for pair in range(first, pairs):
        slot = pair % _MEMORY
        beta = inverse_curvatures[slot] * dot(work, _CHANGES + slot, _DIRECTION, lanes)
        add_scaled(work, _DIRECTION, alphas[slot] - beta, _STEPS + slot, _DIRECTION, lanes)
