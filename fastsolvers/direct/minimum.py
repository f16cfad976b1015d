"""The smoothed minimum over the users, on sixteen starts at once.

Each start measures a user's rows on its own antennas, where they are scaled to norm 1. User m then
reaches the threshold t when ‖z_m‖ ≥ t · need_m, and its weight is its shortfall r_m = (t · need_m −
‖z_m‖ + u_m)₊. A near user needs little, so its weight is no stiffer than a far user's. The
multipliers u follow r slowly, which removes the smoothing's bias.
"""

from typing import NamedTuple

from fastsolvers.core import SingleArray
from fastsolvers.kernels.compiled import inlined, leaf, routine
from fastsolvers.kernels.lanes import (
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

_NewtonSums = tuple[Lanes, Lanes]  # Σ need (‖z‖ − u) and Σ need², over the users who fall short


class Users(NamedTuple):
    """Each field is (M, WIDTH)."""

    scale: SingleArray  # 1 over the norm of the user's rows
    need: SingleArray  # at most 1
    amplitude: SingleArray  # ‖z‖
    weight: SingleArray  # r
    multiplier: SingleArray  # u


@routine
def make_users(need: SingleArray, rows: int, own: SingleArray) -> tuple[Users, Lanes, Lanes]:
    """Scale the users for the channel in `own`, or for the whole channel if `own` is empty.

    It also returns the unit in which t is measured, and Σ need².
    """
    count = need.size
    users = Users(column(count), column(count), column(count), column(count), column(count))
    largest_need = every(0)
    for m in range(count):
        squares = every(1e-36 if len(own) else 1)
        for antenna in range(len(own) // (2 * count * rows)):
            first = (antenna * count + m) * rows
            for row in range(first, first + rows):
                re, im = load(own, 2 * row), load(own, 2 * row + 1)
                squares += re * re + im * im
        store(users.scale, m, 1 / sqrt(squares))
        largest_need = larger(largest_need, need[m] * load(users.scale, m))
    unit = 1 / largest_need
    need_squares = every(0)
    for m in range(count):
        share = larger(need[m] * load(users.scale, m) * unit, 1e-15)
        store(users.need, m, share)
        need_squares += share * share
    return users, unit, need_squares


@leaf
def record_amplitudes(
    users: Users, rows: int, last: Lanes, z: SingleArray
) -> tuple[Lanes, Lanes, _NewtonSums]:
    """Store each ‖z‖, and add up what the step size and the next threshold need.

    It returns the squared change of ‖z‖ over the users with weight, Σ need (‖z‖ − u), and the sums
    for a Newton step from the `last` threshold.
    """
    change = weighted_sum = every(0)
    sums = every(0), every(1e-30)
    for m in range(len(users.need)):
        scale = load(users.scale, m)
        re, im = scale * load(z, 2 * m * rows), scale * load(z, 2 * m * rows + 1)
        power = re * re + (im * im + 1e-24)
        if rows > 1:
            for i in range(2 * m * rows + 2, 2 * (m + 1) * rows):
                part = scale * load(z, i)
                power += part * part
        amplitude = sqrt(power)
        step = amplitude - load(users.amplitude, m)
        change += if_greater(load(users.weight, m), 0, step, 0) * step
        need, received = load(users.need, m), amplitude - load(users.multiplier, m)
        weighted_sum += need * received
        sums = _plus_if_short(sums, last, need, received)
        store(users.amplitude, m, amplitude)
    return change, weighted_sum, sums


@leaf
def find_threshold(
    users: Users,
    last: Lanes,
    sums: _NewtonSums,
    weighted_sum: Lanes,
    need_squares: Lanes,
    smoothing: float,
    steps: int,
) -> Lanes:
    """Find the t at which the mean shortfall is `smoothing` times the last t, which is 0 at first.

    The first of Newton's `steps` uses the `sums` of `record_amplitudes`.
    """
    mean = weighted_sum / need_squares
    shortfall = smoothing * need_squares * if_greater(last, 0, last, mean)
    ceiling = (shortfall + weighted_sum) / need_squares
    threshold = if_greater(last, 0, smaller((shortfall + sums[0]) / sums[1], ceiling), mean)
    for _ in range(steps - 1):
        sums = every(0), every(1e-30)
        for m in range(len(users.need)):
            received = load(users.amplitude, m) - load(users.multiplier, m)
            sums = _plus_if_short(sums, threshold, load(users.need, m), received)
        threshold = smaller((shortfall + sums[0]) / sums[1], ceiling)
    return threshold


@inlined
def _plus_if_short(
    sums: _NewtonSums, threshold: Lanes, need: Lanes, received: Lanes
) -> _NewtonSums:
    need_if_short = if_greater(threshold * need, received, need, 0)
    return sums[0] + need_if_short * received, sums[1] + need_if_short * need_if_short


@leaf
def update_weights(
    users: Users, rows: int, threshold: Lanes, rate: float, z: SingleArray
) -> tuple[Lanes, Lanes]:
    """Replace z by r · z/‖z‖, for the unscaled rows. Returns Σ r‖z‖ and Σ r · need.

    Their ratio is the Lagrangian: it predicts a start's final value long before the minimum does.
    """
    weighted_signal = every(0)
    weighted_need = every(1e-30)
    for m in range(len(users.need)):
        amplitude = load(users.amplitude, m)
        multiplier = load(users.multiplier, m)
        need = load(users.need, m)
        scale = load(users.scale, m)
        weight = larger(threshold * need - amplitude + multiplier, 0)
        multiplier += rate * (weight - multiplier)
        store(users.weight, m, weight)
        store(users.multiplier, m, larger(multiplier, 1e-20))  # Subnormal numbers are slow.
        weighted_signal += weight * amplitude
        weighted_need += weight * need
        factor = weight * scale / amplitude
        store(z, 2 * m * rows, load(z, 2 * m * rows) * scale * factor)
        store(z, 2 * m * rows + 1, load(z, 2 * m * rows + 1) * scale * factor)
        if rows > 1:
            for i in range(2 * m * rows + 2, 2 * (m + 1) * rows):
                store(z, i, load(z, i) * scale * factor)
    return weighted_signal, weighted_need
