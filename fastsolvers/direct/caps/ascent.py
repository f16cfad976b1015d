"""Ascent of (weakest amplitude) / (fullest limit), on a subset of the antennas in each lane.

The users have the weights of `direct/minimum.py`: their shortfalls below a threshold. The limits
have their excesses over a level, which is set so that the gradient leaves the scale of the point
alone. Multipliers follow both kinds of weight slowly, which removes the smoothing's bias.

The search runs this in single precision, and the last polish in double precision.
"""

from typing import NamedTuple

import numpy as np

from fastsolvers.core import IntArray
from fastsolvers.direct.ascent import Schedule
from fastsolvers.direct.caps import whitening
from fastsolvers.direct.caps.table import CapTable
from fastsolvers.direct.caps.whitening import TINY, Subsets
from fastsolvers.kernels.compiled import lanes_kernel, leaf
from fastsolvers.kernels.lanes import Lanes, if_greater, larger, largest, load, smaller, sqrt, store

_CURVATURE_DECAY = 0.9


class Iterates(NamedTuple):
    """The first four have two rows for each antenna, and the others one for each link."""

    v: np.ndarray
    ahead: np.ndarray
    gradient: np.ndarray
    best: np.ndarray
    earlier_norms: np.ndarray
    weights: np.ndarray
    multipliers: np.ndarray


def workspace(table: CapTable, places: int) -> tuple[Subsets, Iterates]:
    """The arrays of one thread's kernel."""
    users, limits, dtype = len(table.need), len(table.spans), table.columns.dtype
    height, links = 2 * (users * table.rows + limits), users + limits
    sizes = [places * height, limits, height, *[links] * 4, *[2 * places] * 4, *[links] * 3]
    memory = np.zeros(64 * (sum(sizes) + 1), np.uint8)
    lanes = memory[-memory.ctypes.data % 64 :][: 64 * sum(sizes)].view(dtype)
    arrays = np.split(lanes.reshape(sum(sizes), -1), np.cumsum(sizes)[:-1])
    return Subsets(*arrays[:7]), Iterates(*arrays[7:])


