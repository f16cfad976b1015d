"""The SINR that any multipliers prove out of reach, for several groups."""

import math
from dataclasses import dataclass

import numpy as np

from fastsolvers.core import ComplexArray, FloatArray, IntArray, Problem, Scaled
from fastsolvers.relaxation.budget import LiftedBudget
from fastsolvers.relaxation.users import weighted
from fastsolvers.relaxation.whitened import lift

_ROUNDING = 1e-13
_TOLERANCE = 1e-6
_MODERATE_SINR = 1e7
_MAX_BISECTION_STEPS = 50


@dataclass(frozen=True, eq=False)
class GroupLifted:
    """The problem in W_g = w_g w_gᴴ, with a limit of 1 on each block.

    With gain_m(W) = r_m W r_mᴴ for the `rows` of norm 1, user m has the SINR γ if

        gain_m(W_own) / demand_m − γ Σ_others gain_m(W_g) ≥ γ noise_m.

    The groups share the trace and the limits of `budget`. Its limit on units holds for each W_g.
    """

    rows: ComplexArray  # users × antennas
    noise: FloatArray
    demands: FloatArray
    groups: IntArray
    budget: LiftedBudget
    single_user_bound: float  # the SINR of the weakest user, if it were served alone

    @classmethod
    def of(cls, problem: Problem) -> "GroupLifted":
        """Every user must hear some antenna."""
        scaled, budget = lift(Scaled.of(problem))
        alone = budget.single_link_gains(scaled.channel) / problem.demands
        return cls(
            rows=scaled.rows[:, 0],
            noise=scaled.norms**-2.0,
            demands=problem.demands,
            groups=np.asarray(problem.groups),
            budget=budget,
            single_user_bound=float(alone.min()),
        )

    @property
    def n_groups(self) -> int:
        return int(self.groups.max()) + 1

    @property
    def membership(self) -> np.ndarray:
        """Groups × users: whether the user is in the group."""
        return self.groups == np.arange(self.n_groups)[:, None]

    def coefficients(self, sinr: float) -> FloatArray:
        """Groups × users: the factor of gain_m(W_g) in user m's condition."""
        return np.where(self.membership, 1 / self.demands, -sinr)

    def bound_assuming(
        self, sinr: float, y: FloatArray, d: FloatArray, Z: ComplexArray | None = None
    ) -> float:
        """A bound on every weakest SINR that is at least `sinr`. So the larger is a true bound.

        Weigh the users' conditions by y ≥ 0 and add them. The left side is Σ_g ⟨A_g, W_g⟩, with
        A_g = Σ_m y_m coefficient_gm r_mᴴ r_m. The budget's `trace_price` bounds each term, from d
        for the blocks' limits and Z_g for the limit on active units.
        """
        budget = self.budget
        y = np.maximum(y, 0.0)
        d = budget.feasible_prices(d)
        if not 0 < self.noise @ y < math.inf:
            return math.inf
        rounding = _ROUNDING * max(1, sum(self.rows.shape) / 100)
        price = max(
            budget.trace_price(
                weighted(self.rows[:, None], weights),
                np.abs(weights).sum(),
                d,
                None if Z is None else Z[g],
                rounding,
            )
            for g, weights in enumerate(self.coefficients(sinr) * y)
        )
        bound = float((budget.limits @ d + budget.trace * price) / (self.noise @ y))
        return bound * (1 + 1e-12) if bound >= 0 else math.inf  # a NaN proves nothing

    def certify(
        self, guess: float, y: FloatArray, d: FloatArray, Z: ComplexArray | None = None
    ) -> float:
        """The least bound that these multipliers prove. `guess` is a positive SINR near it."""
        low, high = 0.0, self.single_user_bound
        # The margin for rounding grows with the SINR assumed, so a huge one proves less.
        if (moderate := _MODERATE_SINR / self.demands.max()) < guess:
            high = min(high, max(moderate, self.bound_assuming(moderate, y, d, Z)))
        sinr = min(guess, high)
        for _ in range(_MAX_BISECTION_STEPS):
            # This falls as the SINR rises, so the two meet between their present values.
            implied = self.bound_assuming(sinr, y, d, Z)
            low = max(low, min(sinr, implied))
            high = min(high, max(sinr, implied))
            if high <= low * (1 + _TOLERANCE):
                break
            sinr = math.sqrt(high * low) if low > 1e-3 * high else high / 30
        return high
