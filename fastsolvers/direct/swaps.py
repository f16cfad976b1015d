"""Replacing one antenna at a time by the best of all the others, on sixteen starts at once.

The ascent sees only gradients. With few antennas in use, the antenna that helps is often not the
one with the largest gradient. So this move tries every antenna, and judges it by how far it leaves
the users below a target.
"""

import numpy as np

from fastsolvers.core import SingleArray
from fastsolvers.direct.layout import KernelProblem
from fastsolvers.direct.products import gather, shared_product
from fastsolvers.direct.starts import Starts, copy_rows
from fastsolvers.kernels.compiled import inlined, leaf, routine
from fastsolvers.kernels.lanes import (
    WIDTH,
    Lanes,
    column,
    every,
    if_greater,
    larger,
    load,
    smaller,
    sqrt,
    store,
)

_EXCLUDED = 1e30
_HALF_ROOT = 0.5**0.5
_NEARLY_SHORT = 0.25  # a user this far above its target still has a say in the new antenna's phase


@routine
def swap_coherently(
    problem: KernelProblem, swaps: int, phases: int, size: float, targets: Lanes, starts: Starts
) -> None:
    """Make `swaps` replacements in each start, and leave it at the best point that was met.

    The places are refilled in turn, each by an antenna of amplitude `size`. An antenna that has
    been used does not come back. `targets` are somewhat above the values of the starts.
    """
    adjoint, k, users = problem.adjoint, problem.k, len(problem.need)
    n, parts = adjoint.shape
    units, x = column(k), column(2 * k)
    copy_rows(starts.units, units)
    copy_rows(starts.x, x)
    z, u, own, directions = column(parts), column(parts), column(parts), column(2 * n)
    shortfalls, inverse, used = column(users), column(users), column(n)
    for m in range(users):
        target = larger(targets * problem.need[m], 1e-8)
        store(inverse, m, 1 / (target * target))
    for place in range(k):
        _add_signal(adjoint, units, x, place, 1.0, z, own, used)
    lowest = every(_EXCLUDED / 2)
    for swap in range(swaps):
        place = swap % k
        _add_signal(adjoint, units, x, place, -1.0, z, own, used)
        _measure_shortfalls(problem.rows, z, inverse, size, shortfalls, u, own)
        shared_product(adjoint, own, directions)
        cost, antenna, re, im = _best_antenna(
            adjoint, problem.rows, phases, shortfalls, inverse, size, u, directions, used
        )
        store(units, place, antenna)
        store(x, 2 * place, size * re)
        store(x, 2 * place + 1, size * im)
        _add_signal(adjoint, units, x, place, 1.0, z, own, used)
        _keep_if_lower(cost, lowest, units, starts.units)
        _keep_if_lower(cost, lowest, x, starts.x)
        lowest = smaller(cost, lowest)


@leaf
def _add_signal(
    adjoint: SingleArray,
    units: SingleArray,
    x: SingleArray,
    place: int,
    sign: float,
    z: SingleArray,
    own: SingleArray,
    used: SingleArray,
) -> None:
    """Add to z what the users receive from this place, or take it off. Mark its antenna as used."""
    gather(adjoint, 1, units[place:], own[:0], own)
    for lane in range(WIDTH):
        used[np.int64(units[place, lane]), lane] = _EXCLUDED
    a, b = sign * load(x, 2 * place), sign * load(x, 2 * place + 1)
    for i in range(0, len(z), 2):
        p, q = load(own, i), load(own, i + 1)
        store(z, i, load(z, i) + p * a + q * b)
        store(z, i + 1, load(z, i + 1) + p * b - q * a)


@leaf
def _measure_shortfalls(
    rows: int,
    z: SingleArray,
    inverse: SingleArray,
    size: float,
    shortfalls: SingleArray,
    u: SingleArray,
    weighted: SingleArray,
) -> None:
    """Fill in each user's shortfall 1 − ‖z‖²/target², and the rate u at which a signal lowers it.

    `weighted` receives u times the shortfall. Hᴴ times that gives each antenna's best phase, to
    first order.
    """
    for m in range(len(shortfalls)):
        scale, shortfall = load(inverse, m), every(1)
        for i in range(2 * m * rows, 2 * (m + 1) * rows):
            shortfall -= scale * load(z, i) * load(z, i)
        store(shortfalls, m, shortfall)
        for i in range(2 * m * rows, 2 * (m + 1) * rows):
            store(u, i, 2 * size * scale * load(z, i))
            store(weighted, i, load(u, i) * larger(shortfall + _NEARLY_SHORT, 0))


@leaf
def _best_antenna(
    adjoint: SingleArray,
    rows: int,
    phases: int,
    shortfalls: SingleArray,
    inverse: SingleArray,
    size: float,
    u: SingleArray,
    directions: SingleArray,
    used: SingleArray,
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Find the antenna that leaves the least Σ shortfall₊², at the phase of its direction.

    With 3 `phases`, it also tries 45° to each side.
    It returns that sum, the antenna, and the real and imaginary parts of the phase.
    """
    best = every(_EXCLUDED)
    antenna = best_re = best_im = every(0)
    power = np.float32(size * size)
    for n in range(len(adjoint)):
        re, im = load(directions, 2 * n) + 1e-15, load(directions, 2 * n + 1)
        scale = 1 / sqrt(re * re + im * im)
        re, im = re * scale, im * scale
        for phase in range(phases):
            if phase:  # It turns by 45° to one side, and then by 90° back.
                cosine, sine = (_HALF_ROOT, _HALF_ROOT) if phase == 1 else (0.0, -1.0)
                re, im = cosine * re - sine * im, cosine * im + sine * re
            cost = load(used, n)
            for m in range(len(shortfalls)):
                gain, along, across = _correlation(adjoint, n, u, m * rows)
                for row in range(m * rows + 1, (m + 1) * rows):
                    more = _correlation(adjoint, n, u, row)
                    gain, along, across = gain + more[0], along + more[1], across + more[2]
                left = load(shortfalls, m) - power * gain * load(inverse, m)
                left = larger(left - re * along - im * across, 0)
                cost += left * left
            antenna = if_greater(best, cost, n, antenna)
            best_re, best_im = (
                if_greater(best, cost, re, best_re),
                if_greater(best, cost, im, best_im),
            )
            best = smaller(cost, best)
    return best, antenna, best_re, best_im


@inlined
def _correlation(
    adjoint: SingleArray, antenna: int, u: SingleArray, row: int
) -> tuple[np.float32, Lanes, Lanes]:
    """The antenna's power gain on one row, and Re and Im of its product with u there."""
    p, q = adjoint[antenna, np.uint64(2 * row)], adjoint[antenna, np.uint64(2 * row + 1)]
    re, im = load(u, 2 * row), load(u, 2 * row + 1)
    return p * p + q * q, re * p - im * q, im * p + re * q


@leaf
def _keep_if_lower(cost: Lanes, lowest: Lanes, new: SingleArray, kept: SingleArray) -> None:
    for row in range(len(new)):
        store(kept, row, if_greater(lowest, cost, load(new, row), load(kept, row)))
