"""Caps in the ascent on all units, as an augmented Lagrangian with a multiplier for each row.

A row has norm 1 however small its radius is, so a null is no stiffer than a loose cap.
"""

from fastsolvers.core import SingleArray
from fastsolvers.kernels.compiled import leaf
from fastsolvers.kernels.lanes import Lanes, every, larger, load, sqrt, store

_MULTIPLIER_RATE = 0.1


@leaf
def push_within_caps(radii: SingleArray, memory: SingleArray, z: SingleArray) -> Lanes:
    """Replace the last signals of z by minus their excess over `radii`.

    `memory` keeps each row's multiplier and last excess. Returns the squared change of the excess.
    """
    change, first = every(0), len(z) - 2 * len(radii)
    for row in range(len(radii)):
        re = load(z, first + 2 * row) + load(memory, 4 * row)
        im = load(z, first + 2 * row + 1) + load(memory, 4 * row + 1)
        share = larger(1 - load(radii, row) / sqrt(re * re + im * im + 1e-24), 0)
        for part in range(2):
            excess, multiplier = share * (im if part else re), load(memory, 4 * row + part)
            step = excess - load(memory, 4 * row + 2 + part)
            change += step * step
            store(memory, 4 * row + part, multiplier + _MULTIPLIER_RATE * (excess - multiplier))
            store(memory, 4 * row + 2 + part, excess)
            store(z, first + 2 * row + part, 0 - excess)
    return change
