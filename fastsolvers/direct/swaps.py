"""Replacing one antenna at a time by the best of all the others, on sixteen starts at once.

The ascent sees only slopes. With few antennas in use, or with users who each hear only a few, the
antenna that helps is not the one with the largest slope, so these moves try every one. They judge
it in one of two ways:

- *coherently*, by the users' shortfalls below an aim, with the best of eight phases for it;
- as a *cover*, by Σ 1/g, where g is the SNR that the antennas could give a user alone.
"""

import numpy as np

from fastsolvers.core import IntArray, SingleArray
from fastsolvers.direct.ascent import Landscape
from fastsolvers.kernels.compiled import kernel, routine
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
_FAR = 1e30


@kernel
def swap_coherently(
    land: Landscape, swaps: int, aims: SingleArray, pools: IntArray, W: SingleArray
) -> None:
    """Make `swaps` moves from W (S, 2K) on `pools` (S, K), and leave the best point met in place.

    Slots are replaced in turn, and an antenna that has been used does not come back. `aims` (S,)
    are levels somewhat above those that the starts have reached.
    """
    (n, rows), k = land.adjoint.shape, land.k
    z, u, lack, inverse = column(rows), column(rows), column(rows // 2), column(rows // 2)
    used, choice, lowest = column(n), column(3), np.empty(WIDTH, np.float32)
    size = np.float32(1.0 if land.per_antenna else 1 / np.sqrt(k))
    for first in range(0, len(W), WIDTH):
        pool, x = pools[first : first + WIDTH].copy(), W[first : first + WIDTH].copy()
        z[:], used[:], lowest[:] = 0, 0, np.inf
        for m in range(rows // 2):
            aim = larger(load(aims, first // WIDTH) * land.need[m], 1e-8)
            store(inverse, m, 1 / (aim * aim))
        for j in range(k):
            _add(land.adjoint, pool, x, j, 1.0, z, u)
            for lane in range(WIDTH):
                used[pool[lane, j], lane] = _FAR
        for swap in range(swaps):
            j = swap % k
            _add(land.adjoint, pool, x, j, -1.0, z, u)
            _scan_coherently(land.adjoint, z, inverse, size, used, u, lack, choice)
            for lane in range(WIDTH):
                pool[lane, j], angle = int(choice[1, lane]), np.pi / 4 * choice[2, lane]
                x[lane, 2 * j], x[lane, 2 * j + 1] = size * np.cos(angle), size * np.sin(angle)
                used[pool[lane, j], lane] = _FAR
                if choice[0, lane] < min(lowest[lane], _FAR / 2):
                    lowest[lane] = choice[0, lane]
                    for i in range(k):
                        pools[first + lane, i] = pool[lane, i]
                    for i in range(2 * k):
                        W[first + lane, i] = x[lane, i]
            _add(land.adjoint, pool, x, j, 1.0, z, u)


@routine
def _add(
    adjoint: SingleArray,
    pool: IntArray,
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
        antenna = np.uint64(pool[lane, j])
        for i in range(len(z)):
            own[i, lane] = adjoint[antenna, i]
    a, b = load(weight, 0), load(weight, 1)
    for i in range(0, len(z), 2):
        p, q = load(own, i), load(own, i + 1)
        store(z, i, load(z, i) + p * a + q * b)
        store(z, i + 1, load(z, i + 1) + p * b - q * a)


@routine
def _scan_coherently(
    adjoint: SingleArray,
    z: SingleArray,
    inverse: SingleArray,
    size: np.float32,
    used: SingleArray,
    u: SingleArray,
    lack: SingleArray,
    choice: SingleArray,
) -> None:
    """The least Σ (1 − |z + c h|²/aim²)₊² over antennas and phases: its value and where."""
    for m in range(len(lack)):
        re, im, scale = load(z, 2 * m), load(z, 2 * m + 1), load(inverse, m)
        store(lack, m, 1 - scale * (re * re + im * im))
        store(u, 2 * m, 2 * size * scale * re)
        store(u, 2 * m + 1, 2 * size * scale * im)
    best, antenna, phase = every(_FAR), every(0), every(0)
    for n in range(len(adjoint)):
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = load(used, n)
        for m in range(len(lack)):
            p, q = adjoint[n, np.uint64(2 * m)], adjoint[n, np.uint64(2 * m + 1)]
            re, im = load(u, 2 * m), load(u, 2 * m + 1)
            base = load(lack, m) - size * size * (p * p + q * q) * load(inverse, m)
            along, across = re * p - im * q, im * p + re * q
            both, apart = _HALF_ROOT * (along + across), _HALF_ROOT * (across - along)
            s0, s4 = _charged(s0, base - along), _charged(s4, base + along)
            s1, s5 = _charged(s1, base - both), _charged(s5, base + both)
            s2, s6 = _charged(s2, base - across), _charged(s6, base + across)
            s3, s7 = _charged(s3, base - apart), _charged(s7, base + apart)
        for i, cost in enumerate((s0, s1, s2, s3, s4, s5, s6, s7)):
            antenna, phase = if_greater(best, cost, n, antenna), if_greater(best, cost, i, phase)
            best = smaller(cost, best)
    store(choice, 0, best)
    store(choice, 1, antenna)
    store(choice, 2, phase)


@routine
def _charged(cost: Lanes, shortfall: Lanes) -> Lanes:
    shortfall = larger(shortfall, 0)
    return cost + shortfall * shortfall


@kernel
def swap_to_cover(
    gains: SingleArray,
    per_antenna: bool,
    emptied: int,
    swaps: int,
    weights: SingleArray,
    pools: IntArray,
) -> None:
    """Refill the first `emptied` slots of `pools` (S, K) greedily, then make the other `swaps`.

    `gains` (N, M) adds up to √g per antenna and to g under sum power. `weights` (S, M) scale each
    user's 1/g. If there are no other swaps, the antenna that the first slot held stays out.
    """
    (n, users), k = gains.shape, pools.shape[1]
    own, rest, weight = np.zeros((k, users, WIDTH), np.float32), column(users), column(users)
    used, choice = column(n), column(1)
    for first in range(0, len(pools), WIDTH):
        pool = pools[first : first + WIDTH]
        own[:], used[:] = 0, 0
        for lane in range(WIDTH):
            used[pool[lane, 0], lane] = np.inf if emptied == swaps else 0
            for m in range(users):
                weight[m, lane] = weights[first + lane, m]
            for j in range(emptied, k):
                used[pool[lane, j], lane] = np.inf
                for m in range(users):
                    own[j, m, lane] = gains[pool[lane, j], m]
        for swap in range(swaps):
            j = swap % k
            if swap >= emptied:
                for lane in range(WIDTH):
                    used[pool[lane, j], lane] = 0
            for m in range(users):  # afresh, since taking a large gain off would leave rounding
                gathered = every(0)
                for i in range(k):
                    gathered += load(own, i * users + m) * min(abs(i - j), 1)
                store(rest, m, gathered)
            store(choice, 0, _scan_for_cover(gains, per_antenna, rest, weight, used))
            for lane in range(WIDTH):
                antenna = pool[lane, j] = int(choice[0, lane])
                used[antenna, lane] = np.inf
                for m in range(users):
                    own[j, m, lane] = gains[antenna, m]


@routine
def _scan_for_cover(
    gains: SingleArray, per_antenna: bool, rest: SingleArray, weight: SingleArray, used: SingleArray
) -> Lanes:
    best, antenna = every(np.inf), every(0)
    for n in range(len(gains)):
        cost = load(used, n)
        for m in range(len(rest)):
            gathered = load(rest, m) + gains[n, m]
            cost += load(weight, m) / (gathered * gathered if per_antenna else gathered)
        antenna, best = if_greater(best, cost, n, antenna), smaller(cost, best)
    return antenna
