"""Every kind of cap as rows of one matrix, and what follows from them for a start or a budget."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from fastsolvers.core.arrays import ComplexArray, FloatArray, IntArray
from fastsolvers.core.caps import NULL_DEPTH, Cap, ProtectedReceivers
from fastsolvers.core.partition import Partition
from fastsolvers.core.power import Budget

if TYPE_CHECKING:
    from fastsolvers.core.problem import Problem


@dataclass(frozen=True, eq=False)
class CapRows:
    """The limits ‖B_j w‖² ≤ limits_j, where B_j has the rows of B whose `owners` entry is j.

    A limit of 0 is a null. The rows of one limit are adjacent. A budget gives rows of the identity.
    """

    B: ComplexArray
    owners: IntArray
    limits: FloatArray

    @classmethod
    def of(cls, caps: Sequence[Cap], n_antennas: int) -> "CapRows":
        matrices, sizes = [np.zeros((0, n_antennas), np.complex128)], [np.zeros(0, np.int64)]
        limits = [np.zeros(0)]
        for cap in caps:
            if isinstance(cap, ProtectedReceivers):
                matrices.append(cap.rows.reshape(-1, n_antennas))
                sizes.append(np.full(len(cap.limits), cap.rows.shape[1]))
                limits.append(cap.limits)
            else:
                blocks = cap.blocks(n_antennas)
                matrices.append(np.eye(n_antennas, dtype=np.complex128)[blocks.order])
                sizes.append(blocks.sizes)
                limits.append(cap.block_limits(n_antennas))
        counts = np.concatenate(sizes)
        return cls(np.vstack(matrices), np.arange(len(counts)).repeat(counts), np.hstack(limits))

    @property
    def parts(self) -> Partition:
        """The rows of each limit."""
        return Partition(self.owners)

    @property
    def gains(self) -> FloatArray:
        """Each ‖B_j‖², in the Frobenius norm."""
        powers = (np.abs(self.B) ** 2).sum(axis=1)
        return np.bincount(self.owners, powers, len(self.limits)).astype(np.float64)

    def dual_terms(self, multipliers: ComplexArray) -> tuple[ComplexArray, float]:
        """Bᴴν, and the most that Re⟨ν, B w⟩ can be within the limits. ν has a row for each row."""
        squares = (np.abs(multipliers.reshape(len(self.B), -1)) ** 2).sum(axis=1)
        norms = np.sqrt(np.bincount(self.owners, squares))
        return self.B.conj().T @ multipliers, float(norms @ np.sqrt(self.limits))

    def over_limits(self, most_power: float) -> ComplexArray:
        """Each B_j / √limit_j, where a null has the leak that the judge allows at this ‖w‖²."""
        limits = np.maximum(self.limits, NULL_DEPTH * most_power * self.gains)
        return self.B / np.sqrt(np.where(limits > 0, limits, 1.0))[self.owners, None]


def receivers_of(problem: "Problem") -> CapRows:
    """The rows of the protected receivers alone."""
    receivers = [cap for cap in problem.caps if isinstance(cap, ProtectedReceivers)]
    return CapRows.of(receivers, problem.n_antennas)


def budgets_of(problem: "Problem") -> list[Budget]:
    """The budget, and then the caps that are budgets."""
    return [problem.power, *(cap for cap in problem.caps if isinstance(cap, Budget))]


def most_power(problem: "Problem") -> float:
    """A ‖w‖² that no feasible beamformer exceeds. K antennas lie in at most K blocks."""
    n, k = problem.n_antennas, problem.rf_chains
    return min(float(np.sort(each.block_limits(n))[-k:].sum()) for each in budgets_of(problem))


def enough_share(problem: "Problem") -> float:
    """A share of the budget that the caps let no beamformer exceed, or 1."""
    n, receivers = problem.n_antennas, receivers_of(problem)
    limits = problem.power.block_limits(n)
    power = most_power(problem)
    if len(receivers.B) >= n:
        weakest = np.linalg.svd(receivers.over_limits(power), compute_uv=False)[[-1, 0]]
        if weakest[0] > 1e-9 * weakest[1]:
            power = min(power, 1.001 * len(receivers.limits) / weakest[0] ** 2)
    by_antenna = np.min([each.amplitudes(n) ** 2 for each in budgets_of(problem)], axis=0)
    return min(1.0, float((np.minimum(problem.blocks.sums(by_antenna), power) / limits).max()))


def steered(problem: "Problem", w: ComplexArray) -> ComplexArray:
    """w, weakened in the direction of each protected receiver by as much as its limit asks."""
    receivers = receivers_of(problem)
    if not len(receivers.B):
        return w
    power = most_power(problem)
    rows = receivers.over_limits(power) * np.sqrt(power / problem.n_antennas)
    _, values, right = np.linalg.svd(rows, full_matrices=False)
    return w - (right.conj().T * (1 - 1 / (1 + values**2))) @ (right @ w)
