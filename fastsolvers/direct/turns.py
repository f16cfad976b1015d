"""The search's loop, as one kernel: which move to make next, and when more would not help.

The search proceeds in turns. A turn is some jobs of one move, on the elite: the best distinct
beamformers so far. A job makes a few batches of sixteen children, and refines the best sixteen.
The jobs of a turn do not depend on each
other, so threads may share them. All that a search knows lies in arrays, so the kernel can return
after any turn and go on later.
"""

# A test with `in` would be slow to compile.
# ruff: noqa: SIM109

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastsolvers.core import IntArray, SingleArray
from fastsolvers.direct.layout import KernelProblem
from fastsolvers.direct.moves import (
    COVER,
    EXPLORE,
    FINISH,
    FIRST_COVER,
    FIRST_EXPLORE,
    GENTLE_PERTURB,
    RESUME,
    MoveSettings,
    keep_the_best,
    make_move,
    refined,
)
from fastsolvers.direct.starts import PARENT_SCORE, SCORE, copy_rows, new_starts
from fastsolvers.kernels.compiled import lanes_kernel, leaf
from fastsolvers.kernels.draws import Stream, open_stream, uniform
from fastsolvers.kernels.lanes import WIDTH

DONE = -1  # in place of a move
ELITE = 64
MOST_JOBS = 16  # in one turn
_SHARED_MOVES = COVER + 1
_AGREEING_STARTS = 5
_SAME_SCORE = 5e-4  # two starts this close have almost surely found the same optimum
_WORTHWHILE = 0.006  # 0.05 dB
_TURN_SHARE = 0.05  # of all the work so far

# What is known of a move beforehand. The first three fields are for one job. A parent's rank is
# random, and its typical size is itself drawn between the two `ranks`.
MOVE_FACTS = np.dtype(
    [("work", "f8"), ("iterations", "i8"), ("batches", "i8"), ("ranks", "f8", 2)], align=True
)
# Where one trial's search stands.
SEARCH_STATE = np.dtype(
    [
        ("move", "i8"),  # of the turn that comes next
        ("jobs", "i8"),  # of that turn
        ("jobs_done", "i8"),
        ("starts", "i8"),
        ("iterations", "i8"),
        ("elite_size", "i8"),
        ("incumbents", "i8"),
        ("work", "f8"),
        ("improved_at", "f8"),  # the work at the last worthwhile gain
        ("shares", "f8", _SHARED_MOVES),  # a move with the share 0 is not made
        ("spent", "f8", _SHARED_MOVES),
        ("independent_scores", "f8", _AGREEING_STARTS),  # the best few, in rising order
        ("ranking", "i8", ELITE),  # the rows of the elite, best first
    ],
    align=True,
)
Record = Any  # one entry of a structured array


class StoppingRule(NamedTuple):
    """`plans.Effort` explains the rule. Here its numbers are fitted to the problem's sizes."""

    opening_work: float
    least_work: float
    most_work: float
    agreement: float  # the logarithm of a ratio of scores, for each unit of work
    patience: float  # times the work at the last worthwhile gain
    shortest_turn: float


class SearchMemory(NamedTuple):
    """The arrays that the search writes. A stored start is one lane of `Starts.table`."""

    states: NDArray[np.void]  # (T,) of SEARCH_STATE
    elite: SingleArray  # (T, rows, stored start)
    incumbents: SingleArray  # the same: each start that was the best after some turn
    children: SingleArray  # (jobs, stored start, WIDTH): those of the present turn


@lanes_kernel
def take_turns(
    stack: KernelProblem,
    sites: IntArray | None,
    present: SingleArray,
    cover_gains: SingleArray,
    settings: MoveSettings,
    facts: NDArray[np.void],
    rule: StoppingRule,
    memory: SearchMemory,
    key: np.uint64,
    first_job: int,
    job_step: int,
    work: float,
) -> bool:
    """Go on with each trial's search in order, for about `work`. Return whether all are done.

    The arrays of `stack`, and `cover_gains`, have a first axis for the trials. One thread does
    every job. Several threads each do a part of one turn's jobs, with a `work` of 0. A further call
    with no job then ends that turn.
    """
    stream, children = np.empty(1, np.uint64), memory.children
    for trial in range(len(memory.states)):
        state, elite = memory.states[trial], memory.elite[trial]
        H, adjoint, need, rows, depth, k, limit_per_unit, dropped = stack
        problem = KernelProblem(
            H[trial], adjoint[trial], need[trial], rows, depth, k, limit_per_unit, dropped
        )
        while state.move != DONE:
            move, gains = state.move, cover_gains[trial]
            for job in range(first_job, state.jobs, job_step):
                open_stream(stream, key, state.jobs_done + job)
                for batch in range(facts[move].batches):
                    starts = new_starts(problem, k)
                    _draw_parents(state, facts[move], elite, stream, starts.table)
                    starts = make_move(
                        move, problem, sites, settings, present, gains, stream, starts
                    )
                    if batch == 0:
                        best = starts
                    else:
                        keep_the_best(best.table, starts.table)
                copy_rows(refined(move, problem, sites, settings, best).table, children[job])
            if work == 0:
                return False
            work -= state.jobs * facts[move].work
            _count_turn(state, facts[move])
            _admit(state, children, elite, memory.incumbents[trial])
            _plan_turn(state, facts, rule, elite[state.ranking[0], SCORE], len(children))
            if work <= 0:
                return state.move == DONE and trial == len(memory.states) - 1
    return True


