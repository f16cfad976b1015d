"""Fitting an effort to a problem's sizes: each move's settings, cost and share of the work."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastsolvers.core import FloatArray
from fastsolvers.direct import moves
from fastsolvers.direct.ascent import Schedule
from fastsolvers.direct.layout import KernelProblem, Layout
from fastsolvers.direct.moves import MoveSettings
from fastsolvers.direct.plans import (
    COARSE,
    FINAL,
    RESELECT,
    Effort,
    ascent_work,
    sharpened,
    work_unit,
)
from fastsolvers.direct.turns import MOVE_FACTS, StoppingRule
from fastsolvers.kernels.lanes import WIDTH

# How many candidate units a selection gets beyond K, in multiples of √K.
_FIRST_SURPLUS = 2.5
_LATER_SURPLUS = 5.0
_SWAPS = 5
_SWAP_TARGET = 1.75
_PHASES_FOR_PAIRS = 3  # The first-order phase is a poor guess for half of the beam.
_PATIENCE = 1.5
_SHORTEST_TURN = 1.0  # in units of work
_JOBS_IN_A_UNIT = 1.5  # at most, so that a tiny problem does not get thousands of starts
_VAST = 20.0  # units or users for each chain: past this, agreement among starts says less and less
_CROWDED = 30  # users for each chain
_LOG_SUBSETS = (4.0, 16.0)  # between these, the least work grows
_PARENT_RANKS = {
    moves.PERTURB: (0.5, 12.0),
    moves.SWAP: (25.0, 25.0),
    moves.EXCHANGE: (0.5, 12.0),
    moves.COVER: (1.0, 25.0),
}


class FittedEffort(NamedTuple):
    """All that the search's kernel needs to know of an effort, for problems of one size."""

    settings: MoveSettings
    facts: NDArray[np.void]  # of MOVE_FACTS, for each move
    rule: StoppingRule
    shares: FloatArray  # of each move's work: without covers, and with them


def fit_effort(effort: Effort, layout: Layout, problem: KernelProblem) -> FittedEffort:
    settings = _move_settings(effort, layout, problem)
    shares = np.array([_shares(layout, problem, covers) for covers in (False, True)])
    facts = _move_facts(settings, problem)
    unit = min(work_unit(problem), _JOBS_IN_A_UNIT * float(facts["work"][moves.EXPLORE]))
    return FittedEffort(settings, facts, _stopping_rule(effort, problem, unit), shares)


def _sizes(problem: KernelProblem) -> tuple[int, int, int]:
    """The units, the units in use, and the users."""
    return problem.adjoint.shape[-2] // problem.depth, problem.k, problem.need.shape[-1]


def _move_settings(effort: Effort, layout: Layout, problem: KernelProblem) -> MoveSettings:
    n, k, users = _sizes(problem)
    schedules, antennas = effort.schedules(n, k), k * problem.depth
    explored = round(1 / schedules.survivors)
    opening = effort.opening_work * work_unit(problem) / ascent_work(problem, schedules.explore, n)
    return MoveSettings(
        explore=schedules.explore,
        select=schedules.select,
        reselect=RESELECT,
        coarse=COARSE,
        refine=sharpened(schedules.refine, antennas, users),
        final=sharpened(FINAL, antennas, users),
        first_explored=min(max(round(opening), 1), explored),
        explored=explored,
        first_candidates=min(n, k + math.ceil(_FIRST_SURPLUS * math.sqrt(k))),
        later_candidates=min(n, k + math.ceil(_LATER_SURPLUS * math.sqrt(k))),
        binding_share=min(1.0, 2 * antennas / users),
        blocks_in_use=layout.blocks_in_use,
        swaps=_SWAPS,
        swap_phases=_PHASES_FOR_PAIRS if k <= 2 else 1,
        swap_target=_SWAP_TARGET,
    )


def _move_facts(settings: MoveSettings, problem: KernelProblem) -> NDArray[np.void]:
    """Work is in operations a lane."""
    n, k, users = _sizes(problem)
    facts = np.zeros(moves.FINISH + 1, MOVE_FACTS)

    def note(move: int, ascents: list[tuple[Schedule, int]], work: float, batches: int = 1) -> None:
        work += sum(ascent_work(problem, *ascent) for ascent in ascents)
        iterations = sum(schedule.iterations for schedule, _ in ascents)
        facts[move] = work, WIDTH * iterations, WIDTH * batches, _PARENT_RANKS.get(move, (0, 0))

    explore, refine, coarse = (settings.explore, n), (settings.refine, k), (settings.coarse, k)
    select = [(settings.select, settings.first_candidates)] * (k < n)
    for move, batches in [
        (moves.EXPLORE, settings.explored),
        (moves.FIRST_EXPLORE, settings.first_explored),
    ]:
        note(move, [*[explore] * batches, *select, refine], 0, batches)
    gradients = n * (600 + 8 * users * problem.rows * problem.depth)
    for move in (moves.PERTURB, moves.GENTLE_PERTURB):
        note(move, [(settings.reselect, settings.later_candidates), refine], gradients)
    scans = (
        settings.swaps * n * (3 + 4 * problem.rows + settings.swap_phases * (4 + 7 * problem.rows))
    )
    note(moves.SWAP, [refine], users * (scans + 60 * problem.rows * (k + 2 * settings.swaps)))
    note(moves.EXCHANGE, [coarse, refine], gradients)
    for move in (moves.COVER, moves.FIRST_COVER):
        note(move, [coarse, refine], users * (12 * n + 40 * k))
    note(moves.RESUME, [refine], 0, batches=0)
    note(moves.FINISH, [(settings.final, k)], 0, batches=0)
    return facts


def _shares(layout: Layout, problem: KernelProblem, with_covers: bool) -> FloatArray:
    n, k, users = _sizes(problem)
    shares = np.zeros(moves.COVER + 1)
    shares[moves.EXPLORE] = 4.0
    # With a small K, one unit is a large part of the beam, and gradients say little about it.
    shares[moves.PERTURB] = min(max(k / 4, 1.5), 6.0)
    if k < n and problem.depth == 1:
        shares[moves.SWAP] = 12 / (1 + (k / 3.5) ** 3)
    if k < n and (problem.depth > 1 or layout.sites is not None):
        shares[moves.EXCHANGE] = 4.0
    if with_covers:
        shares[moves.COVER] = 3.0
    elif users > _CROWDED * k and k > 4:  # In a crowd, good answers have poor neighbours.
        shares[moves.EXPLORE] *= 3.5
    return shares


def _stopping_rule(effort: Effort, problem: KernelProblem, unit: float) -> StoppingRule:
    n, k, users = _sizes(problem)
    log_subsets = math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)
    few, many = _LOG_SUBSETS
    difficulty = 1 + (max(n, users) / k / _VAST) ** 3
    return StoppingRule(
        opening_work=effort.opening_work * unit,
        least_work=effort.least_work * unit * min(max(log_subsets, few), many) / many,
        most_work=effort.most_work * unit,
        agreement=effort.agreement_db * math.log(10) / 20 / difficulty / unit,
        patience=_PATIENCE,
        shortest_turn=_SHORTEST_TURN * unit,
    )