@lanes_kernel
def ascend_capped(
    table: CapTable,
    s: Subsets,
    it: Iterates,
    schedule: Schedule,
    tolerance: float,
    antennas: IntArray,
    X: np.ndarray,
    scores: np.ndarray,
) -> int:
    """Advance each start X (starts, 2K) on its `antennas`, in place. Returns the iterations.

    A start ends at the scale of its fullest limit. Its score predicts its final value. With a
    `tolerance`, the score is the value of the best point met, and the lanes stop once none of them
    can beat the best by that share.
    """
    width, iterations, users = s.A.shape[1], 0, len(table.need)
    first_limit = users * table.rows
    for first in range(0, len(X), width):
        whitening.gather_subsets(table, antennas[first:], s)
        whitening.deepen_caps(table, s)
        for lane in range(width):
            for j in range(X.shape[1]):
                it.v[j, lane] = X[first + lane, j]
        _clip_signals(table, s, it)
        whitening.whiten(s, first_limit)
        whitening.adjoint(s, it.ahead)  # the point whose limits' signals are nearest to those
        unit = whitening.normalise_users(table, s)
        score, steps = _ascend(table, s, it, schedule, tolerance, 1 / unit)
        store(scores, first // width, larger(score, 0))  # a start that broke down gets 0
        iterations += steps

        whitening.forward(s, it.best)
        whitening.signal_norms(table, s)
        fullest = _fullest(s, users)
        for j in range(X.shape[1]):  # The first budget's rows give x.
            store(it.v, j, load(s.z, 2 * (first_limit + len(table.depths)) + j) / fullest)
        for lane in range(width):
            for j in range(X.shape[1]):
                scale = table.block_scales[0, antennas[first + lane, j // 2]]
                X[first + lane, j] = it.v[j, lane] / scale
    return iterations


@leaf
def _clip_signals(table: CapTable, s: Subsets, it: Iterates) -> None:
    """Set z to the limits' signals under the start, each cut back to its limit."""
    users = len(table.need)
    whitening.forward(s, it.v)
    whitening.signal_norms(table, s)
    for link in range(len(s.norms)):
        store(s.powers, link, smaller(load(s.needs, link) / load(s.norms, link), 1))
    for m in range(users):
        store(s.powers, m, 0)
    _scale_signals(table, s)


@leaf
def _scale_signals(table: CapTable, s: Subsets) -> None:
    """Multiply each link's part of z by its entry of `s.powers`."""
    i = 0
    for link in range(len(s.powers)):
        for _ in range(2 * table.rows if link < len(table.need) else 2):
            store(s.z, i, load(s.z, i) * load(s.powers, link))
            i += 1


@leaf
def _fullest(s: Subsets, users: int) -> Lanes:
    fullest = 0 * load(s.labels, 0)
    for link in range(users, len(s.norms)):
        fullest = larger(fullest, load(s.norms, link) / load(s.needs, link))
    return fullest


@leaf
def _ascend(
    table: CapTable, s: Subsets, it: Iterates, schedule: Schedule, tolerance: float, unit: Lanes
) -> tuple[Lanes, int]:
    """Ascend from `it.ahead` to `it.best`. Returns the score, and the iterations."""
    users, links, entries = len(table.need), len(s.norms), len(it.v)
    zero = 0 * load(s.labels, 0)
    _normalise(it.ahead)
    for j in range(entries):
        store(it.v, j, load(it.ahead, j))
        store(it.best, j, load(it.ahead, j))
    for link in range(links):
        store(it.weights, link, 0)
        store(it.multipliers, link, 0)
    need_squares = threshold = level = score = zero
    for m in range(users):
        need_squares += load(s.needs, m) * load(s.needs, m)
    squared_step, curvature = zero + 1, zero + 1.5
    smoothing, last_smoothing = schedule.smoothing
    decay = (last_smoothing / smoothing) ** (1 / max(schedule.iterations - 1, 1))

    for iteration in range(schedule.iterations):
        whitening.forward(s, it.ahead)
        whitening.signal_norms(table, s)
        change = mean = zero
        for link in range(links):
            step = load(s.norms, link) - load(it.earlier_norms, link)
            change += if_greater(load(it.weights, link), 0, load(s.shares, link) * step * step, 0)
            store(it.earlier_norms, link, load(s.norms, link))
        if iteration == 0:
            for m in range(users):
                mean += load(s.needs, m) * load(s.norms, m)
            threshold = mean / need_squares
        rate = schedule.multiplier_rate
        shortfall = smoothing * need_squares * threshold
        threshold, need, signal = _weigh(s, it, 0, users, 1.0, shortfall, threshold, rate)
        level, prices, _ = _weigh(s, it, users, links, -1.0, signal, level, rate)
        _scale_signals(table, s)
        whitening.adjoint(s, it.gradient)

        estimate = unit * prices / need
        if tolerance > 0:
            score = _keep_best(s, it, users, unit, score)
            # With the users' phases held, no point of this size does better than this.
            squares = zero
            for j in range(entries):
                squares += load(it.gradient, j) * load(it.gradient, j)
            bound = estimate + unit * sqrt(squares) / (_fullest(s, users) * need)
            if largest(larger(bound, 0)) <= (1 + tolerance) * largest(score):
                return score, iteration + 1
        else:
            # A user who hears nothing upsets the estimate. No user gets more than its rows' norm.
            score = smaller(larger(estimate, 0), unit * np.sqrt(links - users))

        seen = schedule.curvature_factor * change / squared_step
        curvature = larger(larger(seen, _CURVATURE_DECAY * curvature), 2 * signal)
        for j in range(entries):
            store(it.gradient, j, load(it.ahead, j) + load(it.gradient, j) / curvature)
        _normalise(it.gradient)
        momentum = min(schedule.momentum, iteration / (iteration + 2))
        squared_step = zero + (1e-28 if tolerance > 0 else 1e-10)
        for j in range(entries):
            new = load(it.gradient, j)
            extrapolated = new + momentum * (new - load(it.v, j))
            step = extrapolated - load(it.ahead, j)
            squared_step += step * step
            store(it.v, j, new)
            store(it.ahead, j, extrapolated)
            if tolerance == 0:
                store(it.best, j, new)
        smoothing *= decay
    return score, schedule.iterations


@leaf
def _weigh(
    s: Subsets,
    it: Iterates,
    first: int,
    end: int,
    sign: float,
    total: Lanes,
    guess: Lanes,
    rate: float,
) -> tuple[Lanes, Lanes, Lanes]:
    """Weigh the users (`sign` 1) or the limits (−1), and put the gradient's factors in `s.powers`.

    A link's weight is (t · need − sign · norm + multiplier)₊. Newton's method finds the t at which
    a sum of the weights is `total`: the users' is taken with their needs, and the limits' with
    their norms. Returns t, Σ weight · need, and the users' Σ weight · norm.
    """
    zero = 0 * load(s.labels, 0)
    t = ceiling = guess
    for step in range(4):  # The first counts every link, which gives the highest that t can be.
        numerator, denominator = total, zero + TINY
        for link in range(first, end):
            norm, need = load(s.norms, link), load(s.needs, link)
            factor = need if sign > 0 else load(s.shares, link) * norm
            height = sign * norm - load(it.multipliers, link)
            if step:
                factor = if_greater(t * need, height, factor, 0)
            numerator += factor * height
            denominator += factor * need
        if step == 0:
            ceiling = numerator / denominator
        t = smaller(numerator / denominator if step else guess, ceiling)
    weighted_need, weighted_norm = zero + TINY, zero
    for link in range(first, end):
        norm, multiplier = load(s.norms, link), load(it.multipliers, link)
        need = load(s.needs, link)
        weight = larger(t * need - sign * norm + multiplier, 0)
        multiplier += rate * (weight - multiplier)
        store(it.weights, link, weight)
        store(it.multipliers, link, if_greater(multiplier, 1e-15, multiplier, 0))  # no subnormals
        store(s.powers, link, weight / norm if sign > 0 else 0 - smaller(weight / norm, 4))
        weighted_need += load(s.shares, link) * weight * need
        weighted_norm += weight * norm
    return t, weighted_need, weighted_norm


@leaf
def _keep_best(s: Subsets, it: Iterates, users: int, unit: Lanes, best: Lanes) -> Lanes:
    weakest = load(s.norms, 0) / load(s.needs, 0)
    for m in range(users):
        weakest = smaller(weakest, load(s.norms, m) / load(s.needs, m))
    value = unit * weakest / _fullest(s, users)
    for j in range(len(it.best)):
        store(it.best, j, if_greater(value, best, load(it.ahead, j), load(it.best, j)))
    return larger(value, best)


@leaf
def _normalise(v: np.ndarray) -> None:
    squares = load(v, 0) * load(v, 0) + TINY
    for j in range(1, len(v)):
        squares += load(v, j) * load(v, j)
    for j in range(len(v)):
        store(v, j, load(v, j) / sqrt(squares))
