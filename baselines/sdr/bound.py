"""An upper bound on the weakest SNR, from the dual of the relaxation that knows K."""

from typing import Any

import cvxpy as cp
import numpy as np

from baselines.groups.relaxation import GroupRelaxation
from baselines.modelling import Run, run_model
from baselines.sdr import lifting
from baselines.sdr.backends import (
    DEFAULT_MEMORY_GB,
    SOLVERS,
    Backends,
    checked_solver,
    refuse_if_too_large,
)
from fastsolvers import Problem, SolverFailure
from fastsolvers.core import FloatArray, positive_number, report_progress
from fastsolvers.relaxation import Lifted

_CLARABEL_UP_TO = 16
_SCS_ACCURACY = {"eps_abs": 1e-5, "eps_rel": 1e-5}
_SCS_ITERATIONS_TIMES_N = 200_000  # at N=100, going on past this gains under 0.01 dB


def sdr_bound(
    problem: Problem,
    solver: str | None = None,
    max_memory_gb: float = DEFAULT_MEMORY_GB,
    options: dict[str, Any] | None = None,
) -> float:
    """A linear SNR that no feasible beamformer exceeds.

    On K antennas, W = w wᴴ has Σ|W_ij| ≤ K tr W, and tr W ≤ T: the total power, or the K largest
    budgets together. So for any y on the simplex, Hermitian Z with |Z_ij| ≤ ρ, and d ≥ 0,

        min SNR ≤ dᵀP + T · max(0, λ_max(Σ y_m h_m h_mᴴ − Z + ρ K I − diag d)).

    The solver only proposes y, Z and d, and this is then evaluated exactly. A solver that stops
    early makes the bound looser, never wrong. `options` go to `solver`. With several groups it is
    the level of their relaxation, certified in the same way.
    """
    if not isinstance(problem, Problem):
        raise ValueError(f"problem must be a Problem, not {type(problem).__name__}")
    users, n = problem.n_users * problem.n_groups, problem.n_antennas
    first = checked_solver(solver, SOLVERS) or ("CLARABEL" if n <= _CLARABEL_UP_TO else "SCS")
    limit = positive_number("max_memory_gb", max_memory_gb)
    refuse_if_too_large(first if solver else "SCS", n, users, limit, "upper_bound")
    if problem.n_groups > 1:
        return GroupRelaxation(problem, checked_solver(solver), Backends(limit), options).optimum()[
            1
        ]
    if n == 1:  # nothing to relax, and older CVXPY has no empty vectors
        return problem.min_snr(problem.power.amplitudes(1)) * (1 + 1e-12)
    dual = _Dual(problem)
    report_progress("relaxations for the bound", 0, 1)

    scs = _SCS_ACCURACY | {"max_iters": max(_SCS_ITERATIONS_TIMES_N // n, 1000)}

    def solve_on(name: str) -> tuple[float, Run]:
        settings = (scs if name == "SCS" else {}) | (options or {} if name == first else {})
        run = run_model(dual.model, name, False, settings)
        return dual.certified_value(), run

    return Backends(limit).run(first, n, users, solve_on)


class _Dual:
    """The dual problem, with T = 1 and the users' rows of norm 1."""

    def __init__(self, problem: Problem) -> None:
        self._lifted = lifted = Lifted.of(problem)
        n, k, per_antenna = problem.n_antennas, lifted.k, lifted.limits is not None
        self._y, top = cp.Variable(problem.n_users, nonneg=True), cp.Variable(nonneg=True)
        self._d = cp.Variable(n, nonneg=True) if per_antenna else cp.Constant(np.zeros(n))
        self._z: cp.Expression = cp.Constant(np.zeros(n * n - n))
        rho: cp.Expression = cp.Constant(0.0)
        if k < n:
            self._z, rho = cp.Variable(n * n - n), cp.Variable(nonneg=True)
        # The best Z has ρ on its diagonal.
        slack = cp.hstack([top * np.ones(n) + self._d - (k - 1) * rho, self._z])
        constraints = [
            lifted.shares @ self._y == n,  # keeps the cone's entries near 1
            lifting.semidefinite(slack - lifting.outer_products(lifted.rows).T @ self._y, n),
        ]
        if k < n:
            constraints.append(
                lifting.off_diagonal_within(slack, n, rho * np.ones(n * (n - 1) // 2))
            )
        self._rho = rho
        charged = 0.0 if lifted.limits is None else lifted.limits @ self._d
        self.model = cp.Problem(cp.Minimize(top + charged), constraints)

    def certified_value(self) -> float:
        """The bound at the solver's point, repaired to be exactly feasible."""
        y, d, rho = _value(self._y), _value(self._d), max(_value(self._rho).item(), 0.0)
        if not self._lifted.shares @ np.maximum(y, 0) > 0:
            raise SolverFailure("the solver gave no user any weight")
        Z = lifting.to_matrix(np.concatenate([np.zeros(d.size), _value(self._z)]), d.size)
        return self._lifted.certify(
            y, d, np.where(np.abs(Z) > rho, rho * np.exp(1j * np.angle(Z)), Z)
        )


def _value(variable: cp.Expression) -> FloatArray:
    value = np.asarray(variable.value, dtype=float).ravel()
    if not np.isfinite(value).all():
        raise SolverFailure("the solver returned a point that is not finite")
    return value
