"""The problem in W = w wᴴ, and the bound that any multipliers prove of it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fastsolvers.core import ComplexArray, FloatArray, Problem, Scaled
from fastsolvers.relaxation.budget import LiftedBudget
from fastsolvers.relaxation.users import UserMap
from fastsolvers.relaxation.whitened import lift

_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Lifted:
    """Maximise t with gains(W) ≥ t · shares, over the W of `budget`, whose trace is 1."""

    rows: ComplexArray  # users × rows × antennas, each user's of norm 1
    shares: FloatArray
    budget: LiftedBudget
    snr_unit: float  # the SNR at t = 1

    @classmethod
    def of(cls, problem: Problem) -> "Lifted":
        """For one group on one subcarrier. Every user must hear some antenna."""
        scaled, budget = lift(Scaled.of(problem, unit_budget=False))
        snr_unit = float(budget.trace * scaled.norms.min() ** 2)
        return cls(scaled.rows, scaled.needs**2, budget.with_unit_trace(), snr_unit)

    def pooled(self) -> "Lifted":
        """The looser problem in which all antennas share the power."""
        return replace(self, budget=self.budget.pooled())

    def weakest(self, count: int) -> "Lifted":
        """The looser problem that keeps only so many of the weakest users."""
        if count == len(self.shares):
            return self
        kept = np.argsort(self._values_alone, kind="stable")[:count]
        return replace(self, rows=self.rows[kept], shares=self.shares[kept])

    def single_user_bound(self) -> float:
        """The SNR of the weakest user, if it were served alone."""
        return self.snr_unit * float(self._values_alone.min())

    @cached_property
    def users(self) -> UserMap:
        return UserMap.fastest(self.rows)

    @cached_property
    def _values_alone(self) -> FloatArray:
        return self.budget.single_link_gains(self.rows) / self.shares

    def certify(
        self, y: FloatArray, d: FloatArray | None = None, Z: ComplexArray | None = None
    ) -> float:
        """The bound, as a linear SNR, that any multipliers prove.

        With y ≥ 0 for the users, t · yᵀshares ≤ ⟨Σ y_m H_mᴴ H_m, W⟩. The budget's `trace_price`
        bounds the right side, from d for the blocks' limits and Z for the limit on active units.
        """
        y = np.maximum(y, 0.0, dtype=np.float64)
        d = self.budget.feasible_prices(d)
        if not 0 < self.shares @ y < np.inf:
            return np.inf
        users, rank, n = self.rows.shape
        rounding = _ROUNDING * max(1, (n + users * rank) / 1000)
        if Z is None and not d.any() and users * rank < n:  # the smaller side has the eigenvalues
            root = (np.sqrt(y)[:, None, None] * self.rows).reshape(-1, n)
            price = np.linalg.eigvalsh(root @ root.conj().T)[-1] + rounding * y.sum()
        else:
            price = self.budget.trace_price(self.users.weighted(y), y.sum(), d, Z, rounding)
        bound = float(self.snr_unit * (self.budget.limits @ d + price) / (self.shares @ y))
        return bound * (1 + _ROUNDING) if bound >= 0 else np.inf  # a NaN proves nothing