@leaf
def _draw_parents(
    state: Record, fact: Record, elite: SingleArray, stream: Stream, parents: SingleArray
) -> None:
    """A move that opens or ends the search takes the best sixteen. The others draw their ranks."""
    if state.move == EXPLORE or state.move == FIRST_EXPLORE:
        return
    low, high = fact.ranks[0], fact.ranks[1]
    for lane in range(WIDTH):
        rank = lane
        if state.move < _SHARED_MOVES:
            rank = int(-low * (high / low) ** uniform(stream) * math.log(1 - uniform(stream)))
        row = state.ranking[rank % state.elite_size]
        for j in range(len(parents)):
            parents[j, lane] = elite[row, j]
        parents[PARENT_SCORE, lane] = elite[row, SCORE]


@leaf
def _count_turn(state: Record, fact: Record) -> None:
    state.jobs_done += state.jobs
    state.starts += state.jobs * fact.batches * WIDTH
    state.iterations += state.jobs * fact.iterations
    state.work += state.jobs * fact.work
    move = EXPLORE if state.move == FIRST_EXPLORE else state.move
    move = COVER if move == FIRST_COVER else move
    if move < _SHARED_MOVES:
        state.spent[move] += state.jobs * fact.work


@leaf
def _admit(
    state: Record, children: SingleArray, elite: SingleArray, incumbents: SingleArray
) -> None:
    """Let the turn's children into the elite, and note what they say about stopping."""
    move = state.move
    if move == RESUME or move == FINISH:
        state.elite_size = 0  # These children are their parents, refined.
    best = elite[state.ranking[0], SCORE] if state.elite_size else -1.0
    are_independent = move == EXPLORE or move == FIRST_EXPLORE or move == FIRST_COVER
    # Reaching the best from elsewhere counts as one more independent start that found it.
    arrival, near_best = np.inf, (1 - _SAME_SCORE) * best
    for job in range(state.jobs):
        table = children[job]
        for lane in range(WIDTH):
            score = np.float64(table[SCORE, lane])
            if are_independent:
                _note_independent(state, score)
            elif table[PARENT_SCORE, lane] < near_best <= score < arrival:
                arrival = score
            row = _place_in_elite(state, elite, score)
            if row >= 0:
                for j in range(len(table)):
                    elite[row, j] = table[j, lane]
    if arrival < np.inf and move < _SHARED_MOVES:
        _note_independent(state, arrival)
    row = state.ranking[0]
    if elite[row, SCORE] > (1 + _WORTHWHILE) * best > 0:
        state.improved_at = state.work
    if elite[row, SCORE] > best:
        state.incumbents += state.incumbents < len(incumbents)  # If full, the last is replaced.
        for j in range(elite.shape[1]):
            incumbents[state.incumbents - 1, j] = elite[row, j]


@leaf
def _place_in_elite(state: Record, elite: SingleArray, score: float) -> int:
    """Rank a new start, and return the row for it, or −1. Of equal scores, only the best stays."""
    ranking, size = state.ranking, state.elite_size
    rank = size
    while rank > 0 and elite[ranking[rank - 1], SCORE] < score:
        rank -= 1
    if rank == len(elite):
        return -1
    if rank > 0 and score >= (1 - _SAME_SCORE) * elite[ranking[rank - 1], SCORE]:
        return -1
    if rank < size and elite[ranking[rank], SCORE] >= (1 - _SAME_SCORE) * score:
        return ranking[rank]
    state.elite_size += size < len(elite)
    row = ranking[state.elite_size - 1]
    for later in range(state.elite_size - 1, rank, -1):
        ranking[later] = ranking[later - 1]
    ranking[rank] = row
    return row


@leaf
def _note_independent(state: Record, score: float) -> None:
    scores = state.independent_scores
    for rank in range(_AGREEING_STARTS):
        if score > scores[rank]:
            if rank:
                scores[rank - 1] = scores[rank]
            scores[rank] = score


@leaf
def _plan_turn(
    state: Record, facts: NDArray[np.void], rule: StoppingRule, best: float, most_jobs: int
) -> None:
    """Set the move and the number of jobs of the next turn."""
    last, work = state.move, 0.0
    if last == FINISH:
        move = DONE
    elif last == RESUME:
        move = GENTLE_PERTURB
    elif state.spent[EXPLORE] == 0 or (
        last == FIRST_EXPLORE and state.spent[EXPLORE] + facts[last].work <= rule.opening_work
    ):
        move, work = FIRST_EXPLORE, rule.opening_work - state.spent[EXPLORE]
    elif last == FIRST_EXPLORE and state.shares[COVER]:
        move = FIRST_COVER
    elif rule.most_work == 0:
        move = DONE
    else:
        move, work = (
            _furthest_behind(state, facts),
            max(rule.shortest_turn, _TURN_SHARE * state.work),
        )
        # Random starts can all agree on a wrong answer, so every main move gets a turn.
        is_due = state.spent[move] == 0 and state.shares[move] >= 1
        if state.work >= rule.most_work or (not is_due and _starts_agree(state, rule, best)):
            move, work = FINISH, 0.0
    state.move = move
    state.jobs = max(1, min(np.int64(work / facts[move].work + 0.5), most_jobs))


@leaf
def _furthest_behind(state: Record, facts: NDArray[np.void]) -> int:
    """The first main move that has had no turn, or else the one furthest behind its share."""
    chosen, least = EXPLORE, np.inf
    for move in range(_SHARED_MOVES):
        if state.spent[move] == 0 and state.shares[move] >= 1:
            return move
        progress = (state.spent[move] + facts[move].work) / state.shares[move]
        if progress < least:
            chosen, least = move, progress
    return chosen


@leaf
def _starts_agree(state: Record, rule: StoppingRule, best: float) -> bool:
    """Whether more starts are unlikely to help."""
    if state.work < rule.least_work or state.work < rule.patience * state.improved_at:
        return False
    return best <= state.independent_scores[0] * math.exp(rule.agreement * state.work)
