"""The relaxation on all antennas, by a primal-dual interior-point method.

    minimise  tr W  with gains(W) ≥ shares,   or for several blocks  u  with also tr W_bb ≤ u.

Every constraint is a sum of terms of rank one. With their vectors as the rows of V, the Schur
matrix of the HKM direction is Re((V W Vᴴ) ∘ (V Z⁻¹ Vᴴ)ᵀ), added up over each constraint's terms.
Steps have Mehrotra's corrector.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy  # its `linalg` is slow to load, and so loads on first use

from fastsolvers.core import ComplexArray, FloatArray, Partition
from fastsolvers.relaxation.users import Shape, gains, weighted

_MAX_STEPS = 60
_USUAL_STEPS = 13
_FRACTION_TO_THE_BOUNDARY = 0.97
_MAX_TERMS = 1500  # past this the Schur matrix costs more than first-order steps


def suits(shape: Shape, blocks: Partition) -> bool:
    return _count_terms(shape, blocks) <= _MAX_TERMS


def seconds(shape: Shape, blocks: Partition) -> float:
    """Roughly what a whole solve takes on a desktop core."""
    n = shape[2]
    terms = _count_terms(shape, blocks)
    size = min(n, terms)
    products = 3e-9 * size**3 + 1e-9 * size * terms * (size + terms) + 2e-11 * terms**3
    return _USUAL_STEPS * (6e-4 + 2e-8 * terms**2 + products) + 1e-9 * n * size**2


def _count_terms(shape: Shape, blocks: Partition) -> int:
    users, rank, n = shape
    return users * rank + (0 if blocks.is_whole else n)


class Iterate(NamedTuple):
    """W within limits of 1, the users' and the blocks' multipliers, and the relative gap."""

    reduced_W: ComplexArray
    basis: ComplexArray | None  # of the users' span, if W is kept to that
    y: FloatArray
    d: FloatArray
    gap: float

    def matrix(self) -> ComplexArray:
        """W on the antennas."""
        if self.basis is None:
            return self.reduced_W
        return self.basis @ self.reduced_W @ self.basis.conj().T

    def diagonal(self) -> FloatArray:
        """Each antenna's power, without the N × N matrix."""
        if self.basis is None:
            return np.diag(self.reduced_W).real
        return gains(self.basis[:, None], self.reduced_W)


class _Point(NamedTuple):
    """`x` holds the constraints' slacks and then u; Z and z are the dual slacks of W and x."""

    W: ComplexArray
    x: FloatArray
    Z: ComplexArray
    z: FloatArray


def iterates(
    rows: ComplexArray,
    shares: FloatArray,
    blocks: Partition,
    tol: float,
    limit_rows: ComplexArray | None = None,
) -> Iterator[Iterate]:
    """Yield feasible points until the gap is `tol`, or a step fails. Each user has norm 1.

    The `blocks` are of the antennas, or else of `limit_rows`, whose Gram matrix must be at least I.
    """
    users, rank, n = rows.shape
    basis = None
    if (
        blocks.is_whole and limit_rows is None and users * rank < n
    ):  # power outside the users' span is wasted
        basis, triangle = np.linalg.qr(rows.reshape(-1, n).conj().T)
        rows = triangle.conj().T.reshape(users, rank, -1)
        blocks = Partition.whole(users * rank)
    system = _NewtonSystem(rows, shares, blocks, limit_rows)
    point = system.start()
    for _ in range(_MAX_STEPS):
        powers = (
            np.diag(point.W).real if limit_rows is None else gains(limit_rows[:, None], point.W)
        )
        W = point.W / blocks.sums(powers).max()
        y, d = point.z[:users], point.z[users:-1]
        gap = 1 - np.min(gains(rows, W) / shares) * (shares @ y)
        yield Iterate(W, basis, y, d, float(gap))
        if gap <= tol:
            return
        try:
            point = system.step(point)
        except (np.linalg.LinAlgError, ValueError):  # the last point still gives a bound
            return


