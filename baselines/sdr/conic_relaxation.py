"""SDR's relaxations in CVXPY."""

from functools import lru_cache
from threading import get_ident

import cvxpy as cp
import numpy as np

from baselines.modelling import Run, run_model
from baselines.sdr import lifting
from fastsolvers import SolverFailure
from fastsolvers.core import ComplexArray, FloatArray

# Selection only has to tell the active antennas, and more accuracy there gains no SNR.
_SCS_SELECTING, _SCS_FINAL, _SCS_FINAL_WHEN_LARGE = 1e-3, 1e-6, 1e-4
_LARGE = 32


class _Model:
    """Maximise t − Σ penalty_ij |W_ij| over W ⪰ 0 in the unit budget, with gains ≥ t · shares."""

    def __init__(self, users: int, n: int, per_antenna: bool, sparse: bool) -> None:
        self.gains, self.shares = cp.Parameter((users, n * n)), cp.Parameter(users)
        self.penalty, self.trace = cp.Parameter(n * (n + 1) // 2), cp.Parameter()
        self.x, t = cp.Variable(n * n), cp.Variable()
        diagonal, objective = self.x[:n], t
        constraints = [self.gains @ self.x >= t * self.shares, lifting.semidefinite(self.x, n)]
        if per_antenna:
            constraints.append(diagonal <= 1)
        if sparse or not per_antenna:  # under a penalty, W would otherwise collapse to zero
            constraints.append(cp.sum(diagonal) == self.trace)
        if sparse:
            sizes = cp.Variable(n * (n - 1) // 2)
            constraints.append(lifting.off_diagonal_within(self.x, n, sizes))
            objective = t - self.penalty @ cp.hstack([diagonal, 2 * sizes])
        self.problem = cp.Problem(cp.Maximize(objective), constraints)
        self.last_user: object = None


@lru_cache(maxsize=8)
def _model(users: int, n: int, per_antenna: bool, sparse: bool, solver: str, thread: int) -> _Model:
    """CVXPY compiles a model for one solver, and two threads cannot share its parameters."""
    return _Model(users, n, per_antenna, sparse)


class ConicRelaxation:
    """The problem of `FastRelaxation`, for Clarabel or SCS."""

    def __init__(
        self, rows: ComplexArray, shares: FloatArray, per_antenna: bool, trace: float
    ) -> None:
        self._shape, self._shares = rows.shape, shares
        self._per_antenna, self._trace = per_antenna, trace
        self._gains = lifting.outer_products(rows) * lifting.multiplicities(rows.shape[1])

    def solve(self, solver: str, penalty: FloatArray | None) -> tuple[ComplexArray, Run]:
        (users, n), sparse = self._shape, penalty is not None
        model = _model(users, n, self._per_antenna, sparse, solver, get_ident())
        model.gains.value, model.shares.value = self._gains, self._shares
        model.trace.value = self._trace
        if penalty is not None:
            model.penalty.value = np.concatenate([np.diag(penalty), penalty[np.triu_indices(n, 1)]])
        final = _SCS_FINAL if n <= _LARGE else _SCS_FINAL_WHEN_LARGE
        accuracy = _SCS_SELECTING if sparse else final
        options = {"eps_abs": accuracy, "eps_rel": accuracy} if solver == "SCS" else {}
        # Only this problem's own solves are chained, so that no run depends on an earlier one.
        chained, model.last_user = model.last_user is self and solver == "SCS", None
        run = run_model(model.problem, solver, chained, options)
        W = lifting.to_matrix(np.asarray(model.x.value), n)
        eigenvalues = np.linalg.eigvalsh(W) if np.isfinite(W).all() else np.zeros(1)
        if not eigenvalues[-1] > max(0.0, -20 * eigenvalues[0]):
            raise SolverFailure(f"{solver} returned a W that is far from semidefinite")
        model.last_user = self
        return W, run
