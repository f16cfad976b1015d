"""The groups' relaxation at one target SINR, in CVXPY.

It is posed in its dual form, so that one solve gives both the matrices and a certificate.
"""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from baselines.sdr import lifting
from baselines.sdr.dual import BudgetDual, finite_value
from fastsolvers import SolverFailure
from fastsolvers.core import ComplexArray, FloatArray
from fastsolvers.relaxation import GroupLifted


@dataclass(frozen=True, eq=False)
class Answer:
    """The matrices, the least margin that they leave, and the multipliers."""

    W: ComplexArray
    margin: float  # below 1 if the target is out of reach
    y: FloatArray
    d: FloatArray
    Z: ComplexArray | None


class GroupDual:
    """The dual of: maximise the margin, with every user's condition at margin · target · noise."""

    def __init__(self, lifted: GroupLifted, penalised: bool) -> None:
        users, n = lifted.rows.shape
        units = lifted.budget.units.count
        self._lifted = lifted
        self._scale = float(lifted.demands.min())  # keeps the objective near 1
        self._coefficients = cp.Parameter((lifted.n_groups, users))
        self._penalty = cp.Parameter(units * (units + 1) // 2)
        self._y = cp.Variable(users, nonneg=True)
        self._budget = BudgetDual(
            lifted.budget, lifted.n_groups, self._penalty if penalised else None
        )
        products = lifting.outer_products(lifted.rows[:, None]).T
        self._cones = [
            lifting.semidefinite(
                majorant - products @ cp.multiply(self._coefficients[g], self._y), n
            )
            for g, majorant in enumerate(self._budget.majorants)
        ]
        normalisation = (lifted.noise / lifted.noise.max()) @ self._y == n  # entries near 1
        constraints = [normalisation, *self._budget.constraints, *self._cones]
        self.problem = cp.Problem(cp.Minimize(self._budget.cost), constraints)

    def pose(self, target: float, penalty: FloatArray | None) -> None:
        lifted, budget = self._lifted, self._lifted.budget
        self._cost_at_margin_one = (
            target * lifted.noise.max() * budget.n_antennas / budget.trace * self._scale
        )
        self._coefficients.value = lifted.coefficients(target) * self._scale
        if penalty is not None:
            self._penalty.value = lifting.diagonal_then_upper(penalty) * self._cost_at_margin_one

    def answer(self) -> Answer:
        budget = self._lifted.budget
        n = budget.n_antennas
        real = np.array([cone.dual_value for cone in self._cones], dtype=float)
        if not np.isfinite(real).all():
            raise SolverFailure("the solver returned a point that is not finite")
        W = real[:, :n, :n] + real[:, n:, n:] + 1j * (real[:, n:, :n] - real[:, :n, n:])
        d, Z = self._budget.values()
        return Answer(
            W=W * budget.trace,
            margin=float(self.problem.value) / self._cost_at_margin_one,
            y=finite_value(self._y),
            d=d / self._scale,
            Z=None if Z is None else Z / self._scale,
        )
