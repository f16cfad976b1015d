"""The smoothed minimum over the users, on sixteen starts at once.

Each start measures a user's row on its own antennas, where it is scaled to norm 1. User m then
reaches level t when |z_m| ≥ t · need_m, and its weight is its shortfall r_m = (t · need_m − |z_m| +
u_m)₊. A near user needs little, so its weight is no stiffer than a far user's. The multipliers u
follow r slowly, which removes the smoothing's bias.
"""

from typing import NamedTuple

from fastsolvers.core import SingleArray
from fastsolvers.kernels.compiled import routine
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

    scale: SingleArray  # 1 over the row's norm
    need: SingleArray  # at most 1
    size: SingleArray  # |z|
    weight: SingleArray  # r
    multiplier: SingleArray  # u


@routine
def make_users(need: SingleArray, own: SingleArray) -> tuple[Users, Lanes, Lanes]:
    """For the rows in `own`, or the whole rows. Also returns the unit of levels, and Σ need²."""
    m = need.size
    users = Users(column(m), column(m), column(m), column(m), column(m))
    most, total = every(0), every(0)
    for i in range(m):
        squares = every(1e-36 if len(own) else 1)
        for j in range(len(own)):
            re, im = load(own, 2 * (j * m + i)), load(own, 2 * (j * m + i) + 1)
            squares += re * re + im * im
        store(users.scale, i, 1 / sqrt(squares))
        most = larger(most, need[i] * load(users.scale, i))
    unit = 1 / most
    for i in range(m):
        share = larger(need[i] * load(users.scale, i) * unit, 1e-15)
        store(users.need, i, share)
        total += share * share
    return users, unit, total


@routine
def receive(users: Users, z: SingleArray) -> tuple[Lanes, Lanes]:
    """Record |z|. Returns its squared change over the users with weight, and Σ need (|z| − u)."""
    change, reach = every(0), every(0)
    for m in range(len(users.need)):
        scale = load(users.scale, m)
        re, im = scale * load(z, 2 * m), scale * load(z, 2 * m + 1)
        size = sqrt(re * re + im * im + 1e-24)
        step = size - load(users.size, m)
        change += if_greater(load(users.weight, m), 0, step * step, 0)
        reach += load(users.need, m) * (size - load(users.multiplier, m))
        store(users.size, m, size)
    return change, reach


@routine
def find_level(
    users: Users, level: Lanes, reach: Lanes, total: Lanes, smoothing: float, steps: int
) -> Lanes:
    """The t at which the mean shortfall is `smoothing` times the last level, or 0 at first."""
    level = if_greater(level, 0, level, reach / total)
    shortfall = smoothing * total * level
    ceiling = (shortfall + reach) / total
    for _ in range(steps):  # of Newton's method
        top, bottom = shortfall, every(1e-30)
        for m in range(len(users.need)):
            need, has = load(users.need, m), load(users.size, m) - load(users.multiplier, m)
            short = if_greater(level * need, has, need, 0)
            top += short * has
            bottom += short * short
        level = smaller(top / bottom, ceiling)
    return level


@routine
def weigh(users: Users, level: Lanes, rate: float, z: SingleArray) -> tuple[Lanes, Lanes]:
    """Replace z by r · z/|z|, for the unscaled rows. Returns Σ r|z| and Σ r · need.

    Their ratio is the Lagrangian: it foretells a start's final level long before the minimum does.
    """
    pull, mass = every(0), every(1e-30)
    for m in range(len(users.need)):
        size, multiplier = load(users.size, m), load(users.multiplier, m)
        need, scale = load(users.need, m), load(users.scale, m)
        weight = larger(level * need - size + multiplier, 0)
        multiplier += rate * (weight - multiplier)
        store(users.weight, m, weight)
        store(users.multiplier, m, if_greater(multiplier, 1e-15, multiplier, 0))  # no subnormals
        pull += weight * size
        mass += weight * need
        factor = weight * scale / size
        store(z, 2 * m, load(z, 2 * m) * scale * factor)
        store(z, 2 * m + 1, load(z, 2 * m + 1) * scale * factor)
    return pull, mass
