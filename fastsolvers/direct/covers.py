"""Choosing units so that every user hears some of them well, on sixteen starts at once.

Where each user hears only a few units, a subset is judged as a cover: by Σ 1/g, where g is the SNR
that the subset could give a user alone.
"""

import numpy as np
from numpy.typing import NDArray

from fastsolvers.core import IntArray, SingleArray
from fastsolvers.direct.layout import KernelProblem
from fastsolvers.direct.products import gather
from fastsolvers.direct.starts import from_lanes, to_lanes
from fastsolvers.kernels.compiled import lanes_kernel, leaf, routine
from fastsolvers.kernels.lanes import (
    WIDTH,
    Lanes,
    column,
    every,
    if_greater,
    load,
    smaller,
    store,
)

MAX_REFILLED = 48
_WELL_HEARD = 4.0  # units of a random subset
_NARROW = 6.0  # a user who hears under a sixth of the array; fading alone leaves it about half


def unit_power_gains(problem: KernelProblem) -> SingleArray:
    """[Trials ×] units × users: the share of each user's gain that comes from each unit."""
    squares = np.square(problem.adjoint)
    gains = squares[..., ::2] + squares[..., 1::2]
    if problem.depth == problem.rows == 1:
        return gains
    shape = (*gains.shape[:-2], -1, problem.depth, problem.need.shape[-1], problem.rows)
    return gains.reshape(shape).sum(axis=(-3, -1))


def coverage_matters(power_gains: SingleArray, k: int) -> NDArray[np.bool_]:
    """For each trial, whether some user could hear little of a random subset of k units."""
    n = power_gains.shape[1]
    # The sum of a user's squared shares is 1 over the number of units that it hears.
    narrowness = n * np.square(power_gains).sum(axis=1).max(axis=1)
    return (narrowness > min(_NARROW, n / 2)) & (k < np.minimum(n, _WELL_HEARD * narrowness))


def cover_gains(amplitudes: np.ndarray, amplitudes_add: bool) -> SingleArray:
    """The gains that a cover adds up, from the amplitudes of [trials ×] units × users."""
    weakest = amplitudes.max(axis=-2, keepdims=True).min(axis=-1, keepdims=True)
    amplitudes = np.clip(amplitudes / weakest, 1e-15, 1e12)
    return np.ascontiguousarray(amplitudes if amplitudes_add else amplitudes**2, np.float32)


@lanes_kernel
def swap_to_cover(
    gains: SingleArray,
    amplitudes_add: bool,
    emptied: int,
    swaps: int,
    weights: SingleArray,
    subsets: IntArray,
) -> None:
    """Run `refill_to_cover` on `subsets` (S, K) in place, with the `weights` (S, M)."""
    weight, units = column(weights.shape[1]), column(subsets.shape[1])
    for first in range(0, len(subsets), WIDTH):
        to_lanes(weights[first:], weight)
        to_lanes(subsets[first:], units)
        refill_to_cover(gains, amplitudes_add, emptied, swaps, weight, units)
        from_lanes(units, subsets[first:])


@routine
def refill_to_cover(
    gains: SingleArray,
    amplitudes_add: bool,
    emptied: int,
    swaps: int,
    weights: SingleArray,
    units: SingleArray,
) -> None:
    """Refill the first `emptied` places of `units` greedily, then make the rest of the `swaps`.

    `gains` (N, M) adds up to √g if `amplitudes_add`, and otherwise to g. `weights` scale each
    user's 1/g. If there are no further swaps, the unit that the first place held stays out.
    """
    (n, users), k = gains.shape, len(units)
    own, rest, used = column(k * users), column(users), column(n)
    gather(gains, 1, units[emptied:], own[:0], own[emptied * users :])
    mark_units(units[: np.int64(emptied == swaps)], used, np.inf)
    mark_units(units[emptied:], used, np.inf)
    for swap in range(swaps):
        place = swap % k
        unit = units[place : place + 1]
        if swap >= emptied:
            mark_units(unit, used, 0.0)
        for m in range(users):  # The sum is made afresh, since subtracting would leave rounding.
            total_gain = every(0)
            for other in range(k):
                if other != place:
                    total_gain += load(own, other * users + m)
            store(rest, m, total_gain)
        store(unit, 0, _best_cover(gains, amplitudes_add, rest, weights, used))
        mark_units(unit, used, np.inf)
        gather(gains, 1, unit, own[:0], own[place * users : (place + 1) * users])


@leaf
def mark_units(units: SingleArray, marks: SingleArray, value: float) -> None:
    """In each lane, set the rows of `marks` that its `units` name."""
    for place in range(len(units)):
        for lane in range(WIDTH):
            marks[np.int64(units[place, lane]), lane] = value


@leaf
def _best_cover(
    gains: SingleArray,
    amplitudes_add: bool,
    rest: SingleArray,
    weights: SingleArray,
    used: SingleArray,
) -> Lanes:
    best, unit = every(np.inf), every(0)
    for n in range(len(gains)):
        cost = load(used, n)
        for m in range(len(rest)):
            total_gain = load(rest, m) + gains[n, m]
            cost += load(weights, m) / (total_gain * total_gain if amplitudes_add else total_gain)
        unit, best = if_greater(best, cost, n, unit), smaller(cost, best)
    return unit
