"""SDR's relaxations under caps, for one group or for several.

With caps an answer need not use its budget, so the trace cannot be fixed. These relaxations fix the
SINR instead, and minimise the share u of the fullest limit, as Mehanna, Sidiropoulos and Giannakis
minimise the power.
"""

import math
from dataclasses import replace
from functools import cached_property, partial

import cvxpy as cp
import numpy as np

from baselines.groups.randomization import best_group_candidate
from baselines.groups.relaxation import GroupRelaxation
from baselines.modelling import Run, run_model
from baselines.sdr import lifting
from baselines.sdr.backends import Backends
from baselines.sdr.dual import finite_value
from baselines.sdr.randomization import Caps, best_candidate, factor
from baselines.sdr.relaxation import Relaxed
from fastsolvers import Problem, SolverFailure
from fastsolvers.core import (
    CapRows,
    ComplexArray,
    FloatArray,
    Partition,
    Scaled,
    changed,
    is_tracing,
    most_power,
    record_trace,
    with_nulls,
)
from fastsolvers.relaxation import GroupLifted, Lifted, LiftedBudget, WhitenedBudget, gains

_CLARABEL_UP_TO = 12
_SCS_SELECTING = {"eps_abs": 1e-3, "eps_rel": 1e-3, "max_iters": 1500}
_SCS_FINAL = {"eps_abs": 1e-6, "eps_rel": 1e-6, "max_iters": 10_000}
_SHALLOW_NULL = 1e-6  # while selecting, a tighter cap counts as this one


