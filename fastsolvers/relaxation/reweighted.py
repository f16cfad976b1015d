"""SDR's chain of relaxations, each started from the last and solved on a working set of units."""

import math

import numpy as np

from fastsolvers.core import ComplexArray, FloatArray, IntArray
from fastsolvers.relaxation import interior
from fastsolvers.relaxation.budget import LiftedBudget
from fastsolvers.relaxation.pdhg import PDHG, State
from fastsolvers.relaxation.users import UserMap, weighted

_PLAIN_GAP = 1e-7
_INACTIVE = 1e-4  # of the strongest unit's power
_STEPS_BETWEEN_CHECKS = 10
_STEPS_BEFORE_SHRINKING = 20
_SHRINK_AT = 0.8  # a solve goes on with fewer units once this share of them is active
_NONE = np.arange(0)


class FastRelaxation:
    """Maximise t − Σ penalty_uv ‖W_uv‖ over W ⪰ 0, with gains(W) ≥ t · shares.

    `rows` is users × rows × antennas. Each user has norm 1, or is zero and then ignored. Each block
    of `budget` has a limit of 1, and under a penalty W has exactly the budget's trace. A solve ends
    when its residuals and its gap, on all antennas, are within `tol`. `unfinished` counts those
    that reached `max_iterations` first.
    """

    def __init__(
        self,
        rows: ComplexArray,
        shares: FloatArray,
        budget: LiftedBudget,
        tol: float = 1e-2,
        max_iterations: int = 500,
    ) -> None:
        heard = rows.any(axis=(1, 2))
        self._rows = rows[heard]
        self._shares = shares[heard]
        self._budget = budget
        self._tol = tol
        self._max_iterations = max_iterations
        self._state: State | None = None
        self.iterations = 0
        self.unfinished = 0

    def solve(self, penalty: FloatArray | None = None) -> ComplexArray:
        """The optimal W under the units × units `penalty`, or of the plain relaxation."""
        budget = self._budget
        if penalty is None and interior.suits(self._rows.shape, budget.blocks):
            points = list(interior.iterates(self._rows, self._shares, budget.blocks, _PLAIN_GAP))
            self.iterations += len(points)
            return min(points, key=lambda point: point.gap).matrix()
        if penalty is None:
            no_penalty = np.zeros((budget.units.count,) * 2)
            return budget.trace * self._penalised(no_penalty, self._tol / 100)
        return budget.trace * self._penalised(penalty, self._tol)

    def _penalised(self, penalty: FloatArray, tol: float) -> ComplexArray:
        """Inactive units are left out, and brought back if the optimum needs them after all."""
        last_iteration = self.iterations + self._max_iterations
        brought_back = _NONE
        while True:
            units = self._working_set(brought_back)
            antennas = self._budget.units.members(units)
            budget = self._budget.restrict(antennas)
            solver = self._solver_on(antennas, budget, penalty[np.ix_(units, units)], tol)
            while True:
                for _ in range(_STEPS_BETWEEN_CHECKS):
                    solver.step()
                self.iterations += _STEPS_BETWEEN_CHECKS
                error, top, scale = solver.residuals()
                if error <= tol or self.iterations >= last_iteration:
                    break
                active = len(_active_units(solver.latest.W, budget)) + len(brought_back)
                if solver.steps >= _STEPS_BEFORE_SHRINKING and active < _SHRINK_AT * len(units):
                    break
            self._state = self._on_all_antennas(solver, antennas, penalty)
            if error <= tol:
                violators = self._violators(self._state, antennas, top + tol * scale)
                if not violators.size:
                    return self._state.W
                brought_back = np.union1d(brought_back, self._budget.units.labels[violators])
            if self.iterations >= last_iteration:
                self.unfinished += 1
                return self._state.W

    def _working_set(self, brought_back: IntArray) -> IntArray:
        if self._state is None:
            return np.arange(self._budget.units.count)
        return np.union1d(_active_units(self._state.W, self._budget), brought_back)

    def _solver_on(
        self, antennas: IntArray, budget: LiftedBudget, penalty: FloatArray, tol: float
    ) -> PDHG:
        start = self._state
        if start is not None:
            part = np.ix_(antennas, antennas)
            start = State(start.W[part], start.y, start.Z[part])
        rows = np.ascontiguousarray(self._rows[:, :, antennas])
        return PDHG(UserMap(rows), self._shares, budget.with_unit_trace(), tol, penalty, start)

    def _on_all_antennas(self, solver: PDHG, antennas: IntArray, penalty: FloatArray) -> State:
        """The units left out get the multipliers that cancel the most of the users' gradient."""
        budget, state = self._budget, solver.latest
        d = np.zeros(budget.blocks.count)
        d[np.unique(budget.blocks.labels[antennas])] = solver.d
        Z = budget.clipped(weighted(self._rows, state.y), penalty)
        np.fill_diagonal(Z, np.diag(penalty)[budget.units.labels] + d[budget.blocks.labels])
        W = np.zeros_like(Z)
        part = np.ix_(antennas, antennas)
        W[part] = state.W
        Z[part] = state.Z
        return State(W, state.y, Z)

    def _violators(self, state: State, antennas: IntArray, highest: float) -> IntArray:
        """Antennas left out that would raise the dual's eigenvalue past `highest`, if any would."""
        left_out = np.setdiff1d(np.arange(len(state.W)), antennas)
        gradient = weighted(self._rows, state.y) - state.Z
        diagonal = np.diag(gradient).real[left_out]
        coupling = np.abs(gradient[left_out]).sum(axis=1) - np.abs(diagonal)
        candidates = left_out[(diagonal > highest) | (coupling > 1e-9 * np.abs(gradient).max())]
        if not candidates.size:
            return candidates
        both = np.concatenate([candidates, antennas])
        values, vectors = np.linalg.eigh(gradient[np.ix_(both, both)])
        weights = np.linalg.norm(vectors[: len(candidates), values > highest], axis=1)
        return candidates[weights > 0.1 * weights.max()]


def _active_units(W: ComplexArray, budget: LiftedBudget) -> IntArray:
    """The units with power, and the strongest of enough blocks to hold the trace."""
    powers = budget.units.sums(np.diag(W).real)
    order = np.argsort(-powers)
    enough = math.ceil(budget.trace) + 1
    first_of_each_block = np.sort(np.unique(budget.block_of_unit[order], return_index=True)[1])
    strongest = np.concatenate([order[:enough], order[first_of_each_block[:enough]]])
    return np.union1d(np.flatnonzero(powers > _INACTIVE * powers.max()), strongest)
