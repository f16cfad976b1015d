"""The SINR that any multipliers prove out of reach, for several groups."""

import math
from dataclasses import dataclass

import numpy as np

from fastsolvers.core.arrays import ComplexArray, FloatArray, IntArray
from fastsolvers.core.power import PerAntennaPower
from fastsolvers.core.problem import Problem

_ROUNDING = 1e-13
_CLOSE = 1e-6
_MAX_HALVINGS = 50


@dataclass(frozen=True, eq=False)
class GroupLifted:
    """The problem in W_g = w_g w_gᴴ, with each antenna in its own budget's amplitude.

    With gain_m(W) = r_m W r_mᴴ for the unit `rows`, user m has the level γ if

        gain_m(W_own) / demand_m − γ Σ_others gain_m(W_g) ≥ γ noise_m.

    The budget is Σ_g tr W_g ≤ `total`, and Σ_g diag W_g ≤ 1 if `per_antenna`. On k antennas, each
    W_g also has Σ|W_ij| ≤ k tr W.
    """

    rows: ComplexArray
    noise: FloatArray
    demands: FloatArray
    groups: IntArray
    per_antenna: bool
    k: int
    alone: float  # the level of the weakest user, served alone on its k best antennas

    @classmethod
    def of(cls, problem: Problem) -> "GroupLifted":
        """Every user must hear some antenna."""
        H = problem.whitened * problem.power.amplitudes(problem.n_antennas)
        per_antenna, k = isinstance(problem.power, PerAntennaPower), problem.rf_chains
        best, norms = np.sort(np.abs(H), axis=1)[:, -k:], np.linalg.norm(H, axis=1)
        reach = best.sum(axis=1) ** 2 if per_antenna else (best**2).sum(axis=1)
        alone = float(np.min(reach / problem.demands)) * (1 + 1e-12)
        groups = np.asarray(problem.groups)
        return cls(H / norms[:, None], norms**-2.0, problem.demands, groups, per_antenna, k, alone)

    @property
    def total(self) -> float:
        return float(self.k) if self.per_antenna else 1.0

    @property
    def n_groups(self) -> int:
        return int(self.groups.max()) + 1

    def signs(self, level: float) -> FloatArray:
        """Groups × users: the factor of gain_m(W_g) in user m's condition."""
        own = self.groups == np.arange(self.n_groups)[:, None]
        return np.where(own, 1 / self.demands, -level)

    def echo(
        self, level: float, y: FloatArray, d: FloatArray, Z: ComplexArray | None = None
    ) -> float:
        """What no level of at least `level` can exceed. So the larger of the two is a bound.

        Weigh the users' conditions by y ≥ 0 and add them. For d ≥ 0 and Hermitian Z_g with entries
        up to ρ_g, the left side is at most Σd + total · max(0, max_g λ_max(A_g)), where

            A_g = Σ_m y_m sign_gm r_mᴴ r_m − Z_g + ρ_g k I − diag d.

        The multipliers are first made feasible. Only the part of Z_g below its diagonal is read.
        """
        (users, n), y = self.rows.shape, np.maximum(y, 0.0)
        d = np.maximum(d, 0.0) if self.per_antenna else np.zeros(n)
        if not 0 < self.noise @ y < math.inf:
            return math.inf
        top = 0.0
        for g, weights in enumerate(self.signs(level) * y):
            lower = np.zeros((n, n)) if Z is None else np.tril(Z[g], -1)
            rho = float(np.abs(lower).max())
            A = (self.rows.conj().T * weights) @ self.rows - lower + np.diag(rho * (self.k - 1) - d)
            if not np.isfinite(A).all():
                return math.inf
            size = np.abs(weights).sum() + 2 * rho * n + d.max()
            rounding = _ROUNDING * max(1, (n + users) / 100) * size
            top = max(top, np.linalg.eigvalsh(A, "L")[-1] + rounding)
        return float((d.sum() + self.total * top) / (self.noise @ y)) * (1 + 1e-12)

    def certify(
        self, guess: float, y: FloatArray, d: FloatArray, Z: ComplexArray | None = None
    ) -> float:
        """The least bound that these multipliers prove. `guess` is a positive level near it."""
        best, low, level = self.alone, 0.0, min(guess, self.alone)
        for _ in range(_MAX_HALVINGS):
            echo = self.echo(level, y, d, Z)  # it falls as the level rises, and they meet between
            best, low = min(best, max(level, echo)), max(low, min(level, echo))
            if best <= low * (1 + _CLOSE):
                break
            level = math.sqrt(best * low) if low > 1e-3 * best else best / 30
        return best
