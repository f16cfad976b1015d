"""The rules of `SelectThenSolve`, which choose units without a penalty."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from fastsolvers.core import (
    ComplexArray,
    IntArray,
    Problem,
    nine_digits,
    report_progress,
    restricted,
)
from fastsolvers.sca.selection.choice import strongest_units, units_by_strength
from fastsolvers.sca.selection.max_min_gain import max_min_gain, unit_gains

# To try every unit at every step would take N²/2 solves.
_ALL_TRIED_UP_TO = 32
_TRIED_BEYOND = 4
_TIE = 1e-3  # SNRs this close are equal within the tolerance of a descent


class SolveOn(Protocol):
    """Solves on a subset of the antennas: from `start`, or else from the answer before."""

    def __call__(self, subset: ArrayLike, start: ComplexArray | None = None) -> ComplexArray: ...


Rule = Callable[[Problem, SolveOn, int], ArrayLike]


def _random(problem: Problem, solve_on: SolveOn, seed: int) -> IntArray:
    rng = np.random.default_rng([seed, 2])  # apart from the channel's and the start's streams
    return problem.units.members(rng.choice(problem.units.count, problem.max_units, replace=False))


def _strongest(problem: Problem, solve_on: SolveOn, seed: int) -> IntArray:
    columns = np.linalg.norm(problem.whitened.reshape(-1, problem.n_antennas), axis=0)
    norms = problem.units.norms(columns)
    order = np.argsort(-nine_digits(norms / norms.max()), kind="stable")
    return problem.units.members(order[: problem.max_units])


def _greedy(problem: Problem, solve_on: SolveOn, seed: int) -> IntArray:
    total = problem.units.count
    antennas = np.arange(problem.n_antennas)
    for count in range(total - 1, problem.max_units - 1, -1):
        w = solve_on(antennas)
        units = problem.units.restrict(antennas)
        kept = strongest_units(units, restricted(problem, antennas), w[antennas], count)
        antennas = antennas[units.members(kept)]
        report_progress(f"{problem.unit_name} dropped", total - count, total - problem.max_units)
    return antennas


def _max_min_gain(problem: Problem, solve_on: SolveOn, seed: int) -> IntArray:
    return problem.units.members(max_min_gain(unit_gains(problem), problem.max_units))


def _backward(problem: Problem, solve_on: SolveOn, seed: int) -> IntArray:
    total = problem.units.count
    antennas = np.arange(problem.n_antennas)
    w = solve_on(antennas)
    for count in range(total, problem.max_units, -1):
        units = problem.units.restrict(antennas)
        weakest_first = units_by_strength(units, restricted(problem, antennas), w[antennas])[::-1]
        tried = weakest_first[: None if count <= _ALL_TRIED_UP_TO else _TRIED_BEYOND]
        subsets = [antennas[units.labels != unit] for unit in tried]
        answers = [solve_on(subset, w) for subset in subsets]
        snrs = np.array([problem.min_snr(answer) for answer in answers])
        best = int(np.argmax(snrs >= (1 - _TIE) * snrs.max()))  # of equals, the weakest unit goes
        antennas = subsets[best]
        w = solve_on(antennas, answers[best])
        dropped = total - count + 1
        report_progress(f"{problem.unit_name} dropped", dropped, total - problem.max_units)
    return antennas


RULES: dict[str, Rule] = {
    "random": _random,
    "strongest": _strongest,
    "greedy": _greedy,
    "max-min-gain": _max_min_gain,
    "backward": _backward,
}
