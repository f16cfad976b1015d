"""The caps of an SCA step as second-order cones in CVXPY."""

from collections.abc import Sequence
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from baselines.budget import within_budget
from fastsolvers import ProtectedReceivers
from fastsolvers.core import Cap, CapRows, ComplexArray, FloatArray, Partition

_LEAST_DIVISOR = 1e-3


class CapShape(NamedTuple):
    """What a compiled model depends on. The rows of a budget are antennas, and need no matrix."""

    parts: Partition
    is_budget: bool


def cap_shapes(caps: Sequence[Cap], n_antennas: int) -> tuple[CapShape, ...]:
    return tuple(
        CapShape(CapRows.of([cap], n_antennas).parts, is_budget=False)
        if isinstance(cap, ProtectedReceivers)
        else CapShape(cap.blocks(n_antennas), is_budget=True)
        for cap in caps
    )


class CapCones:
    """B_j x = radius_j · y_j with ‖y_j‖ ≤ 1. A null is then an equation, and needs no empty cone.

    x has the real parts of the antennas above the imaginary parts, and a column for each group.
    """

    def __init__(self, x: cp.Expression, shapes: Sequence[CapShape]) -> None:
        n = x.shape[0] // 2
        self._shapes = shapes
        self._data, self._equations, self.constraints = [], [], []
        for parts, is_budget in shapes:
            rows = len(parts.labels)
            B, radii = (
                cp.Parameter((2 * rows, 1 if is_budget else 2 * n)),
                cp.Parameter((2 * rows, 1)),
            )
            y = cp.Variable((2 * rows, x.shape[1]))
            signals = cp.multiply(B, x) if is_budget else B @ x
            self._data.append((B, radii))
            self._equations.append(signals - cp.multiply(radii, y) == 0)
            self.constraints += within_budget(cp.hstack([y[:rows], y[rows:]]), parts)
        self.constraints += self._equations

    def pose(self, caps: Sequence[Cap], amplitudes: FloatArray) -> None:
        """Set the parameters for x = w / amplitudes."""
        self._factors = []
        for cap, (parts, _), (B, radii) in zip(caps, self._shapes, self._data, strict=True):
            rows: np.ndarray
            if isinstance(cap, ProtectedReceivers):
                rows, limits = cap.rows.reshape(-1, len(amplitudes)) * amplitudes, cap.limits
            else:
                rows, limits = amplitudes[:, None], cap.block_limits(len(amplitudes))
            norms = np.sqrt(parts.sums((np.abs(rows) ** 2).sum(axis=1)))
            norms[norms == 0] = 1
            radius = np.sqrt(limits) / norms
            # A solver's tolerance is absolute, so the equation of a tight cap is scaled up.
            divisors = np.maximum(np.maximum(radius, np.sqrt(radius)), _LEAST_DIVISOR)
            divisors[radius == 0] = 1
            self._factors.append((1 / (norms * divisors))[parts.labels, None])
            rows = rows * self._factors[-1]
            if isinstance(cap, ProtectedReceivers):
                B.value = np.block([[rows.real, -rows.imag], [rows.imag, rows.real]])
            else:
                B.value = np.vstack([rows, rows])
            radii.value = np.tile((radius / divisors)[parts.labels], 2)[:, None]

    def multipliers(self) -> ComplexArray | None:
        """A row for each row of `CapRows`, in the unit of the model's cost. None without caps."""
        found = []
        for (parts, _), equation, factors in zip(
            self._shapes, self._equations, self._factors, strict=True
        ):
            real, imag = np.split(np.reshape(equation.dual_value, equation.shape), 2)
            found.append(((real + 1j * imag) * factors)[parts.order])
        return np.nan_to_num(np.vstack(found)) if found else None
