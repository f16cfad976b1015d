"""An upper bound on the weakest SNR, from the dual of the relaxation that knows K."""

from functools import partial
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
from baselines.sdr.dual import BudgetDual, finite_value
from fastsolvers import Problem, SolverFailure, upper_bound
from fastsolvers.core import (
    ANY_CAPS,
    SITES,
    SUM_OR_ANTENNA_POWER,
    Feature,
    check_bound,
    positive_number,
    report_progress,
)
from fastsolvers.relaxation import Lifted, bound_by_subsets

_SERVES = SUM_OR_ANTENNA_POWER | SITES | ANY_CAPS | {Feature.GROUPS, Feature.ROWS}
_CLARABEL_UP_TO = 16
_SCS_ACCURACY = {"eps_abs": 1e-5, "eps_rel": 1e-5}
_SCS_ITERATIONS_TIMES_N = 200_000  # at N=100, going on past this gains under 0.01 dB


def sdr_bound(
    problem: Problem,
    solver: str | None = None,
    max_memory_gb: float = DEFAULT_MEMORY_GB,
    options: dict[str, Any] | None = None,
) -> float:
    """A linear SNR that no feasible beamformer exceeds, from a relaxation solved in CVXPY.

    On K antennas, W = w wᴴ has Σ|W_ij| ≤ K tr W. Also tr W ≤ T, which is the total power, or the K
    largest limits together. So for any y on the simplex, Hermitian Z with |Z_ij| ≤ ρ, and d ≥ 0::

        min SNR ≤ Σ_b d_b P_b + T · max(0, λ_max(Σ y_m H_mᴴ H_m − Z + ρ K I − diag d))

    The solver only proposes y, Z and d, and the formula is then evaluated. So a solver that stops
    early makes the bound looser, never wrong. With several groups, the bound is the SINR of their
    relaxation, certified in the same way. Each cap adds one more multiplier like d.

    Where whole sites are chosen, the norm of the part of W between two sites stands for |W_ij|. The
    most promising subsets of sites are then also relaxed one by one, as by `upper_bound`.

    Parameters
    ----------
    problem : Problem
        Of any kind but a band, for which there is `upper_bound`.
    solver : {"CLARABEL", "SCS"}, optional
        By default it is chosen by size. If it fails, the other takes over.
    max_memory_gb : float
        A relaxation that needs more is refused.
    options : dict, optional
        Passed on to `solver`.

    Returns
    -------
    float
        The bound on the weakest SNR, or SINR, not in dB.

    Raises
    ------
    ValueError
        If the problem is a band, or too large.
    SolverFailure
        If both solvers fail.

    Examples
    --------
    >>> from fastsolvers import Problem, SumPower
    >>> round(sdr_bound(Problem([[1, 0], [0, 2]], SumPower(5.0))), 3)
    4.0
    """
    if isinstance(problem, Problem) and problem.n_subcarriers > 1:
        raise ValueError(
            "sdr_bound does not serve a beamformer for each subcarrier. Use upper_bound, which does"
        )
    check_bound("sdr_bound", _SERVES, problem)
    solver = checked_solver(solver, SOLVERS)
    backends = Backends(positive_number("max_memory_gb", max_memory_gb))
    relax = partial(relaxed_bound, solver=solver, backends=backends, options=options)
    return bound_by_subsets(problem, relax(problem), relax)


def relaxed_bound(
    problem: Problem, solver: str | None, backends: Backends, options: dict[str, Any] | None = None
) -> float:
    """The certified value of one relaxation over all antennas."""
    n = problem.n_antennas
    constraints = problem.n_users * problem.n_groups
    refuse_if_too_large(solver or "SCS", n, constraints, backends.max_memory_gb, "upper_bound")
    if not problem.hears.any(axis=1).all():
        return 0.0
    if problem.n_groups > 1:
        return GroupRelaxation(problem, solver, backends, options).optimum().bound
    lifted = Lifted.of(problem)
    if n == 1 and problem.caps:
        return upper_bound(problem)
    if n == 1:  # nothing to relax, and older CVXPY has no empty vectors
        return lifted.single_user_bound()
    dual = _Dual(lifted)
    report_progress("relaxations for the bound", 0, 1)
    first = solver or ("CLARABEL" if n <= _CLARABEL_UP_TO else "SCS")
    scs = _SCS_ACCURACY | {"max_iters": max(_SCS_ITERATIONS_TIMES_N // n, 1000)}

    def solve_on(name: str) -> tuple[float, Run]:
        settings = (scs if name == "SCS" else {}) | (options or {} if name == first else {})
        run = run_model(dual.model, name, False, settings)
        return dual.certified_value(), run

    return backends.run(first, n, constraints, solve_on)


class _Dual:
    def __init__(self, lifted: Lifted) -> None:
        users, _, n = lifted.rows.shape
        self._lifted = lifted
        self._y = cp.Variable(users, nonneg=True)
        self._budget = BudgetDual(lifted.budget, count=1)
        weighted = lifting.outer_products(lifted.rows).T @ self._y
        constraints = [
            lifted.shares @ self._y == n,  # keeps the cone's entries near 1
            lifting.semidefinite(self._budget.majorants[0] - weighted, n),
            *self._budget.constraints,
        ]
        self.model = cp.Problem(cp.Minimize(self._budget.cost), constraints)

    def certified_value(self) -> float:
        """The bound at the solver's point, repaired to be exactly feasible."""
        y = finite_value(self._y)
        if not self._lifted.shares @ np.maximum(y, 0) > 0:
            raise SolverFailure("the solver gave no user any weight")
        d, Z = self._budget.values()
        return self._lifted.certify(y, d, None if Z is None else Z[0])
