"""The convex subproblem of SCA for several groups, and its duality certificate."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fastsolvers.core.arrays import ComplexArray, FloatArray, IntArray, antenna_sizes
from fastsolvers.core.cap_rows import CapRows
from fastsolvers.core.caps import Cap, within_limits
from fastsolvers.core.partition import Partition
from fastsolvers.core.power import Budget, penalised_support
from fastsolvers.core.problem import Problem

_ROUNDING = 16 * float(np.finfo(np.float64).eps)


@dataclass(frozen=True, eq=False)
class GroupSubproblem:
    """Minimise Σ_n penalty_n ‖w_n‖ − sinr (1 + 2t) over W within `power`, where for each user

        Re(rotation_m z_own) − ‖(z of the other groups, noise_m)‖ ≥ t,     z = (rows W)_m.

    The users' phases and the weakest `sinr` are those of the point `start`. Each user's row and
    noise amplitude are divided by the amplitude of its interference and noise there. So t is, to
    first order, the relative gain in the weakest user's amplitude, and t ≥ 0 loses no SINR.
    """

    rows: ComplexArray
    rotation: ComplexArray
    noise: FloatArray
    groups: IntArray
    sinr: float
    penalty: FloatArray
    power: Budget
    start: ComplexArray
    dual_start: FloatArray | None = None
    units: Partition | None = field(default=None, kw_only=True)  # as for `Subproblem`
    caps: tuple[Cap, ...] = field(default=(), kw_only=True)

    @classmethod
    def about(cls, problem: Problem, w: ComplexArray, penalty: FloatArray) -> "GroupSubproblem":
        own, interference = problem.received(w)
        noise = 1 / np.sqrt(interference + 1)
        sinr = problem.min_snr(w)
        if sinr == 0:  # any positive value will do to leave such a point
            weakest_gain = np.min(np.sum(np.abs(problem.whitened) ** 2, axis=1))
            sinr = min(float(weakest_gain * np.vdot(w, w).real), 1.0) or 1.0
        return cls(
            rows=problem.whitened * noise[:, None],
            rotation=np.exp(-1j * np.angle(own)) / np.sqrt(sinr * problem.demands),
            noise=noise,
            groups=np.asarray(problem.groups),
            sinr=sinr,
            penalty=penalty,
            power=problem.power,
            start=within_limits(problem.power, problem.caps, w),
            caps=problem.caps,
            units=None if problem.active_sites is None else problem.units,
        )

    @cached_property
    def cap_rows(self) -> CapRows:
        """All caps in one form: `B`, the limit that each row of it belongs to, and the `limits`."""
        return CapRows.of(self.caps, len(self.start))

    def project(self, w: ComplexArray) -> ComplexArray:
        """w projected onto the budget and the nulls, and scaled down to meet the other caps."""
        return within_limits(self.power, self.caps, w)

    def value(self, w: ComplexArray) -> float:
        """The objective at W."""
        z = self.rows @ w
        own = (np.arange(len(self.rows)), self.groups)
        signal = (self.rotation * z[own]).real
        z[own] = self.noise
        margin = np.min(signal - np.linalg.norm(z, axis=1))
        sizes = antenna_sizes(w) if self.units is None else self.units.norms(w)
        return float(self.penalty @ sizes - self.sinr * (1 + 2 * margin))

    def lower_bound(
        self, weights: FloatArray, *, cap_multipliers: ComplexArray | None = None
    ) -> float:
        """The dual function, which the optimum is never below, at multipliers made feasible.

        Row m of `weights` is for user m's cone: its weight, and then Re and Im of a vector, no
        longer than that, with an entry for each group. The own group's entry is not read.
        `cap_multipliers` are as for `Subproblem`, with a column for each group.
        """
        y = np.maximum(weights[:, 0], 0.0)
        own = (np.arange(len(self.rows)), self.groups)
        real, imag = np.split(weights[:, 1:], 2, axis=1)
        u = real + 1j * imag
        u[own] = 0
        if not y.sum() > 0:
            return -np.inf
        length = np.linalg.norm(u, axis=1)
        u *= np.divide(y, length, out=np.ones_like(y), where=length > y)[:, None]
        offset = float(self.noise @ np.sqrt(np.maximum(y**2 - length**2, 0.0)))
        u[own] = y * self.rotation.conj()
        scale = 2 * self.sinr / y.sum()
        gradient_norms = scale * np.linalg.norm(self.rows.conj().T @ u, axis=1)
        gain = 0.0
        if cap_multipliers is not None:
            pull, gain = self.cap_rows.dual_terms(cap_multipliers)
            gradient_norms = np.linalg.norm(scale * (self.rows.conj().T @ u) - pull, axis=1)
        gain += penalised_support(self.power, gradient_norms, self.penalty, self.units)
        offset = scale * offset - self.sinr
        return offset - gain - _ROUNDING * (abs(offset) + self.sinr + gain)

    def gap_scale(self, value: float, lower_bound: float) -> float:
        """What a gap is relative to."""
        return max(abs(value), abs(lower_bound), self.sinr)
