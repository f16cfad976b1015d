"""The relaxation on all antennas, by a primal-dual interior-point method.

    minimise  tr W  with gains(W) ≥ shares,   or per antenna  u  with also diag W ≤ u.

Every constraint has rank one. With their vectors as the rows of V, the Schur matrix of the HKM
direction is Re((V W Vᴴ) ∘ (V Z⁻¹ Vᴴ)ᵀ), of size M or M + N. Steps have Mehrotra's corrector.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.linalg

from fastsolvers.core import ComplexArray, FloatArray
from fastsolvers.relaxation.lifted import gains, weighted

_MAX_STEPS, _USUAL_STEPS, _TO_THE_BOUNDARY = 60, 13, 0.97
_MAX_CONSTRAINTS = 1500  # past this the Schur matrix costs more than first-order steps


def suits(users: int, n: int, per_antenna: bool) -> bool:
    return users + n * per_antenna <= _MAX_CONSTRAINTS


def seconds(users: int, n: int, per_antenna: bool) -> float:
    """Roughly what a whole solve takes on a desktop core."""
    size, rows = (n, users + n) if per_antenna else (min(n, users), users)
    products = 3e-9 * size**3 + 1e-9 * size * rows * (size + rows) + 2e-11 * rows**3
    return _USUAL_STEPS * (6e-4 + 2e-8 * rows**2 + products) + 1e-9 * n * size**2


class Iterate(NamedTuple):
    """W in the unit budget, the users' and antennas' multipliers, and the relative gap.

    Where there is a `basis`, the matrix on the antennas is basis · W · basisᴴ.
    """

    W: ComplexArray
    y: FloatArray
    d: FloatArray
    gap: float
    basis: ComplexArray | None


class _Point(NamedTuple):
    """`x` holds the constraints' slacks and then u; Z and z are the dual slacks of W and x."""

    W: ComplexArray
    x: FloatArray
    Z: ComplexArray
    z: FloatArray


def iterates(
    rows: ComplexArray, shares: FloatArray, per_antenna: bool, tol: float
) -> Iterator[Iterate]:
    """Feasible points, until the gap is `tol` or rounding ends them. Rows have norm 1."""
    users, n = rows.shape
    basis = None
    if not per_antenna and users < n:  # power outside the users' span is wasted
        basis, triangle = np.linalg.qr(rows.conj().T)
        rows = triangle.conj().T
    system = _System(rows, shares, per_antenna)
    point = system.start()
    for _ in range(_MAX_STEPS):
        powers = np.diag(point.W).real
        W = point.W / (powers.max() if per_antenna else powers.sum())
        y, d = point.z[:users], point.z[users:-1]
        gap = 1 - np.min(gains(rows, W) / shares) * (shares @ y)
        yield Iterate(W, y, d, float(gap), basis)
        if gap <= tol:
            return
        try:
            point = system.step(point)
        except (np.linalg.LinAlgError, ValueError):  # the last point still gives a bound
            return


class _System:
    def __init__(self, rows: ComplexArray, shares: FloatArray, per_antenna: bool) -> None:
        (self._users, self._n), self._per_antenna = rows.shape, per_antenna
        limits = self._n * per_antenna
        self._V = np.vstack([rows, np.eye(self._n)[:limits]])
        self._b = np.concatenate([shares, np.zeros(limits)])
        self._is_limit = np.repeat([0.0, 1.0], [self._users, limits])
        self._signs = 1 - 2 * self._is_limit

    def start(self) -> _Point:
        rows, W = self._V[: self._users], 2 * np.eye(self._n, dtype=np.complex128)
        height = 0.9 / self._n if self._per_antenna else 1.0
        spread = np.linalg.eigvalsh(rows.conj().T @ rows)[-1]
        y = height * np.where(self._is_limit, 1.0, 0.5 / spread)
        Z, z = self._dual_move(y)
        z[-1] += 1
        x = np.append(self._apply(W, np.append(0 * y, 4.0)) - self._b, 4.0)
        return _Point(W, x, Z + np.eye(self._n) * (not self._per_antenna), z)

    def step(self, point: _Point) -> _Point:
        (W, x, Z, z), V = point, self._V
        inverse = scipy.linalg.cho_solve(scipy.linalg.cho_factor(Z), np.eye(self._n))
        schur = ((V @ W @ V.conj().T) * (V @ inverse @ V.conj().T).T).real
        schur *= np.outer(self._signs, self._signs)
        schur += np.diag(x[:-1] / z[:-1]) + x[-1] / z[-1] * np.outer(*[self._is_limit] * 2)
        factor = scipy.linalg.cho_factor(schur)

        def toward(aim: ComplexArray, aims: FloatArray) -> tuple[_Point, _Point]:
            dZ, dz = self._dual_move(
                scipy.linalg.cho_solve(factor, self._b - self._apply(aim, aims))
            )
            dW = aim - W - W @ dZ @ inverse
            dW, dx = (dW + dW.conj().T) / 2, aims - x - x * dz / z
            primal, dual = _step_length(W, x, dW, dx), _step_length(Z, z, dZ, dz)
            reached = _Point(W + primal * dW, x + primal * dx, Z + dual * dZ, z + dual * dz)
            return _Point(dW, dx, dZ, dz), reached

        move, guess = toward(np.zeros_like(W), np.zeros_like(x))
        mu = _complementarity(point)
        mu *= (_complementarity(guess) / mu) ** 2
        return toward(
            (mu * np.eye(self._n) - move.W @ move.Z) @ inverse, (mu - move.x * move.z) / z
        )[1]

    def _apply(self, W: ComplexArray, x: FloatArray) -> FloatArray:
        return self._signs * gains(self._V, W) - x[:-1] + x[-1] * self._is_limit

    def _dual_move(self, y: FloatArray) -> tuple[ComplexArray, FloatArray]:
        return -weighted(self._V, self._signs * y), np.append(y, -self._is_limit @ y)


def _complementarity(point: _Point) -> float:
    return float(np.vdot(point.W, point.Z).real + point.x @ point.z) / (len(point.W) + len(point.x))


def _step_length(W: ComplexArray, x: FloatArray, dW: ComplexArray, dx: FloatArray) -> float:
    lowest = scipy.linalg.eigh(dW, W, eigvals_only=True, driver="gv")[0]
    return _TO_THE_BOUNDARY / max(-lowest, float(np.max(-dx / x)), _TO_THE_BOUNDARY)
