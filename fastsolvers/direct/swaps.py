"""Replacing one antenna at a time by the best of all the others, on sixteen starts at once.

The ascent sees only gradients. With few antennas in use, or with users who each hear only a few,
the antenna that helps is not the one with the largest gradient. So these moves try every one, and
judge it in one of two ways:

- *coherently*, by the users' shortfalls below a target, with the best of eight phases for it;
- as a *cover*, by Σ 1/g, where g is the SNR that the antennas could give a user alone.
"""

import numpy as np

from fastsolvers.core import IntArray, SingleArray
from fastsolvers.direct.layout import KernelProblem
from fastsolvers.kernels.compiled import inlined, kernel, leaf, routine
from fastsolvers.kernels.lanes import (
    WIDTH,
    Lanes,
    column,
    every,
    if_greater,
    larger,
    load,
    smaller,
    store,
)

_HALF_ROOT = np.float32(np.sqrt(0.5))
_EXCLUDED = 1e30


@kernel
def swap_coherently(
    problem: KernelProblem,
    swaps: int,
    size: np.float32,
    targets: SingleArray,
    subsets: IntArray,
    W: SingleArray,
) -> None:
    """Make `swaps` moves from W (S, 2K) on `subsets` (S, K), and leave the best point met in place.

    Slots are replaced in turn, by an antenna of amplitude `size`. One that has been used does not
    come back. `targets` (S,) are somewhat above the values that the starts have reached.
    """
    n, parts = problem.adjoint.shape
    k, users = problem.k, len(problem.need)
    z, u = column(parts), column(parts)
    shortfalls, inverse = column(users), column(users)
    used, choice = column(n), column(3)
    lowest = np.empty(WIDTH, np.float32)
    for first in range(0, len(W), WIDTH):
        subset = subsets[first : first + WIDTH].copy()
        x = W[first : first + WIDTH].copy()
        _clear(z)
        _clear(used)
        store(lowest, 0, np.inf)
        for m in range(users):
            target = larger(load(targets, first // WIDTH) * problem.need[m], 1e-8)
            store(inverse, m, 1 / (target * target))
        for j in range(k):
            _add(problem.adjoint, subset, x, j, 1.0, z, u)
            for lane in range(WIDTH):
                used[subset[lane, j], lane] = _EXCLUDED
        for swap in range(swaps):
            j = swap % k
            _add(problem.adjoint, subset, x, j, -1.0, z, u)
            _scan_coherently(
                problem.adjoint, problem.rows, z, inverse, size, used, u, shortfalls, choice
            )
            for lane in range(WIDTH):
                subset[lane, j] = int(choice[1, lane])
                angle = np.pi / 4 * choice[2, lane]
                x[lane, 2 * j], x[lane, 2 * j + 1] = size * np.cos(angle), size * np.sin(angle)
                used[subset[lane, j], lane] = _EXCLUDED
                if choice[0, lane] < min(lowest[lane], _EXCLUDED / 2):
                    lowest[lane] = choice[0, lane]
                    for i in range(k):
                        subsets[first + lane, i] = subset[lane, i]
                    for i in range(2 * k):
                        W[first + lane, i] = x[lane, i]
            _add(problem.adjoint, subset, x, j, 1.0, z, u)


@routine
def _add(
    adjoint: SingleArray,
    subset: IntArray,
    x: SingleArray,
    j: int,
    sign: float,
    z: SingleArray,
    own: SingleArray,
) -> None:
    """Add slot j's part of the received signals to z, or take it off."""
    weight = column(2)
    for lane in range(WIDTH):
        weight[0, lane], weight[1, lane] = sign * x[lane, 2 * j], sign * x[lane, 2 * j + 1]
        antenna = np.uint64(subset[lane, j])
        for i in range(len(z)):
            own[i, lane] = adjoint[antenna, i]
    a, b = load(weight, 0), load(weight, 1)
    for i in range(0, len(z), 2):
        p, q = load(own, i), load(own, i + 1)
        store(z, i, load(z, i) + p * a + q * b)
        store(z, i + 1, load(z, i + 1) + p * b - q * a)


@leaf
def _scan_coherently(
    adjoint: SingleArray,
    rows: int,
    z: SingleArray,
    inverse: SingleArray,
    size: np.float32,
    used: SingleArray,
    u: SingleArray,
    shortfalls: SingleArray,
    choice: SingleArray,
) -> None:
    """The least Σ (1 − |z + c h|²/aim²)₊² over antennas and phases: its value and where."""
    for m in range(len(shortfalls)):
        scale = load(inverse, m)
        store(shortfalls, m, 1)
        for row in range(m * rows, (m + 1) * rows):
            re, im = load(z, 2 * row), load(z, 2 * row + 1)
            store(shortfalls, m, load(shortfalls, m) - scale * (re * re + im * im))
            store(u, 2 * row, 2 * size * scale * re)
            store(u, 2 * row + 1, 2 * size * scale * im)
    best = every(_EXCLUDED)
    antenna = phase = every(0)
    for n in range(len(adjoint)):
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = load(used, n)
        for m in range(len(shortfalls)):
            gain, along, across = _correlation(adjoint, n, u, m * rows)
            for row in range(m * rows + 1, (m + 1) * rows):
                more = _correlation(adjoint, n, u, row)
                gain, along, across = gain + more[0], along + more[1], across + more[2]
            base = load(shortfalls, m) - size * size * gain * load(inverse, m)
            both, apart = _HALF_ROOT * (along + across), _HALF_ROOT * (across - along)
            s0, s4 = _plus_squared(s0, base - along), _plus_squared(s4, base + along)
            s1, s5 = _plus_squared(s1, base - both), _plus_squared(s5, base + both)
            s2, s6 = _plus_squared(s2, base - across), _plus_squared(s6, base + across)
            s3, s7 = _plus_squared(s3, base - apart), _plus_squared(s7, base + apart)
        for i, cost in enumerate((s0, s1, s2, s3, s4, s5, s6, s7)):
            antenna, phase = if_greater(best, cost, n, antenna), if_greater(best, cost, i, phase)
            best = smaller(cost, best)
    store(choice, 0, best)
    store(choice, 1, antenna)
    store(choice, 2, phase)


@inlined
def _correlation(
    adjoint: SingleArray, antenna: int, u: SingleArray, row: int
) -> tuple[np.float32, Lanes, Lanes]:
    """The antenna's power gain on one row, and Re and Im of its product with u there."""
    p, q = adjoint[antenna, np.uint64(2 * row)], adjoint[antenna, np.uint64(2 * row + 1)]
    re, im = load(u, 2 * row), load(u, 2 * row + 1)
    return p * p + q * q, re * p - im * q, im * p + re * q


@leaf
def _clear(lanes: SingleArray) -> None:
    for row in range(lanes.size // WIDTH):
        store(lanes, row, 0)


@leaf
def _plus_squared(cost: Lanes, shortfall: Lanes) -> Lanes:
    shortfall = larger(shortfall, 0)
    return cost + shortfall * shortfall


@kernel
def swap_to_cover(
    gains: SingleArray,
    amplitudes_add: bool,
    emptied: int,
    swaps: int,
    weights: SingleArray,
    subsets: IntArray,
) -> None:
    """Refill the first `emptied` slots of `subsets` (S, K) greedily, then make the other `swaps`.

    `gains` (N, M) adds up to √g if `amplitudes_add`, and otherwise to g. `weights` (S, M) scale
    each user's 1/g. If there are no other swaps, the antenna that the first slot held stays out.
    """
    n, users = gains.shape
    k = subsets.shape[1]
    own = np.empty((k, users, WIDTH), np.float32)
    rest, weight = column(users), column(users)
    used, choice = column(n), column(1)
    for first in range(0, len(subsets), WIDTH):
        subset = subsets[first : first + WIDTH]
        _clear(own)
        _clear(used)
        for lane in range(WIDTH):
            used[subset[lane, 0], lane] = np.inf if emptied == swaps else 0
            for m in range(users):
                weight[m, lane] = weights[first + lane, m]
            for j in range(emptied, k):
                used[subset[lane, j], lane] = np.inf
                for m in range(users):
                    own[j, m, lane] = gains[subset[lane, j], m]
        for swap in range(swaps):
            j = swap % k
            if swap >= emptied:
                for lane in range(WIDTH):
                    used[subset[lane, j], lane] = 0
            for m in range(users):  # afresh, since taking a large gain off would leave rounding
                total_gain = every(0)
                for i in range(k):
                    total_gain += load(own, i * users + m) * min(abs(i - j), 1)
                store(rest, m, total_gain)
            store(choice, 0, _scan_for_cover(gains, amplitudes_add, rest, weight, used))
            for lane in range(WIDTH):
                antenna = subset[lane, j] = int(choice[0, lane])
                used[antenna, lane] = np.inf
                for m in range(users):
                    own[j, m, lane] = gains[antenna, m]


@leaf
def _scan_for_cover(
    gains: SingleArray,
    amplitudes_add: bool,
    rest: SingleArray,
    weight: SingleArray,
    used: SingleArray,
) -> Lanes:
    best, antenna = every(np.inf), every(0)
    for n in range(len(gains)):
        cost = load(used, n)
        for m in range(len(rest)):
            total_gain = load(rest, m) + gains[n, m]
            cost += load(weight, m) / (total_gain * total_gain if amplitudes_add else total_gain)
        antenna, best = if_greater(best, cost, n, antenna), smaller(cost, best)
    return antenna
