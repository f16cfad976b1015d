"""The relaxations that ask for few antennas, by the primal-dual hybrid gradient method.

    max_W min_{y, Z}  yᵀ gains(W) − ⟨Z, W⟩ + h*(Z),   W ⪰ 0 of trace 1,   y ≥ 0 with yᵀshares = 1

h holds all that acts on single entries: diag W ≤ limits, and either Σ penalty_ij |W_ij| or the
limit Σ|W_ij| ≤ K. A step costs one eigendecomposition, and its multipliers always give a bound.
It is stable for τ(σ_Z + σ_y ‖gains‖²) ≤ 1, which we share equally between Z and y.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import get_lapack_funcs

from fastsolvers.core import ComplexArray, FloatArray, SolverFailure
from fastsolvers.relaxation.lifted import gains, weighted

_PRIMAL_STEP, _OVER_RELAXATION = 1.0, 1.8  # adapting the step did no better
_SINGLE_ABOVE = 24  # antennas: below this, single precision saves nothing
_SINGLE_REACHES = 1e-4


def step_seconds(users: int, n: int) -> float:
    """Roughly, on a desktop core."""
    return 1e-4 + n * n * (8e-8 + 4e-10 * n + 3e-10 * users)


class State(NamedTuple):
    W: ComplexArray
    y: FloatArray
    Z: ComplexArray


class Saddle:
    """`sparsity` is K, or the N × N penalty. `latest` and `d` are the present answer."""

    def __init__(
        self,
        rows: ComplexArray,
        shares: FloatArray,
        limits: FloatArray | None,
        sparsity: int | FloatArray,
        tol: float,
        start: State | None = None,
    ) -> None:
        n = rows.shape[1]
        kind: Any = np.complex64 if n > _SINGLE_ABOVE and tol >= _SINGLE_REACHES else np.complex128
        self._rows, self._shares, self._limits = rows.astype(kind), shares, limits
        self._real = self._rows.real.dtype
        self._penalty = np.asarray(sparsity, self._real) if np.ndim(sparsity) else None
        self._k, self._rho = n if np.ndim(sparsity) else int(sparsity), 0.0
        self._metric = _metric(self._rows)
        W, y, Z = start or State(np.eye(n) / n, shares / (shares @ shares), np.zeros((n, n)))  # type: ignore[arg-type]
        self._at = self._before = self.latest = State(W.astype(kind), y, Z.astype(kind))
        self.d, self.steps = np.zeros(n), 0

    def step(self) -> None:
        at, sigma = self._at, 0.5 / _PRIMAL_STEP
        W = _onto_unit_trace(at.W + _PRIMAL_STEP * self._slope(at))
        ahead, steps = 2 * W - at.W, sigma * self._metric
        y = _onto_simplex(at.y - steps * gains(self._rows, ahead), self._shares, steps)
        Z = self._dual_prox(at.Z + sigma * ahead, sigma)
        self._before, self.latest = at, State(W, y, Z)
        pairs: Any = zip(at, self.latest, strict=True)
        self._at = State(*(old + _OVER_RELAXATION * (new - old) for old, new in pairs))
        self.steps += 1

    def error(self) -> tuple[float, float, float]:
        """The largest relative residual, and the dual's top eigenvalue with its scale."""
        (W, y, Z), before = self.latest, self._before
        received, slope = gains(self._rows, W), self._slope(self.latest)
        level, top = float(y @ received), float(_eigen(slope, vectors=False)[0][-1])
        scale = max(level, 1e-12)
        # W less the matrix for which Z is the right multiplier.
        apart = 2 * _PRIMAL_STEP * (Z - before.Z) - (W - before.W)
        primal = max(
            np.max(level * self._shares - received) / scale,
            np.linalg.norm(apart) / np.linalg.norm(W),
        )
        dual = (top - np.vdot(slope, W).real) / scale
        return float(max(primal, dual)), top, scale

    def _slope(self, state: State) -> ComplexArray:
        return weighted(self._rows, state.y.astype(self._real)) - state.Z

    def _dual_prox(self, Z: ComplexArray, sigma: float) -> ComplexArray:
        """Off the diagonal, cap each entry's size. On it, add the limits' multipliers d."""
        diagonal = np.diag(Z).real.copy()
        np.fill_diagonal(Z, 0)
        sizes = np.abs(Z)
        cap: Any = self._penalty
        floor = 0.0 if cap is None else np.diag(cap)
        if cap is None:
            cap = self._rho = _cut(sizes, sigma * (self._k - 1), self._rho)
        Z *= np.minimum(cap / (sizes + 1e-20), 1)
        if self._limits is not None:
            self.d = np.maximum(diagonal - floor - sigma * self._limits, 0)
        np.fill_diagonal(Z, floor + self.d)
        return Z


def _metric(rows: ComplexArray) -> FloatArray:
    """Each user's stable step: short for a user with many look-alikes."""
    (users, n), real = rows.shape, rows.real.dtype
    crowding = np.maximum(gains(rows, weighted(rows, np.ones(users, real))), 1e-3)
    sizes, v = np.linalg.norm(rows, axis=1) ** 2, np.cos(np.arange(users) ** 2.0) + 0.5
    for _ in range(10):  # the power method, across the trace, which W cannot change
        u = (v / np.linalg.norm(v) / np.sqrt(crowding)).astype(real)
        moved = gains(rows, weighted(rows, u)) - sizes * (sizes @ u) / n
        v = (moved + 0.01 * crowding * u) / np.sqrt(crowding)
    return 1 / (1.15 * float(np.linalg.norm(v)) * crowding.astype(np.float64))


def _eigen(X: ComplexArray, vectors: bool = True) -> tuple[FloatArray, ComplexArray]:
    values, basis, failed = get_lapack_funcs("heevd", [X])(X, compute_v=vectors, lower=True)
    if failed or not np.isfinite(values).all():
        raise SolverFailure("an eigendecomposition failed in the relaxation; try --sdr-solver scs")
    return values.astype(np.float64), basis


def _onto_unit_trace(X: ComplexArray) -> ComplexArray:
    values, vectors = _eigen(X)
    cut = np.max((np.cumsum(values[::-1]) - 1) / np.arange(1, len(X) + 1))
    first = np.searchsorted(values, cut, side="right")
    F = vectors[:, first:] * np.sqrt(values[first:] - cut).astype(X.real.dtype)
    return F @ F.conj().T


def _onto_simplex(y: FloatArray, shares: FloatArray, steps: FloatArray) -> FloatArray:
    """The nearest y ≥ 0 with yᵀshares = 1, in the metric of `steps`."""
    slopes = steps * shares
    order = np.argsort(-y / slopes)
    cuts = (np.cumsum((shares * y)[order]) - 1) / (np.cumsum((shares * slopes)[order]) + 1e-300)
    return np.maximum(y - cuts.max() * slopes, 0)


def _cut(sizes: FloatArray, excess: float, cut: float) -> float:
    """The ρ ≥ 0 with Σ(sizes − ρ)₊ = excess, by Newton's method from `cut`."""
    if excess == 0:
        return float(sizes.max())
    for _ in range(50):
        above, before = sizes[sizes > cut], cut
        cut = max((float(above.sum(dtype=np.float64)) - excess) / max(above.size, 1), 0.0)
        if abs(cut - before) <= 1e-6 * cut:
            break
    return cut
