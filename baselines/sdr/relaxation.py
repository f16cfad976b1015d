"""The relaxed problem in W = w wᴴ, with or without the sparsity penalty."""

from functools import lru_cache
from threading import get_ident

import cvxpy as cp
import numpy as np

from baselines.modelling import Run, run_model
from baselines.sdr import lifting
from baselines.sdr.backends import Backends
from fastsolvers import PerAntennaPower, Problem, SolverFailure
from fastsolvers.core import ComplexArray, FloatArray

_CLARABEL_UP_TO = 6  # beyond that SCS, warm-started, is the faster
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


class Relaxation:
    """One problem's relaxation. Each w_n is measured in its budget's amplitude.

    SNRs are measured in the weakest user's squared channel norm, so that λ has no units.
    """

    def __init__(self, problem: Problem, solver: str | None, backends: Backends) -> None:
        self.users, self.n = problem.H.shape
        self.unit = problem.power.amplitudes(self.n)
        self.per_antenna = isinstance(problem.power, PerAntennaPower)
        self.rows, self._shares = lifting.unit_rows(problem.whitened * self.unit)
        self._gains = lifting.outer_products(self.rows) * lifting.multiplicities(self.n)
        self.trace = float(problem.rf_chains) if self.per_antenna else 1.0
        self._solver = solver or ("CLARABEL" if self.n <= _CLARABEL_UP_TO else "SCS")
        self._backends = backends

    def solve(self, penalty: FloatArray | None = None) -> ComplexArray:
        """The optimal W under the N × N `penalty`, or of the plain relaxation without one."""
        return self._backends.run(
            self._solver, self.n, self.users, lambda solver: self._solve_on(solver, penalty)
        )

    def _solve_on(self, solver: str, penalty: FloatArray | None) -> tuple[ComplexArray, Run]:
        n, sparse = self.n, penalty is not None
        model = _model(self.users, n, self.per_antenna, sparse, solver, get_ident())
        model.gains.value, model.shares.value = self._gains, self._shares
        model.trace.value = self.trace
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
