"""Projection onto the convex hull of the beamformers on K antennas, on sixteen starts at once.

Per antenna the hull is |w_n| ≤ 1 with Σ|w_n| ≤ K. Under sum power it is the unit ball of the
k-support norm. Both projections lower every |w_n| by one cut, such that the antennas' occupancies,
each between 0 and 1, add up to K.
"""

from fastsolvers.core import SingleArray
from fastsolvers.kernels.compiled import routine
from fastsolvers.kernels.lanes import Lanes, every, if_greater, larger, load, smaller, sqrt, store

_HALVINGS, _SECANT_STEPS = 4, 3


@routine
def project(
    v: SingleArray,
    asked: SingleArray,
    given: SingleArray,
    k: int,
    per_antenna: bool,
    outward: Lanes,
) -> None:
    """Project v (2P, WIDTH) in place. `asked` (P, WIDTH) receives |v|.

    `given` (P, WIDTH) carries the last result's sizes, which bound the cut. `outward` is how far
    the step left the ball; under sum power it stands in for the norm's multiplier.
    """
    count = asked.shape[0]
    growth = total = cut = every(0)
    for j in range(count):
        re, im = load(v, 2 * j), load(v, 2 * j + 1)
        size = sqrt(re * re + im * im + 1e-24)
        store(asked, j, size)
        growth, total = larger(growth, size - load(given, j)), total + size
    if k < count:
        cut = _find_cut(
            asked, k, per_antenna, outward, growth if per_antenna else outward * total / k
        )

    scale, norm, knee, damping = every(1), every(1e-30), cut / outward, 1 / (1 + outward)
    for j in range(count):
        size = load(asked, j)
        size = smaller(larger(size - cut, 0), every(1) if per_antenna else size * damping)
        store(given, j, size)
        norm += size * larger(size, knee)
    if not per_antenna:
        scale = 1 / sqrt(norm)
    for j in range(count):
        factor = scale * load(given, j) / load(asked, j)
        store(v, 2 * j, load(v, 2 * j) * factor)
        store(v, 2 * j + 1, load(v, 2 * j + 1) * factor)


@routine
def _find_cut(asked: SingleArray, k: int, per_antenna: bool, outward: Lanes, high: Lanes) -> Lanes:
    """A few steps suffice: only the search sees this hull, never the answer."""
    low, over, under = every(0), every(asked.shape[0] - k), every(-k)
    cut = 0.5 * high
    for step in range(1, _HALVINGS + _SECANT_STEPS + 1):
        slope, excess = every(1) if per_antenna else outward / (cut + 1e-20), every(-k)
        for j in range(asked.shape[0]):
            excess += smaller(larger((load(asked, j) - cut) * slope, 0), 1)
        low, over = if_greater(excess, 0, cut, low), if_greater(excess, 0, excess, over)
        high, under = if_greater(excess, 0, high, cut), if_greater(excess, 0, under, excess)
        cut = low + (high - low) * (every(0.5) if step < _HALVINGS else over / (over - under))
    return cut
