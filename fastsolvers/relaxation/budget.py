"""The budget and the limit on active units, as convex constraints on W = w wᴴ."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fastsolvers.core import ComplexArray, FloatArray, IntArray, Partition, Scaled


@dataclass(frozen=True, eq=False)
class LiftedBudget:
    """The matrices W ⪰ 0 with tr W ≤ trace, tr W_bb ≤ limits_b and Σ_uv ‖W_uv‖ ≤ max_units · tr W.

    W_bb is the part of W on block b, W_uv the part between units u and v, and ‖·‖ the Frobenius
    norm. The last constraint holds because ‖W_uv‖ = ‖w_u‖ ‖w_v‖, and few of the w_u are nonzero.
    Each unit lies within one block.
    """

    blocks: Partition
    limits: FloatArray
    trace: float
    units: Partition
    max_units: int

    @classmethod
    def of(cls, scaled: Scaled) -> "LiftedBudget":
        """K units lie in at most K blocks, so the trace is at most the K largest limits."""
        problem = scaled.problem
        limits = scaled.power.block_limits(problem.n_antennas)
        trace = float(np.sort(limits)[-problem.max_units :].sum())
        return cls(problem.blocks, limits, trace, problem.units, problem.max_units)

    @property
    def n_antennas(self) -> int:
        return len(self.blocks.labels)

    @property
    def n_limits(self) -> int:
        """The blocks that need a constraint of their own. A single block's is the trace."""
        return 0 if self.blocks.is_whole else self.blocks.count

    @property
    def limit_rows(self) -> ComplexArray | None:
        """The rows whose powers add up in each block. None stands for the antennas themselves."""
        return None

    def loads(self, W: ComplexArray) -> FloatArray:
        """Each block's power."""
        return self.blocks.sums(np.diag(W).real)

    @property
    def selects(self) -> bool:
        """Whether some units must stay off."""
        return self.max_units < self.units.count

    @cached_property
    def block_of_unit(self) -> IntArray:
        return self.blocks.labels[self.units.order[self.units.edges[:-1]]]

    def with_unit_trace(self) -> "LiftedBudget":
        """The budget of W / trace."""
        return replace(self, limits=self.limits / self.trace, trace=1.0)

    def pooled(self) -> "LiftedBudget":
        """A looser budget, in which all antennas share the trace."""
        return replace(self, blocks=Partition.whole(self.n_antennas), limits=np.array([self.trace]))

    def restrict(self, antennas: IntArray) -> "LiftedBudget":
        """The budget of a subset of the antennas, with the same trace."""
        return replace(
            self,
            blocks=self.blocks.restrict(antennas),
            limits=self.limits[np.unique(self.blocks.labels[antennas])],
            units=self.units.restrict(antennas),
        )

    def unit_norms(self, W: ComplexArray) -> FloatArray:
        """Units × units: each ‖W_uv‖."""
        if self.units.is_singletons:
            return np.abs(W)
        return np.sqrt(self.units.sums(self.units.sums(W.real**2 + W.imag**2), axis=1))

    def by_antenna(self, values: FloatArray) -> FloatArray:
        """Repeat a value for each pair of units over their antennas."""
        labels = self.units.labels
        return values if self.units.is_singletons else values[np.ix_(labels, labels)]

    def between_units(self, Z: ComplexArray) -> ComplexArray:
        """Z, with zeros in place of each Z_uu."""
        if not self.units.is_singletons:
            return np.where(self._is_between_units, Z, 0)
        Z = Z.copy()
        Z.flat[:: len(Z) + 1] = 0
        return Z

    def between_units_with_norm(self, Z: ComplexArray) -> tuple[ComplexArray, float]:
        """The Hermitian matrix with Z's lower entries between units, and its largest ‖Z_uv‖."""
        lower = self.between_units(np.tril(Z, -1).astype(np.complex128))
        hermitian = lower + lower.conj().T
        return hermitian, float(self.unit_norms(hermitian).max())

    def clipped(self, Z: ComplexArray, caps: FloatArray | float) -> ComplexArray:
        """The nearest matrix with ‖Z_uv‖ ≤ caps_uv and Z_uu = 0."""
        Z = self.between_units(Z)
        norms = self.unit_norms(Z) + 1e-300
        return Z * self.by_antenna(np.minimum(caps, norms) / norms)

    def feasible_prices(self, d: FloatArray | None) -> FloatArray:
        """Multipliers for the blocks' limits, made non-negative."""
        if d is None or not self.n_limits:
            return np.zeros(self.blocks.count)
        return np.maximum(d, 0.0, dtype=np.float64)

    def trace_price(
        self, A: ComplexArray, size: float, d: FloatArray, Z: ComplexArray | None, rounding: float
    ) -> float:
        """A τ ≥ 0 with ⟨A, W⟩ ≤ τ tr W + Σ_b d_b tr W_bb for every W of the budget.

        For any Hermitian Z with Z_uu = 0 and ‖Z_uv‖ ≤ ρ, ⟨Z, W⟩ ≤ ρ (max_units − 1) tr W. So

            τ = λ_max(A − Z + ρ (max_units − 1) I − diag d)

        will do. Z is read below its diagonal, and ρ is worked out from it. τ is raised by
        `rounding` times the size of all terms, where `size` is that of the terms of A.
        """
        matrix = A - np.diag(d[self.blocks.labels])
        size += d.max()
        if Z is not None:
            hermitian, rho = self.between_units_with_norm(Z)
            matrix = matrix - hermitian + np.diag(np.full(len(A), rho * (self.max_units - 1)))
            size += 2 * rho * self.units.count
        if not np.isfinite(matrix).all():
            return np.inf
        return max(float(np.linalg.eigvalsh(matrix, "L")[-1]) + rounding * size, 0.0)

    def single_link_gains(self, channel: ComplexArray) -> FloatArray:
        """For each link of links × rows × antennas, a ‖H w‖² that no feasible w exceeds.

        It is (Σ_b √P_b ‖H_b‖)² on the link's best units, which is reached if it has one row.
        """
        powers = self.units.sums((channel.real**2 + channel.imag**2).sum(axis=1), axis=1)
        powers = powers * self.limits[self.block_of_unit]
        if self.blocks.count == self.units.count:
            increments = np.sqrt(powers)
        else:  # a block's norm grows ever more slowly, so the greedy choice is the best
            increments = np.hstack(
                [
                    _increments_of_the_norm(powers[:, self.block_of_unit == block])
                    for block in range(self.blocks.count)
                ]
            )
        amplitudes = np.sort(increments, axis=1)[:, -self.max_units :].sum(axis=1)
        return amplitudes**2 * (1 + 1e-12 + 1e-15 * channel[0].size)

    @cached_property
    def _is_between_units(self) -> np.ndarray:
        return self.units.labels[:, None] != self.units.labels


def _increments_of_the_norm(powers: FloatArray) -> FloatArray:
    """What each entry adds to the root of its row's sum, when the largest are taken first."""
    norms = np.sqrt(np.cumsum(-np.sort(-powers, axis=1), axis=1))
    return np.diff(norms, axis=1, prepend=0.0)