class _Model:
    """Minimise u + Σ penalty_uv ‖W_uv‖ with the users' conditions, and loads ≤ u · limits."""

    def __init__(
        self, H: ComplexArray, caps: Caps, limits: FloatArray, groups: int, units: Partition | None
    ) -> None:
        users, _, n = H.shape
        self.coefficients, self.wanted = cp.Parameter((groups, users)), cp.Parameter(users)
        self._n, self._matrices = n, [cp.Variable(n * n) for _ in range(groups)]
        u, weights = cp.Variable(), lifting.multiplicities(n)
        products = lifting.outer_products(H) * weights
        loads = lifting.sums_of_outer_products(*caps) * weights
        received = [
            cp.multiply(self.coefficients[g], products @ x) for g, x in enumerate(self._matrices)
        ]
        constraints = [sum(received) >= self.wanted, loads @ sum(self._matrices) <= u * limits]
        constraints += [lifting.semidefinite(x, n) for x in self._matrices]
        cost: cp.Expression = u
        if units is not None:
            self.price = cp.Parameter(nonneg=True)  # of u
            cost = self.price * u
            self.penalty = cp.Parameter(units.count * (units.count + 1) // 2)
            for x in self._matrices:
                norms = cp.Variable(units.count * (units.count - 1) // 2)
                constraints += lifting.norms_within(x[n:], units, norms)
                cost = cost + self.penalty @ cp.hstack([lifting.traces(x, units), 2 * norms])
        self._problem = cp.Problem(cp.Minimize(cost), constraints)
        self._scs = _SCS_FINAL if units is None else _SCS_SELECTING
        self._last_solver = ""

    def solve_on(self, solver: str) -> tuple[ComplexArray, Run]:
        warm_start, self._last_solver = self._last_solver == solver == "SCS", ""
        run = run_model(self._problem, solver, warm_start, self._scs if solver == "SCS" else {})
        W = np.array([lifting.to_matrix(finite_value(x), self._n) for x in self._matrices])
        if not np.einsum("gii->", W).real > 0:
            raise SolverFailure(f"{solver} returned a W that has no power")
        self._last_solver = solver
        return W, run


class CappedRelaxation:
    """As `Relaxation` and `GroupRelaxation`. Its matrices are those of `Scaled.of(problem)`."""

    def __init__(
        self,
        problem: Problem,
        solver: str | None,
        backends: Backends,
        *,
        trace: float | None = None,
    ) -> None:
        self._problem, self._solver, self._backends = problem, solver, backends
        self._scaled = scaled = Scaled.of(problem)
        budget = LiftedBudget.of(scaled)
        self.budget = replace(budget, trace=trace or budget.trace)
        rows = CapRows.of([problem.power, *problem.caps], problem.n_antennas)
        self._caps = Caps(rows.over_limits(most_power(problem)) * scaled.amplitudes, rows.parts)
        groups = np.zeros(problem.n_users) if problem.groups is None else problem.groups
        self._membership = groups == np.arange(problem.n_groups)[:, None]
        self._target = 0.0
        self._latest: ComplexArray | None = None

    def plain(self) -> Relaxed:
        problem, W = self._problem, self._optimum
        if problem.n_groups > 1:
            lifted = GroupLifted.of(changed(problem, caps=()))
            draw = partial(best_group_candidate, W, lifted, caps=self._caps)
            return Relaxed(W, self._weakest(W), draw)
        H, blocks = self._scaled.channel, self.budget.blocks
        return Relaxed(
            W, self._weakest(W), partial(best_candidate, W[0], H, blocks, caps=self._caps)
        )

    def solve(self, penalty: FloatArray) -> ComplexArray:
        """Σ_g |W_g| under a units × units penalty. The target follows the last SINR reached."""
        model, unit = self._penalised
        trace = self.budget.trace
        self._target = target = self._target or self._weakest(self._optimum) / 2
        model.coefficients.value = np.where(self._membership, 1 / self._problem.demands, -target)
        model.wanted.value = target / self._scaled.norms**2 / unit
        model.price.value = price = 1 / (1 + penalty.min())  # keeps the cost near 1
        model.penalty.value = lifting.diagonal_then_upper(penalty) * price / trace
        before = self._backends.iterations
        try:
            self._latest = self._run(model)
        except SolverFailure as failure:  # Deep caps can leave an SNR below the solvers' tolerance.
            self._backends.failures.append(str(failure))
        W = self._optimum if self._latest is None else self._latest
        if is_tracing():
            w = self._scaled.beamformer(np.column_stack([self._principal(each) for each in W]))
            shape = self._problem.beamformer_shape
            record_trace(self._problem, w.reshape(shape), self._backends.iterations - before)
        if self._problem.n_groups > 1:
            full = W / self.budget.blocks.sums(np.einsum("gii->i", W).real).max()
            self._target = math.sqrt(target * np.clip(self._weakest(full), target / 16, target))
        total = np.abs(W).sum(axis=0)
        return (total * (trace / np.trace(total))).astype(np.complex128)

    @cached_property
    def _optimum(self) -> ComplexArray:
        """The plain relaxation, solved in whitened variables, at its tightest limit."""
        problem = self._problem
        budget = WhitenedBudget.of(self._scaled)
        if problem.n_groups > 1:
            V = GroupRelaxation(problem, self._solver, self._backends).optimum().W
        else:
            lifted = Lifted.of(problem)
            model = _Model(lifted.rows, Caps(budget.L, budget.blocks), budget.limits, 1, None)
            model.coefficients.value = np.ones((1, problem.n_users))
            model.wanted.value = lifted.shares
            V = self._run(model)
        T = self._scaled.point(with_nulls(problem.caps, budget.T))
        W = T @ V @ T.conj().T
        return W / (budget.loads(V.sum(axis=0)).max() or 1.0)

    @cached_property
    def _penalised(self) -> tuple[_Model, float]:
        """The model on the antennas, and the unit of W in which its entries are near 1."""
        rows, parts = self._caps
        unit = float(np.einsum("gii->", self._optimum).real) / self.budget.trace or 1.0
        sizes = parts.sums((np.abs(rows) ** 2).sum(axis=1)) / parts.sizes
        sizes[sizes == 0] = 1
        limits = np.clip(1 / (unit * sizes), _SHALLOW_NULL, 1 / _SHALLOW_NULL)
        caps = Caps(rows / np.sqrt(sizes)[parts.labels, None], parts)
        groups = self._problem.n_groups
        return _Model(self._scaled.rows, caps, limits, groups, self.budget.units), unit

    def _run(self, model: _Model) -> ComplexArray:
        problem = self._problem
        first = self._solver or ("CLARABEL" if problem.n_antennas <= _CLARABEL_UP_TO else "SCS")
        constraints = problem.n_users * problem.n_groups
        return self._backends.run(first, problem.n_antennas, constraints, model.solve_on)

    def _weakest(self, W: ComplexArray) -> float:
        powers = np.maximum([gains(self._scaled.channel, each) for each in W], 0)
        signal, interference = (
            (powers * own).sum(axis=0) for own in (self._membership, ~self._membership)
        )
        return float(np.min(signal / self._problem.demands / (interference + 1)))

    @staticmethod
    def _principal(W: ComplexArray) -> ComplexArray:
        return factor(W)[:, 0] if np.trace(W).real > 0 else W[:, 0]
