"""The two transmit power budgets. Where w has a column for each group, w_n is its row n."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fastsolvers.core.arrays import (
    ComplexArray,
    FloatArray,
    IntArray,
    antenna_sizes,
    one_each,
    real_values,
)


@dataclass(frozen=True)
class SumPower:
    """The budget ‖w‖² ≤ total."""

    total: float

    def __post_init__(self) -> None:
        total = real_values("sum power", self.total)
        if total.size != 1:
            raise ValueError(f"sum power must be one number, not {total.size}")
        object.__setattr__(self, "total", total.item())

    def amplitudes(self, n_antennas: int) -> FloatArray:
        """The largest |w_n| that the budget allows on each antenna."""
        return np.full(n_antennas, np.sqrt(self.total))

    def load(self, w: ComplexArray) -> float:
        """The share of the budget that w uses: w is feasible up to 1."""
        return float(np.vdot(w, w).real / self.total)

    def project(self, w: ComplexArray) -> ComplexArray:
        """The nearest point within the budget."""
        return w / np.sqrt(max(self.load(w), 1.0))

    def support(self, gains: FloatArray) -> float:
        """The largest Σ gains_n |w_n| within the budget, for gains ≥ 0."""
        return float(np.sqrt(self.total) * np.linalg.norm(gains))

    def restrict(self, antennas: IntArray) -> "SumPower":
        """The budget of a subset of the antennas."""
        return self


@dataclass(frozen=True, init=False, eq=False)
class PerAntennaPower:
    """The budget |w_n|² ≤ limits_n; a scalar holds for every antenna."""

    limits: FloatArray

    def __init__(self, limits: ArrayLike) -> None:
        object.__setattr__(self, "limits", real_values("per-antenna power", limits))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PerAntennaPower) and np.array_equal(self.limits, other.limits)

    def __hash__(self) -> int:
        return hash(self.limits.tobytes())

    def amplitudes(self, n_antennas: int) -> FloatArray:
        """The largest |w_n| that the budget allows on each antenna."""
        return np.sqrt(one_each("per-antenna power", self.limits, n_antennas, "antennas"))

    def load(self, w: ComplexArray) -> float:
        """The share of its budget that the most loaded antenna uses: w is feasible up to 1."""
        powers = (w.real**2 + w.imag**2).reshape(len(w), -1).sum(axis=1)
        return float(np.max(powers / self.limits))

    def project(self, w: ComplexArray) -> ComplexArray:
        """The nearest point within the budget."""
        excess = np.maximum(antenna_sizes(w) / np.sqrt(self.limits), 1.0)
        return w / (excess if w.ndim == 1 else excess[:, None])

    def support(self, gains: FloatArray) -> float:
        """The largest Σ gains_n |w_n| within the budget, for gains ≥ 0."""
        return float(np.sum(np.sqrt(self.limits) * gains))

    def restrict(self, antennas: IntArray) -> "PerAntennaPower":
        """The budget of a subset of the antennas."""
        return PerAntennaPower(self.limits[antennas]) if self.limits.ndim else self


Power = SumPower | PerAntennaPower


def fill_budget(power: Power, w: ComplexArray) -> ComplexArray:
    """Scale w, up or down, until it meets the budget. Zero stays zero."""
    peak = np.max(np.abs(w))
    if peak == 0:
        return w
    w = w / peak  # so that squaring cannot underflow
    return w / np.sqrt(power.load(w))
