"""The smoothed minimum over the users, on sixteen starts at once.

Each start measures a user's rows on its own antennas, where they are scaled to norm 1. User m then
reaches the threshold t when ‖z_m‖ ≥ t · need_m, and its weight is its shortfall r_m = (t · need_m −
‖z_m‖ + u_m)₊. A near user needs little, so its weight is no stiffer than a far user's. The
multipliers u follow r slowly, which removes the smoothing's bias.
"""

from typing import NamedTuple

from fastsolvers.core import SingleArray
from fastsolvers.kernels.compiled import leaf, routine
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
def record_amplitudes(users: Users, rows: int, z: SingleArray) -> tuple[Lanes, Lanes]:
    """Returns the squared change of ‖z‖ over the users with weight, and Σ need (‖z‖ − u)."""
    change = every(0)
    weighted_sum = every(0)
    for m in range(len(users.need)):
        scale = load(users.scale, m)
        re, im = scale * load(z, 2 * m * rows), scale * load(z, 2 * m * rows + 1)
        power = re * re + im * im + 1e-24
        for row in range(m * rows + 1, (m + 1) * rows):
            re, im = scale * load(z, 2 * row), scale * load(z, 2 * row + 1)
            power += re * re + im * im
        amplitude = sqrt(power)
        step = amplitude - load(users.amplitude, m)
        change += if_greater(load(users.weight, m), 0, step * step, 0)
        weighted_sum += load(users.need, m) * (amplitude - load(users.multiplier, m))
        store(users.amplitude, m, amplitude)
    return change, weighted_sum


@leaf
def find_threshold(
    users: Users,
    last: Lanes,
    weighted_sum: Lanes,
    need_squares: Lanes,
    smoothing: float,
    steps: int,
) -> Lanes:
    """The t at which the mean shortfall is `smoothing` times the last t, which is 0 at first."""
    threshold = if_greater(last, 0, last, weighted_sum / need_squares)
    shortfall = smoothing * need_squares * threshold
    ceiling = (shortfall + weighted_sum) / need_squares
    for _ in range(steps):  # of Newton's method
        numerator = shortfall
        denominator = every(1e-30)
        for m in range(len(users.need)):
            need = load(users.need, m)
            received = load(users.amplitude, m) - load(users.multiplier, m)
            need_if_short = if_greater(threshold * need, received, need, 0)
            numerator += need_if_short * received
            denominator += need_if_short * need_if_short
        threshold = smaller(numerator / denominator, ceiling)
    return threshold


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
        store(users.multiplier, m, if_greater(multiplier, 1e-15, multiplier, 0))  # no subnormals
        weighted_signal += weight * amplitude
        weighted_need += weight * need
        factor = weight * scale / amplitude
        for row in range(m * rows, (m + 1) * rows):
            store(z, 2 * row, load(z, 2 * row) * scale * factor)
            store(z, 2 * row + 1, load(z, 2 * row + 1) * scale * factor)
    return weighted_signal, weighted_need
