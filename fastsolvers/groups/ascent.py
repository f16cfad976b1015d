"""The kernel: stages of L-BFGS on the smooth objective, with the weights updated between them."""

import math
from typing import NamedTuple

from fastsolvers.core import FloatArray, IntArray
from fastsolvers.groups.curvature import Metric, apply_inverse, make_metric, refresh, removal_costs
from fastsolvers.groups.objective import Model, evaluate
from fastsolvers.groups.products import add_row, dot, set_row, vectors
from fastsolvers.kernels.compiled import kernel, routine
from fastsolvers.kernels.scratch import doubles, rows_of_doubles

_MEMORY = 6
_LEAST_WEIGHT = 1e-3  # of the mean: a weight of zero could never grow again
_BACKTRACKS = 30
# The rows of the work array. A slope that has been through the metric is "bent".
_POINT, _SLOPE, _BENT, _TRIAL, _TRIAL_SLOPE, _TRIAL_BENT, _DIRECTION, _REST = range(8)
_STEPS, _CHANGES, _BENT_CHANGES = 8, 8 + _MEMORY, 8 + 2 * _MEMORY


class Stages(NamedTuple):
    """For each stage: its sharpness, its most steps, and whether it refits the metric first."""

    sharpness: FloatArray
    steps: IntArray
    refit: IntArray
    tol: float  # a stage ends when a step promises less, in log SINR


@kernel
def ascend(
    H: FloatArray,
    groups: IntArray,
    demands: FloatArray,
    per_antenna: bool,
    chains: int,
    stages: Stages,
    W: FloatArray,
    user_weights: FloatArray,
    antenna_weights: FloatArray,
    costs: FloatArray,
) -> tuple[float, int, bool]:
    """Improve W and the weights in place, and fill `costs` by `removal_costs`.

    Returns the smooth value, the evaluations, and whether the last stage met its tolerance.
    """
    users, (count, _, n) = H.shape[0], W.shape
    z, each, other = vectors(users, count), rows_of_doubles(3, users), rows_of_doubles(2, n)
    weights, left = (user_weights, antenna_weights), (each[0], each[1], each[2], other[0], other[1])
    model = Model(H, groups, demands, per_antenna, chains, *weights, z, *left)
    metric, work = make_metric(users, n, count), rows_of_doubles(8 + 3 * _MEMORY, W.size)
    flat, value, evaluations, settled = W.reshape(1, W.size), 0.0, 0, False
    set_row(1.0, flat, 0, work, _POINT)
    for stage in range(stages.steps.size):
        _reweigh(user_weights, user_weights)
        _reweigh(antenna_weights, antenna_weights)
        value, used, settled = _stage(model, metric, work, stages, stage)
        evaluations += used
        _reweigh(model.user_shares, user_weights)
        _reweigh(model.antenna_shares, antenna_weights)
    set_row(1.0, work, _POINT, flat, 0)
    removal_costs(metric, W, costs)
    return value, evaluations, settled


@routine
def _reweigh(shares: FloatArray, weights: FloatArray) -> None:
    total = 0.0
    for i in range(weights.size):
        weights[i] = max(shares[i], _LEAST_WEIGHT / weights.size)
        total += weights[i]
    for i in range(weights.size):
        weights[i] /= total


@routine
def _stage(
    model: Model, metric: Metric, work: FloatArray, stages: Stages, stage: int
) -> tuple[float, int, bool]:
    """Ascend from the work array's point. The model is left evaluated at the last point."""
    sharpness, (count, _, n) = stages.sharpness[stage], metric.scaled.shape
    shaped, inverses, alphas = work.reshape(-1, count, 2, n), doubles(_MEMORY), doubles(_MEMORY)
    value, evaluations = evaluate(model, shaped[_POINT], sharpness, shaped[_SLOPE]), 1
    if stage == 0 or stages.refit[stage]:
        refresh(metric, model)
    apply_inverse(metric, shaped[_SLOPE], shaped[_BENT])
    pairs, gain = 0, 0.5 / sharpness
    for _ in range(stages.steps[stage]):
        _direction(work, pairs, gain, inverses, alphas)
        promise, length, trial = dot(work, _SLOPE, work, _DIRECTION), 1.0, -math.inf
        if not promise > stages.tol * (1.0 if pairs else 0.01):
            return value, evaluations, True
        for _ in range(_BACKTRACKS):
            set_row(1.0, work, _POINT, work, _TRIAL)
            add_row(length, work, _DIRECTION, work, _TRIAL)
            trial = evaluate(model, shaped[_TRIAL], sharpness, shaped[_TRIAL_SLOPE])
            evaluations += 1
            if trial >= value + 1e-4 * length * promise:
                break
            peak = 0.5 * length * promise / (value + length * promise - trial)
            length *= min(peak, 0.5) if peak > 0.1 else 0.1
        if not trial > value:
            evaluate(model, shaped[_POINT], sharpness, shaped[_SLOPE])
            return value, evaluations + 1, False
        apply_inverse(metric, shaped[_TRIAL_SLOPE], shaped[_TRIAL_BENT])
        bend = length * (promise - dot(work, _TRIAL_SLOPE, work, _DIRECTION))
        if bend > 1e-6 * length * promise:
            slot = pairs % _MEMORY
            set_row(length, work, _DIRECTION, work, _STEPS + slot)
            for old, new, row in (
                (_SLOPE, _TRIAL_SLOPE, _CHANGES),
                (_BENT, _TRIAL_BENT, _BENT_CHANGES),
            ):
                set_row(1.0, work, old, work, row + slot)
                add_row(-1.0, work, new, work, row + slot)
            inverses[slot], pairs = 1 / bend, pairs + 1
            gain = bend / abs(dot(work, _CHANGES + slot, work, _BENT_CHANGES + slot))
        else:  # the function curves upwards here, so the memory misleads and the step was timid
            pairs, gain = 0, 2 * gain
        for row in range(3):
            set_row(1.0, work, _TRIAL + row, work, _POINT + row)
        value = trial
    return value, evaluations, False


@routine
def _direction(
    work: FloatArray, pairs: int, gain: float, inverses: FloatArray, alphas: FloatArray
) -> None:
    """The two loops of L-BFGS. The bent rows stand in for a second use of the metric."""
    first = max(0, pairs - _MEMORY)
    set_row(1.0, work, _SLOPE, work, _REST)
    set_row(gain, work, _BENT, work, _DIRECTION)
    for pair in range(pairs - 1, first - 1, -1):
        slot = pair % _MEMORY
        alphas[slot] = inverses[slot] * dot(work, _STEPS + slot, work, _REST)
        add_row(-alphas[slot], work, _CHANGES + slot, work, _REST)
        add_row(-alphas[slot] * gain, work, _BENT_CHANGES + slot, work, _DIRECTION)
    for pair in range(first, pairs):
        slot = pair % _MEMORY
        beta = inverses[slot] * dot(work, _CHANGES + slot, work, _DIRECTION)
        add_row(alphas[slot] - beta, work, _STEPS + slot, work, _DIRECTION)
