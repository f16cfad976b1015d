"""The smoothed minimum over the users, on sixteen starts at once.

Rows of H have norm 1, and user m reaches level t when |z_m| ≥ t · need_m. Its weight is its
shortfall r_m = (t · need_m − |z_m| + u_m)₊. A near user needs little, so its weight is no stiffer
than a far user's. The multipliers u follow r slowly, which removes the smoothing's bias.
"""

from typing import NamedTuple

import numpy as np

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

_NEWTON_STEPS = 3


class Users(NamedTuple):
    need: SingleArray  # (M,)
    size: SingleArray  # (M, WIDTH): |z|
    weight: SingleArray  # (M, WIDTH): r
    multiplier: SingleArray  # (M, WIDTH): u


@routine
def make_users(need: SingleArray) -> Users:
    return Users(need, column(need.size), column(need.size), column(need.size))


@routine
def receive(users: Users, z: SingleArray) -> Lanes:
    """Record |z|. Returns its squared change over the users that had weight."""
    change = every(0)
    for m in range(users.need.size):
        re, im = load(z, 2 * m), load(z, 2 * m + 1)
        size = sqrt(re * re + im * im + 1e-24)
        step = size - load(users.size, m)
        change += if_greater(load(users.weight, m), 0, step * step, 0)
        store(users.size, m, size)
    return change


@routine
def find_level(users: Users, level: Lanes, smoothing: float) -> Lanes:
    """The t at which the mean shortfall is `smoothing` times the last level, or 0 at first."""
    need, size, multiplier = users.need, users.size, users.multiplier
    reach, total = every(0), np.float32(0)
    for m in range(need.size):
        reach += need[m] * (load(size, m) - load(multiplier, m))
        total += need[m] * need[m]
    level = if_greater(level, 0, level, reach / total)
    shortfall = smoothing * total * level
    ceiling = (shortfall + reach) / total
    for _ in range(_NEWTON_STEPS):
        top, bottom = shortfall, every(1e-30)
        for m in range(need.size):
            has = load(size, m) - load(multiplier, m)
            short = if_greater(level * need[m], has, need[m], 0)
            top += short * has
            bottom += short * short
        level = smaller(top / bottom, ceiling)
    return level


@routine
def weigh(users: Users, level: Lanes, rate: float, z: SingleArray) -> tuple[Lanes, Lanes]:
    """Replace z by r · z/|z|. Returns Σ r|z| and Σ r · need.

    Their ratio is the Lagrangian: it foretells a start's final level long before the minimum does.
    """
    pull, mass = every(0), every(1e-30)
    for m in range(users.need.size):
        size, multiplier = load(users.size, m), load(users.multiplier, m)
        weight = larger(level * users.need[m] - size + multiplier, 0)
        multiplier += rate * (weight - multiplier)
        store(users.weight, m, weight)
        store(users.multiplier, m, if_greater(multiplier, 1e-15, multiplier, 0))  # no subnormals
        pull += weight * size
        mass += weight * users.need[m]
        factor = weight / size
        store(z, 2 * m, load(z, 2 * m) * factor)
        store(z, 2 * m + 1, load(z, 2 * m + 1) * factor)
    return pull, mass
