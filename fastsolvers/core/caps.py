"""Limits beside the budget, all of the form ‖B_j w‖² ≤ c_j: protected receivers, or a budget."""

import copy
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastsolvers.core.arrays import (
    ComplexArray,
    FloatArray,
    IntArray,
    antenna_sizes,
    frozen,
    numeric,
    one_each,
    real_values,
)
from fastsolvers.core.channel import padded_rows
from fastsolvers.core.power import Budget, checked_budget

# A null counts as met 140 dB below the most that the antennas in use could deliver.
NULL_DEPTH = 1e-14
_ROUNDING = 2e-15


@dataclass(frozen=True, init=False, eq=False)
class ProtectedReceivers:
    """The caps ‖G_j w‖² ≤ limits_j on the power that reaches receivers who are not users.

    With several groups, the powers of all beamformers add up.

    Parameters
    ----------
    G : array_like, shape (J, N) or (J, R, N)
        Receiver j gets `G[j] @ w`, as a user gets `H[m] @ w`. A list of matrices may give each
        receiver its own number of antennas.
    limits : float or array_like, shape (J,)
        The most power that each may get, linear, in the unit of the noise. 0 asks for a null.

    Raises
    ------
    ValueError
        If G has the wrong shape or is not finite, or a limit is negative.

    Examples
    --------
    >>> import numpy as np
    >>> ProtectedReceivers([[1, 1], [1, -1]], 8.0).block_loads(np.array([1.0, 1.0]))
    array([0.5, 0. ])
    """

    G: ComplexArray
    limits: FloatArray

    def __init__(self, G: ArrayLike, limits: ArrayLike) -> None:
        channel = np.array(numeric("G", padded_rows(G, 2, "G")), dtype=np.complex128)
        if channel.ndim not in (2, 3) or channel.size == 0:
            raise ValueError(
                "G must be receivers × antennas, or receivers × rows × antennas, not of shape "
                f"{channel.shape} (one receiver is an axis of length 1)"
            )
        if not np.isfinite(channel).all():
            receiver = np.argwhere(~np.isfinite(channel))[0, 0]
            raise ValueError(f"G has a NaN or infinite entry at protected receiver {receiver}")
        values = real_values("the interference limit", limits, zero_allowed=True)
        values = one_each("the interference limit", values, len(channel), "protected receivers")
        vars(self).update(G=frozen(channel), limits=values)

    def __repr__(self) -> str:
        return f"ProtectedReceivers({len(self.G)} receivers × {self.G.shape[-1]} antennas)"

    @property
    def rows(self) -> ComplexArray:
        """G, always as receivers × rows × antennas."""
        return self.G.reshape(len(self.G), -1, self.G.shape[-1])

    def powers(self, w: ComplexArray) -> FloatArray:
        """The power that reaches each receiver."""
        received = (self.rows @ w).reshape(len(self.G), -1)
        return (received.real**2 + received.imag**2).sum(axis=1)

    def block_loads(self, w: ComplexArray) -> FloatArray:
        """The share of its limit that each receiver gets. A null gives 0 if it is met, else inf."""
        powers, is_null = self.powers(w), self.limits == 0
        loads = powers / np.where(is_null, 1.0, self.limits)
        if is_null.any():
            gains = (np.abs(self.rows[..., antenna_sizes(w) > 0]) ** 2).sum(axis=(1, 2))
            is_met = powers <= NULL_DEPTH * gains * np.vdot(w, w).real
            loads[is_null] = np.where(is_met[is_null], 0.0, np.inf)
        return loads

    def load(self, w: ComplexArray) -> float:
        """The largest of `block_loads`: w is feasible up to 1."""
        return float(self.block_loads(w).max())

    def restrict(self, antennas: IntArray) -> "ProtectedReceivers":
        """The caps on a subset of the antennas."""
        return self._changed(G=frozen(np.ascontiguousarray(self.G[..., antennas])))

    def in_basis(self, basis: ComplexArray) -> "ProtectedReceivers":
        """The caps on v, where w = basis v."""
        return self._changed(G=frozen(self.G @ basis))

    def times(self, factor: float) -> "ProtectedReceivers":
        """The same receivers, with every limit multiplied."""
        return self._changed(limits=frozen(self.limits * factor))

    def _changed(self, **fields: Any) -> "ProtectedReceivers":
        changed = copy.copy(self)
        vars(changed).update(fields)
        return changed


Cap = ProtectedReceivers | Budget


def null_rows(caps: Sequence[Cap], n_antennas: int) -> ComplexArray:
    """The rows g, other than rows of zeros, for which the caps ask that g w = 0."""
    receivers = [cap for cap in caps if isinstance(cap, ProtectedReceivers)]
    matrices = [cap.rows[cap.limits == 0].reshape(-1, n_antennas) for cap in receivers]
    rows = np.vstack([np.zeros((0, n_antennas), np.complex128), *matrices])
    return rows[rows.any(axis=1)]


def with_nulls(caps: Sequence[Cap], w: ComplexArray) -> ComplexArray:
    """The nearest beamformer that meets every null and uses no other antennas."""
    antennas = np.flatnonzero(antenna_sizes(w))
    rows = null_rows(caps, len(w))[:, antennas]
    rows = rows[rows.any(axis=1)]
    if len(rows) == 0:
        return w
    _, values, right = np.linalg.svd(rows / np.linalg.norm(rows, axis=1, keepdims=True))
    free = right[np.count_nonzero(values > max(rows.shape) * np.finfo(float).eps) :]
    result = np.zeros_like(w)
    result[antennas] = free.conj().T @ (free @ w[antennas])
    # Where a null switches an antenna off, rounding must not leave it on.
    result[antenna_sizes(result) < _ROUNDING * np.abs(result).max()] = 0
    return result


def within_limits(power: Budget, caps: Sequence[Cap], w: ComplexArray) -> ComplexArray:
    """w projected onto the budget and the nulls, and then scaled down to meet the other caps."""
    w = power.project(w)
    if not caps:
        return w
    w = with_nulls(caps, w)
    return w / np.sqrt(max(1.0, *(limit.load(w) for limit in (power, *caps))))


def checked_caps(caps: Any, n_antennas: int) -> tuple[Cap, ...]:
    """The caps as a problem keeps them. One cap alone needs no list."""
    if caps is None:
        return ()
    given = caps if isinstance(caps, Iterable) and not isinstance(caps, str) else [caps]
    return tuple(_checked_cap(cap, n_antennas) for cap in given)


def _checked_cap(cap: Any, n_antennas: int) -> Cap:
    if isinstance(cap, Budget):
        budget = checked_budget(cap, n_antennas)
        budget.block_limits(n_antennas)  # refuses a list of the wrong length
        return budget
    if type(cap) is not ProtectedReceivers:
        raise ValueError(
            f"each cap must be ProtectedReceivers(G, limits) or a power budget, not {cap!r}"
        )
    if cap.G.shape[-1] != n_antennas:
        raise ValueError(
            f"the protected receivers' channel has {cap.G.shape[-1]} antennas, but H has "
            f"{n_antennas}"
        )
    return cap
