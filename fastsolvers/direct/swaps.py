"""Replacing one antenna at a time by the best of all the others, on sixteen starts at once.

The ascent sees only gradients. With few antennas in use, the antenna that helps is often not the
one with the largest gradient. So this move judges antennas by a cost: how far they leave the users
below a target. It estimates the cost of every antenna, and works it out for the most promising.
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
    problem: KernelProblem,
    swaps: int,
    shortlist: int,
    phases: int,
    size: float,
    targets: Lanes,
    starts: Starts,
) -> None:
    """Make `swaps` replacements in each start, and leave it at the best point that was met.

    The places are refilled in turn, each by an antenna of amplitude `size`. An antenna that has
    been used does not come back. `targets` are somewhat above the values of the starts. The cost is
    worked out for a `shortlist` of antennas, at 1 or 3 `phases` each.
    """
    adjoint, k, users = problem.adjoint, problem.k, len(problem.need)
    n, parts = adjoint.shape
    units, x = column(k), column(2 * k)
    copy_rows(starts.units, units)
    copy_rows(starts.x, x)
    z, u, own, directions = column(parts), column(parts), column(parts), column(2 * n)
    shortfalls, inverse, used = column(users), column(users), column(n)
    gain_costs, estimates, candidate = column(users), column(n), column(4)
    for m in range(users):
        target = larger(targets * problem.need[m], 1e-8)
        store(inverse, m, 1 / (target * target))
    for place in range(k):
        _add_signal(adjoint, units, x, place, 1.0, z, own, used)
    lowest = every(_EXCLUDED / 2)
    for swap in range(swaps):
        place = swap % k
        _add_signal(adjoint, units, x, place, -1.0, z, own, used)
        _measure_shortfalls(problem.rows, z, inverse, size, shortfalls, u, own, gain_costs)
        shared_product(adjoint, own, directions)
        _estimate_costs(adjoint, problem.rows, gain_costs, directions, used, estimates)
        cost = every(_EXCLUDED)
        for _ in range(shortlist):
            _take_most_promising(estimates, directions, candidate)
            gather(adjoint, 1, candidate, own[:0], own)
            for turn in range(phases):
                re, im = _turned(load(candidate, 1), load(candidate, 2), turn)
                new = _cost(problem.rows, shortfalls, inverse, size, u, own, re, im)
                new += load(candidate, 3)
                store(units, place, if_greater(cost, new, load(candidate, 0), load(units, place)))
                store(x, 2 * place, if_greater(cost, new, size * re, load(x, 2 * place)))
                store(x, 2 * place + 1, if_greater(cost, new, size * im, load(x, 2 * place + 1)))
                cost = smaller(new, cost)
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
    gain_costs: SingleArray,
) -> None:
    """Fill in each user's shortfall 1 − ‖z‖²/target², and the rate u at which a signal lowers it.

    `weighted` receives u times the shortfall. Hᴴ times that gives each antenna's best phase, to
    first order. `gain_costs` is what an antenna's power gain to the user adds to the cost, on
    average over the phases.
    """
    for m in range(len(shortfalls)):
        scale, shortfall = load(inverse, m), every(1)
        for i in range(2 * m * rows, 2 * (m + 1) * rows):
            shortfall -= scale * load(z, i) * load(z, i)
        store(shortfalls, m, shortfall)
        weight, is_short = larger(shortfall + _NEARLY_SHORT, 0), larger(shortfall + 0.5, 0)
        store(
            gain_costs,
            m,
            2 * size * size * scale * (smaller(is_short, 1) * (1 - shortfall) - weight),
        )
        for i in range(2 * m * rows, 2 * (m + 1) * rows):
            store(u, i, 2 * size * scale * load(z, i))
            store(weighted, i, load(u, i) * weight)


@leaf
def _estimate_costs(
    adjoint: SingleArray,
    rows: int,
    gain_costs: SingleArray,
    directions: SingleArray,
    used: SingleArray,
    estimates: SingleArray,
) -> None:
    """Estimate what each antenna would add to the cost, and scale its direction to a phase."""
    users, parts = len(gain_costs), 2 * rows
    for n in range(len(adjoint)):
        total = every(0)
        for first in range(0, parts, 2):
            for m in range(users):
                i = m * parts + first
                p, q = adjoint[n, np.uint64(i)], adjoint[n, np.uint64(i + 1)]
                total += load(gain_costs, m) * (p * p + q * q)
        re, im = load(directions, 2 * n) + 1e-15, load(directions, 2 * n + 1)
        length = sqrt(re * re + im * im)
        store(directions, 2 * n, re / length)
        store(directions, 2 * n + 1, im / length)
        store(estimates, n, load(used, n) + total - 2 * length)


@leaf
def _take_most_promising(
    estimates: SingleArray, directions: SingleArray, candidate: SingleArray
) -> None:
    """Fill `candidate` with the antenna of least estimate, its phase, and any bar to its use."""
    least, antenna = every(_EXCLUDED / 2), every(0)
    for n in range(len(estimates)):
        antenna = if_greater(least, load(estimates, n), n, antenna)
        least = smaller(load(estimates, n), least)
    store(candidate, 0, antenna)
    store(candidate, 3, if_greater(_EXCLUDED / 2, least, 0, _EXCLUDED))
    for lane in range(WIDTH):
        n = int(candidate[0, lane])
        candidate[1, lane], candidate[2, lane] = (
            directions[2 * n, lane],
            directions[2 * n + 1, lane],
        )
        estimates[n, lane] = _EXCLUDED


@inlined
def _turned(re: Lanes, im: Lanes, turn: int) -> tuple[Lanes, Lanes]:
    """The phase itself for turn 0, and 45° to either side for turns 1 and 2."""
    cosine, sine = (_HALF_ROOT, (3 - 2 * turn) * _HALF_ROOT) if turn else (1.0, 0.0)
    return cosine * re - sine * im, cosine * im + sine * re


@leaf
def _cost(
    rows: int,
    shortfalls: SingleArray,
    inverse: SingleArray,
    size: float,
    u: SingleArray,
    own: SingleArray,
    re: Lanes,
    im: Lanes,
) -> Lanes:
    """Σ shortfall₊² once the antenna whose Hᴴ is in `own` sends with the phase (re, im)."""
    cost = every(0)
    for m in range(len(shortfalls)):
        left, scale = load(shortfalls, m), size * size * load(inverse, m)
        for i in range(2 * m * rows, 2 * (m + 1) * rows, 2):
            p, q = load(own, i), load(own, i + 1)
            left -= (p * re + q * im) * load(u, i) + (p * im - q * re) * load(u, i + 1)
            left -= scale * (p * p + q * q)
        left = larger(left, 0)
        cost += left * left
    return cost


@leaf
def _keep_if_lower(cost: Lanes, lowest: Lanes, new: SingleArray, kept: SingleArray) -> None:
    for row in range(len(new)):
        store(kept, row, if_greater(lowest, cost, load(new, row), load(kept, row)))
