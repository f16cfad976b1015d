"""The linear map from W to each user's gain, and its adjoint."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fastsolvers.core import ComplexArray, FloatArray

Shape = tuple[int, ...]  # users, rows, antennas

_FEWEST_ROWS_FOR_COVARIANCES = 16
_MOST_COVARIANCE_ENTRIES = 2**26


def gains(rows: ComplexArray, W: ComplexArray) -> FloatArray:
    """tr(H_m W H_mᴴ) for each user m of users × rows × antennas."""
    products = (rows.reshape(-1, len(W)) @ W).reshape(rows.shape)
    return np.einsum("mri,mri->m", products, rows.conj()).real


def weighted(rows: ComplexArray, y: FloatArray) -> ComplexArray:
    """Σ y_m H_mᴴ H_m, the adjoint of `gains`."""
    stacked = rows.reshape(-1, rows.shape[2])
    return (stacked.conj().T * y.repeat(rows.shape[1])) @ stacked


def covariances_are_faster(shape: Shape) -> bool:
    users, rank, n = shape
    return rank >= _FEWEST_ROWS_FOR_COVARIANCES and users * n * n <= _MOST_COVARIANCE_ENTRIES


@dataclass(frozen=True, eq=False)
class UserMap:
    """`gains` and `weighted` for fixed users. With each H_mᴴ H_m, their rank costs nothing."""

    rows: ComplexArray
    covariances: ComplexArray | None = None

    @classmethod
    def fastest(cls, rows: ComplexArray) -> "UserMap":
        if not covariances_are_faster(rows.shape):
            return cls(rows)
        n = rows.shape[2]
        covariances = np.empty((len(rows), n, n), rows.dtype)
        for own, covariance in zip(rows, covariances, strict=True):
            present = own[own.any(axis=1)]  # a user of lower rank is padded with zeros
            np.matmul(present.conj().T, present, out=covariance)
        return cls(rows, covariances)

    def astype(self, dtype: Any) -> "UserMap":
        covariances = None if self.covariances is None else self.covariances.astype(dtype)
        return UserMap(self.rows.astype(dtype), covariances)

    def gains(self, W: ComplexArray) -> FloatArray:
        if self.covariances is None:
            return gains(self.rows, W)
        parts = self._covariance_parts()
        return parts @ np.ascontiguousarray(W, self.rows.dtype).view(parts.dtype).ravel()

    def weighted(self, y: FloatArray) -> ComplexArray:
        if self.covariances is None:
            return weighted(self.rows, y)
        parts = self._covariance_parts()
        sums = y.astype(parts.dtype) @ parts
        return sums.view(self.rows.dtype).reshape(self.covariances.shape[1:])

    def _covariance_parts(self) -> FloatArray:
        assert self.covariances is not None
        return self.covariances.reshape(len(self.rows), -1).view(self.rows.real.dtype)
