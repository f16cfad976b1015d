"""Sixteen starts in the lanes, and how they pass from one subset of the units to another."""

from typing import NamedTuple

import numpy as np

from fastsolvers.core import SingleArray
from fastsolvers.direct.layout import KernelProblem
from fastsolvers.kernels.compiled import leaf, routine
from fastsolvers.kernels.lanes import WIDTH, column, larger, load, smaller, store

SCORE, PARENT_SCORE, FIRST_UNIT = 0, 1, 2  # rows of `Starts.table`


class Starts(NamedTuple):
    """Each lane is a beamformer on P units of its own.

    The other fields are consecutive rows of `table`, after the two scores. One lane of `table` is
    therefore a whole start, and the search stores a start as that vector.
    """

    table: SingleArray
    units: SingleArray  # (P, WIDTH): whole numbers, which single precision holds exactly
    x: SingleArray  # (2P · depth, WIDTH)
    priorities: SingleArray  # (P, WIDTH): each unit's norm before the last projection
    duals: SingleArray  # (2M · rows, WIDTH): the users' weighted signal directions


def stored_fields(problem: KernelProblem) -> tuple[slice, slice, slice]:
    """Where the units, x and the duals lie in a stored start on K units. The duals come last."""
    x = FIRST_UNIT + problem.k
    priorities = x + 2 * problem.k * problem.depth
    duals = priorities + problem.k
    return (
        slice(FIRST_UNIT, x),
        slice(x, priorities),
        slice(duals, duals + problem.adjoint.shape[-1]),
    )


@routine
def new_starts(problem: KernelProblem, count: int) -> Starts:
    """Zeros on the first `count` units."""
    x = FIRST_UNIT + count
    priorities = x + 2 * count * problem.depth
    duals = priorities + count
    table = column(duals + problem.adjoint.shape[1])
    for unit in range(count):
        store(table, FIRST_UNIT + unit, unit)
    return Starts(
        table, table[FIRST_UNIT:x], table[x:priorities], table[priorities:duals], table[duals:]
    )


@routine
def narrowed(problem: KernelProblem, starts: Starts, count: int) -> Starts:
    """Each start on its `count` units of highest priority, which keep their order."""
    priorities, units, x = starts.priorities, starts.units, starts.x
    if count >= len(units):
        return starts
    highest = column(count)  # in falling order
    for place in range(len(units)):
        value = larger(load(priorities, place), 0)  # which also replaces a NaN
        store(priorities, place, value)
        for rank in range(count):
            held = load(highest, rank)
            store(highest, rank, larger(held, value))
            value = smaller(held, value)
    kept, width = new_starts(problem, count), 2 * problem.depth
    copy_rows(starts.table[:FIRST_UNIT], kept.table)
    for lane in range(WIDTH):
        lowest, ties, filled = highest[count - 1, lane], 0, 0
        for rank in range(count):
            ties += highest[rank, lane] == lowest
        for place in range(len(units)):
            is_tie = priorities[place, lane] == lowest
            ties -= is_tie
            if priorities[place, lane] > lowest or (is_tie and ties >= 0):
                kept.units[filled, lane] = units[place, lane]
                for j in range(width):
                    kept.x[filled * width + j, lane] = x[place * width + j, lane]
                filled += 1
    return kept


@routine
def widened(problem: KernelProblem, starts: Starts) -> Starts:
    """The same beamformers on all units."""
    wide, width = new_starts(problem, len(problem.adjoint) // problem.depth), 2 * problem.depth
    copy_rows(starts.table[:FIRST_UNIT], wide.table)
    for place in range(len(starts.units)):
        for lane in range(WIDTH):
            first = np.int64(starts.units[place, lane]) * width
            for j in range(width):
                wide.x[first + j, lane] = starts.x[place * width + j, lane]
    return wide


@leaf
def exchange_places(units: SingleArray, x: SingleArray, lane: int, a: int, b: int) -> None:
    """Let two units of one start change places, with their weights."""
    units[a, lane], units[b, lane] = units[b, lane], units[a, lane]
    width = len(x) // len(units)
    for j in range(width):
        first, second = a * width + j, b * width + j
        x[first, lane], x[second, lane] = x[second, lane], x[first, lane]


@leaf
def sort_units(units: SingleArray, x: SingleArray) -> None:
    """Put each start's units in rising order, so that the antennas of a site are adjacent."""
    for lane in range(WIDTH):
        for last in range(1, len(units)):
            for place in range(last, 0, -1):
                if units[place - 1, lane] < units[place, lane]:
                    break
                exchange_places(units, x, lane, place - 1, place)


@leaf
def copy_rows(source: SingleArray, target: SingleArray) -> None:
    for row in range(len(source)):
        store(target, row, load(source, row))


@leaf
def to_lanes(rows: np.ndarray, lanes: SingleArray) -> None:
    """Copy the first sixteen rows of an array into the lanes."""
    for lane in range(WIDTH):
        for j in range(rows.shape[1]):
            lanes[j, lane] = rows[lane, j]


@leaf
def from_lanes(lanes: SingleArray, rows: np.ndarray) -> None:
    """Copy the lanes into the first sixteen rows of an array."""
    for lane in range(WIDTH):
        for j in range(rows.shape[1]):
            rows[lane, j] = lanes[j, lane]
