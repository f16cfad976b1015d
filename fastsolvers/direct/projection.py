"""Projection onto the convex hull of the beamformers on K units, on sixteen starts at once.

With a limit for each unit, the hull is ‖w_u‖ ≤ 1 with Σ‖w_u‖ ≤ K. Under sum power it is the unit
ball of the k-support norm. Both projections lower every ‖w_u‖ by one threshold, such that the
units' occupancies, each between 0 and 1, add up to K. `site_projection.py` has the third budget.
"""

from fastsolvers.core import SingleArray
from fastsolvers.direct.layout import KernelProblem
from fastsolvers.kernels.compiled import leaf
from fastsolvers.kernels.lanes import Lanes, every, if_greater, larger, load, smaller, sqrt, store

# A few steps suffice: only the search sees this hull, never the answer.
HALVINGS = 4
SECANT_STEPS = 3


@leaf
def project(
    problem: KernelProblem,
    v: SingleArray,
    before: SingleArray,
    after: SingleArray,
    norm_multiplier: Lanes,
) -> None:
    """Project v (2P · depth, WIDTH) in place. `before` (P, WIDTH) receives each unit's norm.

    `after` (P, WIDTH) carries the last result's norms, which bound the threshold. Under sum power,
    `norm_multiplier` is an estimate of the budget's multiplier: how far the step left the ball.
    """
    count = before.shape[0]
    depth, k, limit_per_unit = problem.depth, problem.k, problem.limit_per_unit
    growth = total = threshold = every(0)
    for unit in range(count):
        re, im = load(v, 2 * unit * depth), load(v, 2 * unit * depth + 1)
        power = re * re + im * im + 1e-24
        for j in range(unit * depth + 1, (unit + 1) * depth):
            re, im = load(v, 2 * j), load(v, 2 * j + 1)
            power += re * re + im * im
        size = sqrt(power)
        store(before, unit, size)
        growth = larger(growth, size - load(after, unit))
        total += size
    if k < count:
        highest = growth if limit_per_unit else norm_multiplier * total / k
        threshold = _find_threshold(before, k, limit_per_unit, norm_multiplier, highest)

    fully_occupied_from = threshold / norm_multiplier
    damping = 1 / (1 + norm_multiplier)
    squared_norm = every(1e-30)
    for unit in range(count):
        size = load(before, unit)
        size = smaller(larger(size - threshold, 0), every(1) if limit_per_unit else size * damping)
        store(after, unit, size)
        squared_norm += size * larger(size, fully_occupied_from)
    scale = every(1) if limit_per_unit else 1 / sqrt(squared_norm)
    for unit in range(count):
        factor = scale * load(after, unit) / load(before, unit)
        for j in range(unit * depth, (unit + 1) * depth):
            store(v, 2 * j, load(v, 2 * j) * factor)
            store(v, 2 * j + 1, load(v, 2 * j + 1) * factor)


@leaf
def _find_threshold(
    sizes: SingleArray, k: int, limit_per_unit: bool, norm_multiplier: Lanes, high: Lanes
) -> Lanes:
    bracket = (every(0), every(sizes.shape[0] - k), high, every(-k))
    threshold = 0.5 * high
    for step in range(1, HALVINGS + SECANT_STEPS + 1):
        slope = every(1) if limit_per_unit else norm_multiplier / (threshold + 1e-20)
        excess = every(-k)
        for unit in range(sizes.shape[0]):
            excess += smaller(larger((load(sizes, unit) - threshold) * slope, 0), 1)
        threshold, bracket = next_trial(bracket, threshold, excess, step)
    return threshold


_Bracket = tuple[Lanes, Lanes, Lanes, Lanes]


@leaf
def next_trial(bracket: _Bracket, trial: Lanes, excess: Lanes, step: int) -> tuple[Lanes, _Bracket]:
    """Step towards the root of a falling function. The bracket holds each end and its value."""
    low, at_low, high, at_high = bracket
    low, at_low = if_greater(excess, 0, trial, low), if_greater(excess, 0, excess, at_low)
    high, at_high = if_greater(excess, 0, high, trial), if_greater(excess, 0, at_high, excess)
    share = every(0.5) if step < HALVINGS else at_low / (at_low - at_high)
    return low + (high - low) * share, (low, at_low, high, at_high)