class _NewtonSystem:
    def __init__(
        self,
        rows: ComplexArray,
        shares: FloatArray,
        blocks: Partition,
        limit_rows: ComplexArray | None,
    ) -> None:
        users, rank, n = rows.shape
        self._n = n
        self._rows = rows
        self._blocks = blocks
        terms = rows.reshape(-1, n)
        constraint_of_term = np.repeat(np.arange(users), rank)
        self._has_limits = not blocks.is_whole or limit_rows is not None
        self._largest_load = blocks.sizes.max()  # of the identity
        if limit_rows is not None:
            self._largest_load = blocks.sums((np.abs(limit_rows) ** 2).sum(axis=1)).max()
        if self._has_limits:
            terms = np.vstack([terms, np.eye(n) if limit_rows is None else limit_rows])
            constraint_of_term = np.concatenate([constraint_of_term, users + blocks.labels])
        self._V = terms
        self._constraints = Partition(constraint_of_term)
        limits = self._constraints.count - users
        self._b = np.concatenate([shares, np.zeros(limits)])
        self._is_limit = np.repeat([0.0, 1.0], [users, limits])
        self._signs = 1 - 2 * self._is_limit

    def start(self) -> _Point:
        """Strictly feasible, in the primal and in the dual."""
        identity = np.eye(self._n, dtype=np.complex128)
        has_limits = self._has_limits
        price = 0.9 / self._blocks.count if has_limits else 1.0
        top = np.linalg.eigvalsh(weighted(self._rows, np.ones(len(self._rows))))[-1]
        y = price * np.where(self._is_limit, 1.0, 0.5 / top)
        Z, z = self._adjoint(y)
        z[-1] += 1
        u = 4.0 * self._largest_load if has_limits else 4.0
        slacks = self._apply(2 * identity, np.append(0 * y, u)) - self._b
        return _Point(2 * identity, np.append(slacks, u), Z if has_limits else Z + identity, z)

    def step(self, point: _Point) -> _Point:
        W, x, Z, z = point
        V = self._V
        inverse = scipy.linalg.cho_solve(scipy.linalg.cho_factor(Z), np.eye(self._n))
        schur = ((V @ W @ V.conj().T) * (V @ inverse @ V.conj().T).T).real
        schur = self._constraints.sums(self._constraints.sums(schur), axis=1)
        schur *= np.outer(self._signs, self._signs)
        schur += np.diag(x[:-1] / z[:-1]) + x[-1] / z[-1] * np.outer(self._is_limit, self._is_limit)
        factor = scipy.linalg.cho_factor(schur)

        def newton_step(target_W: ComplexArray, target_x: FloatArray) -> tuple[_Point, _Point]:
            """The direction, and the point that it leads to."""
            dy = scipy.linalg.cho_solve(factor, self._b - self._apply(target_W, target_x))
            dZ, dz = self._adjoint(dy)
            dW = target_W - W - W @ dZ @ inverse
            dW = (dW + dW.conj().T) / 2
            dx = target_x - x - x * dz / z
            primal, dual = _step_length(W, x, dW, dx), _step_length(Z, z, dZ, dz)
            reached = _Point(W + primal * dW, x + primal * dx, Z + dual * dZ, z + dual * dz)
            return _Point(dW, dx, dZ, dz), reached

        predictor, predicted = newton_step(np.zeros_like(W), np.zeros_like(x))
        mu = _complementarity(point)
        mu *= (_complementarity(predicted) / mu) ** 2
        target_W = (mu * np.eye(self._n) - predictor.W @ predictor.Z) @ inverse
        target_x = (mu - predictor.x * predictor.z) / z
        return newton_step(target_W, target_x)[1]

    def _apply(self, W: ComplexArray, x: FloatArray) -> FloatArray:
        traces = self._constraints.sums(gains(self._V[:, None], W))
        return self._signs * traces - x[:-1] + x[-1] * self._is_limit

    def _adjoint(self, y: FloatArray) -> tuple[ComplexArray, FloatArray]:
        """The change in the dual slacks, when the multipliers change by y."""
        weights = (self._signs * y)[self._constraints.labels]
        return -weighted(self._V[:, None], weights), np.append(y, -self._is_limit @ y)


def _complementarity(point: _Point) -> float:
    return float(np.vdot(point.W, point.Z).real + point.x @ point.z) / (len(point.W) + len(point.x))


def _step_length(W: ComplexArray, x: FloatArray, dW: ComplexArray, dx: FloatArray) -> float:
    lowest = scipy.linalg.eigh(dW, W, eigvals_only=True, driver="gv")[0]
    fraction = _FRACTION_TO_THE_BOUNDARY
    return fraction / max(-lowest, float(np.max(-dx / x)), fraction)
