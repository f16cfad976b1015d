"""The budget and the caps on the lifted matrix, in variables that make tight caps harmless."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fastsolvers.core import (
    CapRows,
    ComplexArray,
    FloatArray,
    Partition,
    Problem,
    Scaled,
    SumPower,
    budgets_of,
    derived,
    most_power,
    receivers_of,
    with_enough_budget,
)
from fastsolvers.relaxation.budget import LiftedBudget
from fastsolvers.relaxation.users import gains, weighted

MOST_WHITENED_ANTENNAS = 400  # the limits' rows are dense, so a larger array is first reduced
_ROUNDING = 16 * float(np.finfo(np.float64).eps)


@dataclass(frozen=True, eq=False)
class WhitenedBudget(LiftedBudget):
    """The matrices V ⪰ 0 with tr(L_j V L_jᴴ) ≤ limits_j, and few units in W = T V Tᴴ.

    The `blocks` are those of the rows of L: one for each block of every budget, and one for each
    protected receiver. T is such that a weighted mean of the L_jᴴ L_j is I, so tr V ≤ 1. A null is
    the cap that the judge allows, so that no answer which the judge accepts can beat a bound.
    """

    L: ComplexArray
    scales: FloatArray  # T = diag(scales) (I − directions diag(cuts) directionsᴴ)
    directions: ComplexArray
    cuts: FloatArray

    @classmethod
    def of(cls, scaled: Scaled) -> "WhitenedBudget":
        problem = with_enough_budget(scaled.problem)
        n, k = problem.n_antennas, problem.max_units
        budgets, receivers = budgets_of(problem), receivers_of(problem)
        own = CapRows.of(budgets, n)
        rows, sizes = [own.B / np.sqrt(own.limits)[own.owners, None]], [own.parts.sizes]
        diagonal = np.zeros(n)
        for budget in budgets:  # the antennas in use lie in only so many blocks
            blocks = budget.blocks(n)
            count = min(blocks.count, k if blocks == problem.units else problem.rf_chains)
            shares = 1 / (count * budget.amplitudes(n) ** 2)
            diagonal += shares
            if count < blocks.count:
                rows.append(np.diag(np.sqrt(shares)).astype(np.complex128))
                sizes.append(np.array([n]))
        G, count = receivers.over_limits(most_power(problem)), len(receivers.limits)
        is_heard = receivers.gains > 0
        rows.append(G[is_heard[receivers.owners]])
        sizes.append(np.bincount(receivers.owners)[is_heard])
        _, values, right = np.linalg.svd(G / np.sqrt(diagonal * max(count, 1)), full_matrices=False)

        counts = np.concatenate(sizes)
        parts = Partition(np.arange(len(counts)).repeat(counts))
        scales = np.sqrt((len(budgets) + bool(count)) / diagonal)
        unscaled = np.vstack(rows)
        # Rounding in T and in L can only raise the limits and the trace by these shares.
        errors = _ROUNDING * np.sqrt(n * parts.sums((np.abs(unscaled * scales) ** 2).sum(axis=1)))
        unwhitened = cls(
            blocks=parts,
            limits=(1 + errors) ** 2,
            trace=1.0,
            units=problem.units,
            max_units=k,
            L=unscaled,
            scales=scales * (1 + errors.max()),
            directions=right.conj().T,
            cuts=1 - 1 / np.hypot(1, values),
        )
        return replace(unwhitened, L=unscaled @ unwhitened.T)

    @cached_property
    def T(self) -> ComplexArray:
        """From v to w."""
        kept = np.eye(self.n_antennas) - (self.directions * self.cuts) @ self.directions.conj().T
        return self.scales[:, None] * kept

    @cached_property
    def to_antennas(self) -> ComplexArray:
        """T at a norm of at most 1, which is what the limit on active units is written in."""
        return self.T / self.scales.max()

    @property
    def n_antennas(self) -> int:
        return len(self.scales)

    @property
    def n_limits(self) -> int:
        return self.blocks.count

    @property
    def limit_rows(self) -> ComplexArray:
        return self.L

    def loads(self, V: ComplexArray) -> FloatArray:
        """Each tr(L_j V L_jᴴ)."""
        return self.blocks.sums(gains(self.L[:, None], V))

    def priced(self, d: FloatArray) -> ComplexArray:
        """Σ_j d_j L_jᴴ L_j."""
        return weighted(self.L[:, None], d[self.blocks.labels])

    def trace_price(
        self, A: ComplexArray, size: float, d: FloatArray, Z: ComplexArray | None, rounding: float
    ) -> float:
        """As for `LiftedBudget`, with the limits' prices and Z taken to the variable V."""
        matrix = A - self.priced(d)
        size += float(d @ self.loads(np.eye(self.n_antennas, dtype=np.complex128)))
        if Z is not None:
            hermitian, rho = self.between_units_with_norm(Z)
            E = self.to_antennas
            on_antennas = hermitian - np.diag(np.full(len(A), rho * (self.max_units - 1)))
            matrix = matrix - E.conj().T @ on_antennas @ E
            size += 2 * rho * self.units.count
        if not np.isfinite(matrix).all():
            return np.inf
        return max(float(np.linalg.eigvalsh(matrix, "L")[-1]) + rounding * size, 0.0)

    def single_link_gains(self, channel: ComplexArray) -> FloatArray:
        """For each link of the whitened channel, a ‖H v‖² that no feasible v exceeds."""
        return (np.abs(channel) ** 2).sum(axis=(1, 2)) * (1 + 1e-12)


def lift(scaled: Scaled) -> tuple[Scaled, LiftedBudget]:
    """The channel and the budget of the lifted matrix. A large array loses its caps here."""
    problem = scaled.problem
    if not problem.caps or problem.n_antennas > MOST_WHITENED_ANTENNAS:
        return scaled, LiftedBudget.of(scaled)
    budget = WhitenedBudget.of(scaled)
    H = problem.whitened @ budget.T
    # A user in a null can lose all of its channel to rounding. More gain keeps a bound valid.
    H.reshape(len(H), -1)[~H.reshape(len(H), -1).any(axis=1), 0] = 1e-100
    return Scaled.of(derived(problem, H, caps=()), unit_budget=False), budget


def on_the_span(problem: Problem) -> Problem | None:
    """A looser problem with one pooled budget, on the span of the users and protected receivers."""
    n, receivers = problem.n_antennas, receivers_of(problem)
    rows = np.vstack([problem.whitened.reshape(-1, n), receivers.B])
    if len(rows) > MOST_WHITENED_ANTENNAS:
        return None
    basis = np.linalg.qr(rows.conj().T).Q
    return derived(
        problem,
        problem.whitened @ basis,
        power=SumPower(most_power(problem) * (1 + 1e-9)),
        caps=tuple(cap.in_basis(basis) for cap in problem.caps if hasattr(cap, "in_basis")),
        rf_chains=basis.shape[1],
        active_sites=None,
    )
