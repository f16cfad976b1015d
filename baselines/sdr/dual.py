"""The multipliers of a `LiftedBudget` as CVXPY variables, for one matrix or for one a group."""

import cvxpy as cp
import numpy as np

from baselines.sdr import lifting
from fastsolvers import SolverFailure
from fastsolvers.core import ComplexArray, FloatArray
from fastsolvers.relaxation import LiftedBudget, WhitenedBudget


class BudgetDual:
    """If A_g ⪯ `majorants[g]` for every g, then Σ_g ⟨A_g, W_g⟩ ≤ trace · `cost` within the budget.

    A majorant is τI + diag d + Z − ρ (K − 1) I, with ‖Z_uv‖ ≤ ρ, as in `LiftedBudget.trace_price`.
    A `penalty`, in the order of `lifting.diagonal_then_upper`, takes the place of ρ. The trace is
    then fixed, or W would collapse to zero, so τ is free.
    """

    def __init__(
        self, budget: LiftedBudget, count: int, penalty: cp.Parameter | None = None
    ) -> None:
        n, units = budget.n_antennas, budget.units
        self._budget = budget
        trace_price = cp.Variable(nonneg=penalty is None)
        self._d = cp.Variable(budget.n_limits, nonneg=True) if budget.n_limits else None
        self._off_diagonals: list[cp.Expression] = []
        self._rhos: list[cp.Variable] = []
        self.cost: cp.Expression = trace_price
        self.constraints: list[cp.Constraint] = []

        prices = trace_price * np.ones(n)
        if self._d is not None:
            self.cost = trace_price + (budget.limits / budget.trace) @ self._d
        if isinstance(budget, WhitenedBudget) and self._d is not None:
            identity = np.repeat([1.0, 0.0], [n, n * n - n])
            limits = lifting.sums_of_outer_products(budget.L, budget.blocks).T
            priced = trace_price * identity + limits @ self._d
            self.majorants = [self._plus_whitened_Z(priced, budget) for _ in range(count)]
            return
        if self._d is not None:
            prices = prices + lifting.indicator(budget.blocks) @ self._d
        if not budget.selects:
            self.majorants = [cp.hstack([prices, np.zeros(n * n - n)]) if n > 1 else prices] * count
            return
        self.majorants = []
        placement = lifting.between_units(units)
        for _ in range(count):
            if penalty is None:
                self._rhos.append(rho := cp.Variable(nonneg=True))
                diagonal = prices - (budget.max_units - 1) * rho
                caps = rho * np.ones(units.count * (units.count - 1) // 2)
            else:
                diagonal = prices + lifting.indicator(units) @ penalty[: units.count]
                caps = penalty[units.count :]
            self._off_diagonals.append(z := placement @ cp.Variable(placement.shape[1]))
            self.constraints += lifting.norms_within(z, units, caps)
            self.majorants.append(cp.hstack([diagonal, z]))

    def _plus_whitened_Z(self, priced: cp.Expression, budget: WhitenedBudget) -> cp.Expression:
        """Add Z − ρ (K − 1) I, which is on the antennas, in the budget's own variables."""
        if not budget.selects:
            return priced
        units, placement = budget.units, lifting.between_units(budget.units)
        self._rhos.append(rho := cp.Variable(nonneg=True))
        self._off_diagonals.append(z := placement @ cp.Variable(placement.shape[1]))
        pairs = np.ones(units.count * (units.count - 1) // 2)
        on_antennas = cp.hstack([(1 - budget.max_units) * rho * np.ones(budget.n_antennas), z])
        scales = budget.scales / budget.scales.max()
        whitened, equations = lifting.congruent(on_antennas, scales, budget.directions, budget.cuts)
        self.constraints += [*lifting.norms_within(z, units, rho * pairs), *equations]
        return priced + whitened

    def values(self) -> tuple[FloatArray, ComplexArray | None]:
        """The solver's d, and each Z cut back to its ρ. There is no Z without a limit on units."""
        budget, n = self._budget, self._budget.n_antennas
        d = np.zeros(1) if self._d is None else finite_value(self._d)
        if not self._rhos:
            return d, None
        matrices = []
        for z, rho in zip(self._off_diagonals, self._rhos, strict=True):
            Z = lifting.to_matrix(np.concatenate([np.zeros(n), finite_value(z)]), n)
            matrices.append(budget.clipped(Z, max(finite_value(rho).item(), 0.0)))
        return d, np.array(matrices)


def finite_value(variable: cp.Expression) -> FloatArray:
    value = np.asarray(variable.value, dtype=float).ravel()
    if not np.isfinite(value).all():
        raise SolverFailure("the solver returned a point that is not finite")
    return value
