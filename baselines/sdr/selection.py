"""Selecting K antennas, or K sites, by reweighted ℓ1 on the lifted matrix, and bisection on λ."""

from typing import NamedTuple, Protocol

import numpy as np

from fastsolvers.core import ComplexArray, FloatArray, IntArray, Problem, Scaled, report_progress
from fastsolvers.relaxation import LiftedBudget

_FIRST_PENALTY = 0.05
_MAX_PENALTY = 1e5  # it then outweighs every SNR, so the units still active are exactly tied
_EPSILON = 0.01  # of an entry of a W that is spread evenly over K units
_ACTIVE = 1e-3  # of the strongest unit's power
_SETTLED = 0.02
_REWEIGHTINGS_PER_PENALTY = 6
_MAX_REWEIGHTINGS = 60
_MAX_BISECTION_STEPS = 12


class Penalised(Protocol):
    """A relaxation under a penalty on each pair of units."""

    budget: LiftedBudget

    def solve(self, penalty: FloatArray) -> ComplexArray: ...


class Selection(NamedTuple):
    antennas: IntArray
    bisection_steps: int
    met_k: bool  # whether some W had exactly K active units


def traces_to_try(problem: Problem) -> list[float]:
    """The most and the fewest blocks in which K units can lie.

    Selection fixes tr W at a number of blocks' full power. The two differ only where antennas are
    chosen under site budgets. There, the wrong one can lose several dB, so both are tried.
    """
    k, blocks = problem.max_units, problem.blocks
    units_in_block = np.bincount(LiftedBudget.of(Scaled.of(problem)).block_of_unit)
    fewest = 1 + int(np.searchsorted(np.cumsum(np.sort(units_in_block)[::-1]), k))
    return sorted({float(min(k, blocks.count)), float(fewest)}, reverse=True)


def select_antennas(relaxation: Penalised) -> Selection:
    """Reweight until at most K units are active, and double λ whenever W settles short of that.

    If fewer than K are left, λ is bisected under the last weights.
    """
    budget = relaxation.budget
    k = budget.max_units
    search = _SparsestSoFar(relaxation)
    weights = np.ones((budget.units.count,) * 2)
    W = np.zeros((budget.n_antennas,) * 2, dtype=np.complex128)
    penalty = _FIRST_PENALTY / k
    reweightings = 0  # under the present λ
    for _ in range(_MAX_REWEIGHTINGS):
        previous = W
        W = search.solve(penalty * weights)
        reweightings += 1
        if search.active <= k:
            break
        settled = np.linalg.norm(W - previous) <= _SETTLED * np.linalg.norm(W)
        if settled or reweightings == _REWEIGHTINGS_PER_PENALTY:
            penalty *= 2
            reweightings = 0
        if penalty > _MAX_PENALTY:
            break
        weights = 1 / (budget.unit_norms(W) * k / budget.trace + _EPSILON)

    steps = 0
    if search.active < k:
        low, high = 0.0, penalty
        while search.active != k and steps < _MAX_BISECTION_STEPS:
            penalty = (low + high) / 2
            steps += 1
            search.solve(penalty * weights)
            low, high = (penalty, high) if search.active > k else (low, penalty)
    strongest = np.argsort(-search.powers, kind="stable")[:k]
    return Selection(budget.units.members(strongest), steps, search.active == k)


class _SparsestSoFar:
    """Solves, and keeps the powers of the W that is nearest to K active units from above."""

    def __init__(self, relaxation: Penalised) -> None:
        self._relaxation = relaxation
        self._solved = 0
        self._least_distance = np.inf
        self.active = relaxation.budget.units.count
        self.powers = np.zeros(self.active)

    def solve(self, penalty: FloatArray) -> ComplexArray:
        budget = self._relaxation.budget
        report_progress("relaxations to select antennas", self._solved)
        W = self._relaxation.solve(penalty)
        self._solved += 1
        powers = budget.units.sums(np.diag(W).real)
        self.active = int(np.sum(powers > _ACTIVE * powers.max()))
        surplus = self.active - budget.max_units
        distance = surplus if surplus >= 0 else len(powers) - surplus
        if distance <= self._least_distance:
            self._least_distance = distance
            self.powers = powers
        return W
