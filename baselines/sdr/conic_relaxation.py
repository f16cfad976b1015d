"""SDR's relaxations in CVXPY."""

from functools import lru_cache
from threading import get_ident

import cvxpy as cp
import numpy as np

from baselines.modelling import Run, run_model
from baselines.sdr import lifting
from fastsolvers import SolverFailure
from fastsolvers.core import ComplexArray, FloatArray, Partition
from fastsolvers.relaxation import LiftedBudget

# Selection only has to tell the active antennas, and more accuracy there gains no SNR.
_SCS_SELECTING = 1e-3
_SCS_FINAL = 1e-6
_SCS_FINAL_WHEN_LARGE = 1e-4
_LARGE = 32


class _Model:
    """Maximise t − Σ penalty_uv ‖W_uv‖ over W ⪰ 0 within limits of 1, with gains ≥ t · shares.

    There is no penalty if `units` is None.
    """

    def __init__(self, users: int, blocks: Partition, units: Partition | None) -> None:
        n = len(blocks.labels)
        self.gains = cp.Parameter((users, n * n))
        self.shares = cp.Parameter(users)
        self.trace = cp.Parameter()
        self.x = cp.Variable(n * n)
        t = cp.Variable()
        objective: cp.Expression = t
        constraints = [self.gains @ self.x >= t * self.shares, lifting.semidefinite(self.x, n)]
        if not blocks.is_whole:
            constraints.append(lifting.traces(self.x, blocks) <= 1)
        if units is not None or blocks.is_whole:  # under a penalty, W would collapse to zero
            constraints.append(cp.sum(self.x[:n]) == self.trace)
        if units is not None:
            norms = cp.Variable(units.count * (units.count - 1) // 2)
            self.penalty = cp.Parameter(units.count + norms.size)
            constraints += lifting.norms_within(self.x[n:], units, norms)
            objective = t - self.penalty @ cp.hstack([lifting.traces(self.x, units), 2 * norms])
        self.problem = cp.Problem(cp.Maximize(objective), constraints)
        self.last_caller: object = None


@lru_cache(maxsize=8)
def _model(
    users: int, blocks: Partition, units: Partition | None, solver: str, thread: int
) -> _Model:
    """CVXPY compiles a model for one solver, and two threads cannot share its parameters."""
    return _Model(users, blocks, units)


class ConicRelaxation:
    """The problem of `FastRelaxation`, for Clarabel or SCS."""

    def __init__(self, rows: ComplexArray, shares: FloatArray, budget: LiftedBudget) -> None:
        self._gains = lifting.outer_products(rows) * lifting.multiplicities(budget.n_antennas)
        self._shares = shares
        self._budget = budget

    def solve(self, solver: str, penalty: FloatArray | None) -> tuple[ComplexArray, Run]:
        budget, n = self._budget, self._budget.n_antennas
        units = None if penalty is None else budget.units
        model = _model(len(self._shares), budget.blocks, units, solver, get_ident())
        model.gains.value = self._gains
        model.shares.value = self._shares
        model.trace.value = budget.trace
        accuracy = _SCS_FINAL if n <= _LARGE else _SCS_FINAL_WHEN_LARGE
        if penalty is not None:
            model.penalty.value = lifting.diagonal_then_upper(penalty)
            accuracy = _SCS_SELECTING
        options = {"eps_abs": accuracy, "eps_rel": accuracy} if solver == "SCS" else {}
        # Only this problem's own solves are chained, so that no run depends on an earlier one.
        warm_start = model.last_caller is self and solver == "SCS"
        model.last_caller = None
        run = run_model(model.problem, solver, warm_start, options)
        W = lifting.to_matrix(np.asarray(model.x.value), n)
        eigenvalues = np.linalg.eigvalsh(W) if np.isfinite(W).all() else np.zeros(1)
        if not eigenvalues[-1] > max(0.0, -20 * eigenvalues[0]):
            raise SolverFailure(f"{solver} returned a W that is far from semidefinite")
        model.last_caller = self
        return W, run
