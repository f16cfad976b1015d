"""Fitting an effort to a problem's sizes: each move's settings, cost and share of the work."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastsolvers.core import FloatArray
from fastsolvers.direct import moves
from fastsolvers.direct.ascent import Schedule
from fastsolvers.direct.layout import Sizes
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

_Ascent = tuple[Schedule, int]  # and its number of units

# How many candidate units a selection gets beyond K, in multiples of √K.
_FIRST_SURPLUS = 2.5
_LATER_SURPLUS = 5.0
_NOISE = (0.15, 3.0)
_SWAPS = 5
_SHORTLIST, _SHORTLIST_FOR_PAIRS = 2.0, 8.0  # in multiples of √N, for N up to the next
_LONGEST_SHORTLIST_AT = 256
_SWAP_TARGET = 1.65
_PHASES_FOR_PAIRS = 3  # The first-order phase is a poor guess for half of the beam.
_OWN_CHANNELS = 1.35  # An ascent on each start's own units waits more for memory.
_PATIENCE = 1.5
_SHORTEST_TURN = 1.0  # in units of work
_JOBS_IN_A_UNIT = 0.92  # at most, so that a tiny problem does not get thousands of starts
_JOBS_IN_A_UNIT_WITH_SITES = 5.0  # There all starts can agree on a subset that exchanges improve.
_CACHED_ENTRIES = 3000  # Past this, sixteen starts' own channels do not stay in a near cache.
_VAST = 16.0  # units or users for each chain: past this, agreement among starts says less and less
_CROWDED = 30  # users for each chain
_FEW_CHAINS = 10
_SMOOTHING_IN_A_CROWD = 0.75  # times the usual one, with few chains
_LOG_SUBSETS = (4.0, 19.0)  # between these, the least work grows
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


@lru_cache(maxsize=256)
def fit_effort(effort: Effort, sizes: Sizes) -> FittedEffort:
    settings = _move_settings(effort, sizes)
    facts = _move_facts(effort, settings, sizes)
    shares = np.array([_shares(sizes, with_covers) for with_covers in (False, True)])
    jobs = _JOBS_IN_A_UNIT_WITH_SITES if shares[0, moves.EXCHANGE] else _JOBS_IN_A_UNIT
    unit = min(work_unit(sizes), jobs * float(facts["work"][moves.EXPLORE]))
    return FittedEffort(settings, facts, _stopping_rule(effort, sizes, unit), shares)


def _move_settings(effort: Effort, sizes: Sizes) -> MoveSettings:
    n, k, users = sizes.units, sizes.k, sizes.users
    schedules, antennas = effort.schedules(n, k), k * sizes.depth
    shortlist = _SHORTLIST_FOR_PAIRS if k <= 2 else _SHORTLIST
    explore = schedules.explore
    if users > _CROWDED * k and k <= _FEW_CHAINS:
        first, last = (_SMOOTHING_IN_A_CROWD * value for value in explore.smoothing)
        explore = explore._replace(smoothing=(first, last))
    return MoveSettings(
        explore=explore,
        select=schedules.select,
        reselect=RESELECT,
        coarse=COARSE,
        refine=sharpened(schedules.refine, antennas, users),
        final=sharpened(FINAL, antennas, users),
        noise=_NOISE,
        first_candidates=_candidates(sizes, _FIRST_SURPLUS),
        later_candidates=_candidates(sizes, _LATER_SURPLUS),
        binding_share=min(1.0, 2 * antennas / users),
        blocks_in_use=sizes.blocks_in_use,
        swaps=_SWAPS,
        swap_shortlist=min(math.ceil(shortlist * math.sqrt(min(n, _LONGEST_SHORTLIST_AT))), n - k),
        swap_phases=_PHASES_FOR_PAIRS if k <= 2 else 1,
        swap_target=_SWAP_TARGET,
    )


def _candidates(sizes: Sizes, surplus: float) -> int:
    """The units among which a selection chooses. With many users, all units can cost less."""
    count = min(sizes.units, sizes.k + math.ceil(surplus * math.sqrt(sizes.k)))
    is_large = count * sizes.depth * sizes.users * sizes.rows > _CACHED_ENTRIES
    return sizes.units if is_large and 2 * count > sizes.units else count


def _move_facts(effort: Effort, settings: MoveSettings, sizes: Sizes) -> NDArray[np.void]:
    """Tabulate each move's job. Its work is counted in operations in each lane."""
    n, k, users, rows = sizes.units, sizes.k, sizes.users, sizes.rows
    facts = np.zeros(moves.FINISH + 1, MOVE_FACTS)
    refine, coarse = (settings.refine, k), (settings.coarse, k)

    def note(
        move: int, batches: int, work: float, first: list[_Ascent], then: list[_Ascent]
    ) -> None:
        """Each batch costs `work` and the `first` ascents. The best starts `then` go on."""
        ascents = batches * first + then
        work = batches * work + sum(
            ascent_work(sizes, schedule, units) * (_OWN_CHANNELS if units < n else 1)
            for schedule, units in ascents
        )
        iterations = WIDTH * sum(schedule.iterations for schedule, _ in ascents)
        facts[move] = work, iterations, batches, _PARENT_RANKS.get(move, (0, 0))

    explore, reselect = (settings.explore, n), (settings.reselect, settings.later_candidates)
    select = [(settings.select, settings.first_candidates)] * (k < n)
    batches = round(1 / effort.schedules(n, k).survivors)
    opening = round(effort.opening_work * work_unit(sizes) / ascent_work(sizes, *explore))
    note(moves.EXPLORE, batches, 0, [explore], [*select, refine])
    note(moves.FIRST_EXPLORE, min(max(opening, 1), batches), 0, [explore], [*select, refine])
    gradients = n * (900 + 8 * users * rows * sizes.depth)
    note(moves.PERTURB, 1, gradients, [reselect], [refine])
    note(moves.GENTLE_PERTURB, 1, gradients, [reselect], [refine])
    exact = settings.swap_shortlist * rows * (10 + 16 * settings.swap_phases)
    scans = settings.swaps * (7 * n * rows + exact)
    swaps = users * (scans + 20 * rows * (k + 2 * settings.swaps))
    swaps += 12 * n * settings.swaps * settings.swap_shortlist
    note(moves.SWAP, 1, swaps, [], [refine])
    note(moves.EXCHANGE, 1, gradients, [coarse], [refine])
    for move in (moves.COVER, moves.FIRST_COVER):
        note(move, 1, users * (12 * n + 40 * k), [coarse], [refine])
    note(moves.RESUME, 1, 0, [], [refine])
    note(moves.FINISH, 1, 0, [], [(settings.final, k)])
    return facts


