"""The moves that make new beamformers. Each works on sixteen starts at once."""

# A test with `in` would be slow to compile.
# ruff: noqa: SIM109

import math
from typing import NamedTuple

import numpy as np

from fastsolvers.core import IntArray, SingleArray
from fastsolvers.direct.ascent import Schedule, ascend_starts, unit_gradients
from fastsolvers.direct.covers import MAX_REFILLED, mark_units, refill_to_cover
from fastsolvers.direct.layout import KernelProblem
from fastsolvers.direct.products import gather
from fastsolvers.direct.starts import (
    SCORE,
    Starts,
    copy_rows,
    exchange_places,
    narrowed,
    new_starts,
    sort_units,
    widened,
)
from fastsolvers.direct.swaps import swap_coherently
from fastsolvers.kernels.compiled import leaf, routine
from fastsolvers.kernels.draws import Stream, below, normal, uniform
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

# The first five moves share the work of the search. The next four open it, and FINISH ends it.
EXPLORE, PERTURB, SWAP, EXCHANGE, COVER = range(5)
RESUME, GENTLE_PERTURB, FIRST_EXPLORE, FIRST_COVER, FINISH = range(5, 10)

_FAVOURED = 1e9  # a priority above that of every gradient
_GRADIENT_OFFSET = 4.0  # keeps a noisy gradient above 0, as a priority must be


class MoveSettings(NamedTuple):
    """What the moves need to know of the problem's sizes, and the schedules of their ascents."""

    explore: Schedule
    select: Schedule
    reselect: Schedule
    coarse: Schedule
    refine: Schedule
    final: Schedule
    noise: tuple[float, float]  # the least and the most in a perturbation, over the beam's norm
    first_candidates: int  # the units among which a random start selects
    later_candidates: int  # the same for a perturbed start
    binding_share: float  # the share of the users that can be weakest at an optimum
    blocks_in_use: int
    swaps: int
    swap_shortlist: int
    swap_phases: int
    swap_target: float  # a multiple of the parent's score


@routine
def make_move(
    move: int,
    problem: KernelProblem,
    sites: IntArray | None,
    settings: MoveSettings,
    present: SingleArray,
    cover_gains: SingleArray,
    stream: Stream,
    starts: Starts,
) -> Starts:
    """Change the parents in `starts`, and ascend far enough to score the sixteen children.

    `present` is 1 for each antenna, and 0 for those that only pad a site.
    """
    k, n = problem.k, len(present) // problem.depth
    schedule, sizes = settings.coarse, column(1)
    typical = math.sqrt(settings.blocks_in_use / (k * problem.depth))
    if move == EXPLORE or move == FIRST_EXPLORE:
        starts, schedule = new_starts(problem, n), settings.explore
        store(sizes, 0, 1)
    elif move == PERTURB or move == GENTLE_PERTURB:
        # Add the unused units of largest gradient, add noise, and select again.
        wide = widened(problem, starts)
        if settings.later_candidates < n:
            copy_rows(_noisy_gradients(problem, starts, stream, _FAVOURED), wide.priorities)
        starts = narrowed(problem, wide, settings.later_candidates)
        least, most = settings.noise
        for lane in range(WIDTH):
            size = least * (most / least) ** (uniform(stream) if move == PERTURB else 0.0)
            sizes[0, lane] = size * typical * math.sqrt(k / settings.later_candidates)
        schedule = _sharpened(settings.reselect, settings.binding_share ** (0.5 * uniform(stream)))
    elif move == SWAP:
        targets = _prepare_swaps(problem, typical, settings.swap_target, stream, starts)
        effort = settings.swaps, settings.swap_shortlist, settings.swap_phases
        swap_coherently(problem, *effort, typical, targets, starts)
    elif move == EXCHANGE:
        _exchange(problem, stream, starts)
        for lane in range(WIDTH):
            sizes[0, lane] = typical * uniform(stream) ** 2.0
    elif move == COVER or move == FIRST_COVER:
        amplitudes_add = settings.blocks_in_use == k
        _cover(problem, cover_gains, amplitudes_add, move == FIRST_COVER, stream, starts)
        store(sizes, 0, typical if amplitudes_add else typical * math.sqrt(0.5))
    else:
        return starts
    if move != SWAP:
        only_to_zeros = move == COVER or move == FIRST_COVER
        _add_noise(starts.units, starts.x, present, sizes, only_to_zeros, stream)
    if sites is not None:
        sort_units(starts.units, starts.x)
    if move != SWAP:
        ascend_starts(problem, sites, schedule, starts, len(starts.units) == n, sizes[:0])
    return starts


@routine
def refined(
    move: int,
    problem: KernelProblem,
    sites: IntArray | None,
    settings: MoveSettings,
    starts: Starts,
) -> Starts:
    """Bring the starts that `make_move` gave to K units, and ascend there."""
    k, n, no_gains = problem.k, len(problem.adjoint) // problem.depth, starts.x[:0]
    if k < n and (move == EXPLORE or move == FIRST_EXPLORE):
        starts = narrowed(problem, starts, settings.first_candidates)
        ascend_starts(problem, sites, settings.select, starts, len(starts.units) == n, no_gains)
    starts = narrowed(problem, starts, k)
    schedule = settings.final if move == FINISH else settings.refine
    ascend_starts(problem, sites, schedule, starts, k == n, no_gains)
    return starts


@leaf
def keep_the_best(kept: SingleArray, new: SingleArray) -> None:
    """Leave the best sixteen starts of two tables in the first."""
    for lane in range(WIDTH):
        worst = 0
        for other in range(WIDTH):
            if kept[SCORE, other] < kept[SCORE, worst]:
                worst = other
        if new[SCORE, lane] > kept[SCORE, worst]:
            for row in range(len(kept)):
                kept[row, worst] = new[row, lane]


