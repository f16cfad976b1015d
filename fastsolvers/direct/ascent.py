"""Accelerated projected ascent of the smoothed minimum, sixteen starts at a time."""

from typing import NamedTuple

import numpy as np

from fastsolvers.core import IntArray, SingleArray
from fastsolvers.direct.hull import project
from fastsolvers.direct.products import gather, own_adjoint, own_forward, shared_product
from fastsolvers.direct.users import find_level, make_users, receive, weigh
from fastsolvers.kernels.compiled import kernel, routine
from fastsolvers.kernels.lanes import (
    WIDTH,
    Lanes,
    column,
    every,
    if_greater,
    larger,
    load,
    sqrt,
    store,
)

# Each start's step is 1/L. L follows the curvature seen along the last move, and sinks in between.
_FIRST_CURVATURE, _CURVATURE_DECAY = 1.5, 0.8


class Landscape(NamedTuple):
    """The problem in single precision, with unit budgets and rows of norm 1."""

    H: SingleArray  # (M, 2N), real and imaginary parts interleaved
    adjoint: SingleArray  # (N, 2M)
    need: SingleArray  # (M,): the weakest user's row norm over each user's
    k: int
    per_antenna: bool


class Schedule(NamedTuple):
    """`smoothing` and `hardness` each run from their first value to their second.

    Hardness adds a push along w. Below 0 it spreads w over the hull; above 0 it drives w to a
    corner, which is a beamformer on K antennas. `rate` is that of the users' multipliers, and a
    larger `caution` gives shorter steps.
    """

    iterations: int
    smoothing: tuple[float, float]
    hardness: tuple[float, float]
    momentum: float
    rate: float
    caution: float


@kernel
def ascend(
    land: Landscape,
    schedule: Schedule,
    pools: IntArray,
    W: SingleArray,
    scores: SingleArray,
    claims: SingleArray,
    pulls: SingleArray,
) -> None:
    """Advance the starts W (S, 2P) in place, each on its antennas in `pools` (S, P).

    S is a multiple of WIDTH, and pools of shape (S, 0) mean all antennas. `scores` (S,) receives
    each start's foretold level, `claims` (S, P) how hard each antenna asks to be kept, and `pulls`
    (S, 2M) the users' weighted phases.
    """
    size, rows = claims.shape[1], pulls.shape[1]
    own = np.empty((pools.shape[1], rows, WIDTH), np.float32)
    x, asked, z = column(2 * size), column(size), column(rows)
    for first in range(0, W.shape[0], WIDTH):
        gather(land.adjoint, pools[first : first + WIDTH], own)
        for lane in range(WIDTH):
            for j in range(2 * size):
                x[j, lane] = W[first + lane, j]
        store(scores, first // WIDTH, _climb(land, schedule, own, x, asked, z))
        for lane in range(WIDTH):
            for j in range(2 * size):
                W[first + lane, j] = x[j, lane]
            for j in range(size):
                claims[first + lane, j] = asked[j, lane]
            for i in range(rows):
                pulls[first + lane, i] = z[i, lane]


@routine
def _climb(
    land: Landscape,
    schedule: Schedule,
    own: SingleArray,
    x: SingleArray,
    asked: SingleArray,
    z: SingleArray,
) -> Lanes:
    entries, shared = x.shape[0], own.size == 0
    users, unit, total = make_users(land.need, own)
    ahead, v, given = column(entries), column(entries), column(entries // 2)
    project(x, asked, given, land.k, land.per_antenna, every(0.05))
    level, moved, norm, score = every(0), every(1), every(1e-20), every(0)
    for j in range(entries):
        store(ahead, j, load(x, j))
        norm += load(x, j) * load(x, j)
    curvature = every(_FIRST_CURVATURE * min(1.0, 4 * land.k / entries))
    (smoothing, last), (soft, hard) = schedule.smoothing, schedule.hardness
    cooling = (last / smoothing) ** (1 / max(schedule.iterations - 1, 1))
    for iteration in range(schedule.iterations):
        if shared:
            shared_product(land.H, ahead, z)
        else:
            own_forward(own, ahead, z)
        change, reach = receive(users, z)
        seen = schedule.caution * change / moved
        curvature = larger(larger(seen, _CURVATURE_DECAY * curvature), 1e-3)
        level = find_level(users, level, reach, total, smoothing, 3 if iteration < 2 else 2)
        pull, mass = weigh(users, level, schedule.rate, z)
        if shared:
            shared_product(land.adjoint, z, v)
        else:
            own_adjoint(own, z, v)

        done = iteration / schedule.iterations
        hardness, step = soft + (hard - soft) * done * done * done, 1 / curvature
        push = 1 + hardness * step * pull / norm
        for j in range(entries):
            store(v, j, push * load(ahead, j) + step * load(v, j))
        project(v, asked, given, land.k, land.per_antenna, step * pull * (1 + hardness) + 1e-12)

        momentum = min(schedule.momentum, iteration / (iteration + 2))
        moved, norm = every(1e-10), every(1e-20)
        for j in range(entries):
            new = load(v, j)
            further = new + momentum * (new - load(x, j))
            move = further - load(ahead, j)
            store(x, j, new)
            store(ahead, j, further)
            moved, norm = moved + move * move, norm + new * new
        smoothing, score = smoothing * cooling, unit * pull / mass
    return if_greater(score, 0, score, 0)  # a start that broke down ranks last


@kernel
def antenna_pulls(adjoint: SingleArray, pulls: SingleArray, sizes: SingleArray) -> None:
    """sizes (S, N) = |Hᴴ pulls| over its mean. Not by BLAS, whose rounding varies with threads."""
    (n, rows), mean = adjoint.shape, column(1)
    z, gradient, size = column(rows), column(2 * n), column(n)
    for first in range(0, len(pulls), WIDTH):
        for lane in range(WIDTH):
            for i in range(rows):
                z[i, lane] = pulls[first + lane, i]
        shared_product(adjoint, z, gradient)
        store(mean, 0, 1e-30)
        for j in range(n):
            re, im = load(gradient, 2 * j), load(gradient, 2 * j + 1)
            store(size, j, sqrt(re * re + im * im))
            store(mean, 0, load(mean, 0) + load(size, j) / n)
        for lane in range(WIDTH):
            for j in range(n):
                sizes[first + lane, j] = size[j, lane] / mean[0, lane]