def _shares(sizes: Sizes, with_covers: bool) -> FloatArray:
    n, k = sizes.units, sizes.k
    shares = np.zeros(moves.COVER + 1)
    shares[moves.EXPLORE] = 4.0
    # With a small K, one unit is a large part of the beam, and gradients say little about it.
    shares[moves.PERTURB] = min(max(k / 6, 2.0), 4.0)
    if k < n and sizes.depth == 1:
        shares[moves.SWAP] = 15 / (1 + (k / 3.5) ** 3)
    if n > _VAST * k:  # On a wide array, a swap weighs many antennas at little cost.
        shares[moves.SWAP] *= 2
        shares[moves.PERTURB] *= 0.6
    if k < n and (sizes.depth > 1 or sizes.shares_sites):
        shares[moves.EXCHANGE] = 4.0
    if with_covers:
        shares[moves.COVER] = 3.0
    elif (
        sizes.users > _CROWDED * k and k > _FEW_CHAINS
    ):  # In a crowd, good answers have poor neighbours.
        shares[moves.EXPLORE] *= 3.5
    return shares


def _stopping_rule(effort: Effort, sizes: Sizes, unit: float) -> StoppingRule:
    n, k = sizes.units, sizes.k
    log_subsets = math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)
    few, many = _LOG_SUBSETS
    difficulty = 1 + (max(n, sizes.users) / max(k, 3) / _VAST) ** 5
    return StoppingRule(
        opening_work=effort.opening_work * unit,
        least_work=effort.least_work * unit * min(max(log_subsets, few), many) / many,
        most_work=effort.most_work * unit / max(unit / 1e6, 1) ** 0.25,  # less on large problems
        agreement=effort.agreement_db * math.log(10) / 20 / difficulty / unit,
        patience=_PATIENCE,
        shortest_turn=_SHORTEST_TURN * unit,
    )