@routine
def _prepare_swaps(
    problem: KernelProblem, size: float, target: float, stream: Stream, starts: Starts
) -> Lanes:
    """Vary the parents, which would otherwise nearly fix their swaps. Return their targets."""
    units, x, last, targets = starts.units, starts.x, problem.k - 1, column(1)
    _shuffle(units, x, stream)
    for lane in range(WIDTH):
        targets[0, lane] = target * math.exp(0.25 * normal(stream)) * starts.table[SCORE, lane]
        # Half of the starts begin with one antenna that is drawn at random.
        drawn, is_changed = below(stream, len(problem.adjoint)), uniform(stream) < 0.5
        for place in range(problem.k):
            is_changed &= units[place, lane] != drawn
        if is_changed:
            angle = 2 * math.pi * uniform(stream)
            units[last, lane] = drawn
            x[2 * last, lane], x[2 * last + 1, lane] = (
                size * math.cos(angle),
                size * math.sin(angle),
            )
    return load(targets, 0)


@routine
def _exchange(problem: KernelProblem, stream: Stream, starts: Starts) -> None:
    """Replace one unit at random. Only an ascent shows what that does to its site's budget."""
    _shuffle(starts.units, starts.x, stream)
    priorities = _noisy_gradients(problem, starts, stream, -1.0)
    highest, chosen = every(0), load(starts.units, 0)
    for unit in range(len(priorities)):
        chosen = if_greater(load(priorities, unit), highest, unit, chosen)
        highest = larger(load(priorities, unit), highest)
    store(starts.units, 0, chosen)
    for j in range(2 * problem.depth):
        store(starts.x, j, 0)


@routine
def _cover(
    problem: KernelProblem,
    gains: SingleArray,
    amplitudes_add: bool,
    afresh: bool,
    stream: Stream,
    starts: Starts,
) -> None:
    """Replace a unit or two, or all, by those that leave no user hearing little."""
    units, x, k, users = starts.units, starts.x, problem.k, len(problem.need)
    _shuffle(units, x, stream)
    weights, before, own = column(users), column(k), column(k * users)
    for m in range(users):
        for lane in range(WIDTH):
            weights[m, lane] = math.exp(0.6 * normal(stream))
    if not afresh:
        gather(gains, 1, units, own[:0], own)
        _favour_binding_users(problem.need, starts.duals, own, amplitudes_add, weights)
    emptied = min(k, MAX_REFILLED if afresh else 1 + below(stream, 2))
    copy_rows(units, before)
    refill_to_cover(gains, amplitudes_add, emptied, emptied * (1 + afresh), weights, units)
    for j in range(len(x)):
        change = load(units, j // (2 * problem.depth)) - load(before, j // (2 * problem.depth))
        store(x, j, if_greater(change * change, 0, 0, load(x, j)))


@leaf
def _favour_binding_users(
    need: SingleArray,
    duals: SingleArray,
    own: SingleArray,
    amplitudes_add: bool,
    weights: SingleArray,
) -> None:
    """Spread half of the cover's cost as its 1/g is spread, and half as the users' multipliers.

    `own` holds the gains of each start's units, and is overwritten.
    """
    users = len(need)
    parts = len(duals) // users
    total_binding = total_cost = every(0)
    for m in range(users):
        alone = power = every(0)
        for row in range(m, len(own), users):
            alone += load(own, row)
        for i in range(m * parts, (m + 1) * parts):
            power += load(duals, i) * load(duals, i)
        alone = alone * alone if amplitudes_add else alone
        binding = larger(sqrt(power) * need[m], 1e-30)
        store(own, m, binding * alone)
        total_binding += binding
        total_cost += 1 / alone
    for m in range(users):
        emphasis = smaller(load(own, m) / total_binding * total_cost, 1e5)
        store(weights, m, load(weights, m) * (1 + emphasis))


@routine
def _noisy_gradients(
    problem: KernelProblem, starts: Starts, stream: Stream, if_used: float
) -> SingleArray:
    """A priority for every unit: its gradient with noise, or `if_used` where a start has it."""
    priorities = unit_gradients(problem.adjoint, problem.depth, starts.duals)
    for unit in range(len(priorities)):
        for lane in range(WIDTH):
            priorities[unit, lane] += _GRADIENT_OFFSET + normal(stream)
    mark_units(starts.units, priorities, if_used)
    return priorities


@leaf
def _add_noise(
    units: SingleArray,
    x: SingleArray,
    present: SingleArray,
    sizes: SingleArray,
    only_to_zeros: bool,
    stream: Stream,
) -> None:
    depth = len(x) // (2 * len(units))
    for j in range(len(x)):
        place, offset = j // (2 * depth), j // 2 % depth
        for lane in range(WIDTH):
            if x[j, lane] == 0 or not only_to_zeros:
                size = sizes[0, lane] * present[np.int64(units[place, lane]) * depth + offset]
                x[j, lane] += size * normal(stream)


@leaf
def _shuffle(units: SingleArray, x: SingleArray, stream: Stream) -> None:
    for place in range(1, len(units)):
        for lane in range(WIDTH):
            exchange_places(units, x, lane, place, below(stream, place + 1))


@leaf
def _sharpened(schedule: Schedule, factor: float) -> Schedule:
    iterations, (first, last), sparsity, momentum, rate, curvature_factor = schedule
    smoothing = factor * first, factor * last
    return Schedule(iterations, smoothing, sparsity, momentum, rate, curvature_factor)
