"""The relaxations that ask for few units, by the primal-dual hybrid gradient method (PDHG).

    max_W min_{y, Z}  yᵀ gains(W) − ⟨Z, W⟩ + h*(Z),   W ⪰ 0 of trace 1,   y ≥ 0 with yᵀshares = 1

h holds the blocks' limits, and either the penalty Σ penalty_uv ‖W_uv‖ or the limit on Σ ‖W_uv‖.
For u = v the trace stands in for the norm. A step costs one eigendecomposition, and its multipliers
always give a bound. It is stable for τ(σ_Z + σ_y ‖gains‖²) ≤ 1, which Z and y share equally.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy  # its `linalg` is slow to load, and so loads on first use

from fastsolvers.core import ComplexArray, FloatArray, SolverFailure
from fastsolvers.relaxation.budget import LiftedBudget
from fastsolvers.relaxation.users import Shape, UserMap, covariances_are_faster

_PRIMAL_STEP = 1.0  # adapting it did no better
_OVER_RELAXATION = 1.8
_SINGLE_PRECISION_ABOVE = 24  # antennas: below this it saves nothing
_SINGLE_PRECISION_TOLERANCE = 1e-4  # the finest that it reaches


def setup_seconds(shape: Shape) -> float:
    """Roughly the time before the first step, on a desktop core."""
    users, rank, n = shape
    return n * n * users * (2e-10 * rank + 1e-8 if covariances_are_faster(shape) else 3e-9 * rank)


def step_seconds(shape: Shape) -> float:
    """Roughly the time of one step, on a desktop core."""
    users, rank, n = shape
    rank = 3 if covariances_are_faster(shape) else rank
    return 1e-4 + n * n * (8e-8 + 4e-10 * n + 3e-10 * users * rank)


class State(NamedTuple):
    W: ComplexArray
    y: FloatArray
    Z: ComplexArray


class Residuals(NamedTuple):
    largest: float  # relative to `scale`
    top_eigenvalue: float  # of the Lagrangian's gradient in W
    scale: float


class PDHG:
    """`budget` has a trace of 1. A `penalty`, units × units, replaces its limit on active units.

    The present answer is `latest`, with `d`, the multipliers of the blocks' limits.
    """

    def __init__(
        self,
        users: UserMap,
        shares: FloatArray,
        budget: LiftedBudget,
        tol: float,
        penalty: FloatArray | None = None,
        start: State | None = None,
    ) -> None:
        n = budget.n_antennas
        is_single = n > _SINGLE_PRECISION_ABOVE and tol >= _SINGLE_PRECISION_TOLERANCE
        dtype: Any = np.complex64 if is_single else np.complex128
        self._users = users.astype(dtype)
        self._real = self._users.rows.real.dtype
        self._shares = shares
        self._budget = budget
        self._penalty = None if penalty is None else np.asarray(penalty, self._real)
        self._trace_penalty = np.zeros(n)
        if self._penalty is not None:
            self._trace_penalty = np.diag(self._penalty)[budget.units.labels]
        self._rho = 0.0
        self._user_steps = _user_steps(self._users)
        if start is None:
            zero = np.zeros((n, n), dtype)
            start = State(np.eye(n, dtype=np.complex128) / n, shares / (shares @ shares), zero)
        self.latest = State(start.W.astype(dtype), start.y, start.Z.astype(dtype))
        self._point = self._previous_point = self.latest
        self.d = np.zeros(budget.blocks.count)
        self.steps = 0

    def step(self) -> None:
        point = self._point
        sigma = 0.5 / _PRIMAL_STEP
        W = _project_to_unit_trace(point.W + _PRIMAL_STEP * self._gradient(point))
        extrapolated = 2 * W - point.W
        steps = sigma * self._user_steps
        y = point.y - steps * self._users.gains(extrapolated)
        y = project_to_simplex(y, self._shares, steps)
        Z = self._dual_prox(point.Z + sigma * extrapolated, sigma)
        self._previous_point = point
        self.latest = State(W, y, Z)
        pairs: Any = zip(point, self.latest, strict=True)
        self._point = State(*(old + _OVER_RELAXATION * (new - old) for old, new in pairs))
        self.steps += 1

    def residuals(self) -> Residuals:
        W, y, Z = self.latest
        previous = self._previous_point
        received = self._users.gains(W)
        gradient = self._gradient(self.latest)
        objective = float(y @ received)
        scale = max(objective, 1e-12)
        top = float(hermitian_eigenpairs(gradient, vectors=False)[0][-1])
        # W less the matrix for which Z is the right multiplier.
        mismatch = 2 * _PRIMAL_STEP * (Z - previous.Z) - (W - previous.W)
        primal = max(
            np.max(objective * self._shares - received) / scale,
            np.linalg.norm(mismatch) / np.linalg.norm(W),
        )
        dual = (top - np.vdot(gradient, W).real) / scale
        return Residuals(float(max(primal, dual)), top, scale)

    def _gradient(self, state: State) -> ComplexArray:
        return self._users.weighted(state.y.astype(self._real)) - state.Z

    def _dual_prox(self, Z: ComplexArray, sigma: float) -> ComplexArray:
        """Between units, cap each ‖Z_uv‖. On the diagonal, add the limits' multipliers d."""
        budget = self._budget
        diagonal = self._trace_penalty
        if budget.n_limits:
            excess = budget.blocks.sums(np.diag(Z).real - diagonal) - sigma * budget.limits
            self.d = np.maximum(excess / budget.blocks.sizes, 0)
            diagonal = diagonal + self.d[budget.blocks.labels]
        Z = budget.between_units(Z)
        norms = budget.unit_norms(Z)
        caps: Any = self._penalty
        if caps is None:
            caps = self._rho = _threshold(norms, sigma * (budget.max_units - 1), self._rho)
        norms = norms + 1e-20
        Z *= budget.by_antenna(np.minimum(caps, norms) / norms)
        np.fill_diagonal(Z, diagonal)
        return Z


def _user_steps(user_map: UserMap) -> FloatArray:
    """Each user's stable step: short for a user whose channel is like many others."""
    rows = user_map.rows
    users, _, n = rows.shape
    real = rows.real.dtype
    overlaps = np.maximum(user_map.gains(user_map.weighted(np.ones(users, real))), 1e-3)
    traces = np.linalg.norm(rows.reshape(users, -1), axis=1) ** 2
    v = np.cos(np.arange(users) ** 2.0) + 0.5
    for _ in range(10):  # the power method, on the matrices of trace 0, since tr W is fixed
        u = (v / np.linalg.norm(v) / np.sqrt(overlaps)).astype(real)
        product = user_map.gains(user_map.weighted(u)) - traces * (traces @ u) / n
        v = (product + 0.01 * overlaps * u) / np.sqrt(overlaps)
    return 1 / (1.15 * float(np.linalg.norm(v)) * overlaps.astype(np.float64))


def hermitian_eigenpairs(X: ComplexArray, vectors: bool = True) -> tuple[FloatArray, ComplexArray]:
    heevd = scipy.linalg.get_lapack_funcs("heevd", [X])
    values, basis, failed = heevd(X, compute_v=vectors, lower=True)
    if failed or not np.isfinite(values).all():
        raise SolverFailure("an eigendecomposition failed in the relaxation; try --sdr-solver scs")
    return values.astype(np.float64), basis


def _project_to_unit_trace(X: ComplexArray) -> ComplexArray:
    values, vectors = hermitian_eigenpairs(X)
    shift = np.max((np.cumsum(values[::-1]) - 1) / np.arange(1, len(X) + 1))
    first = np.searchsorted(values, shift, side="right")
    F = vectors[:, first:] * np.sqrt(values[first:] - shift).astype(X.real.dtype)
    return F @ F.conj().T


def project_to_simplex(y: FloatArray, shares: FloatArray, steps: FloatArray) -> FloatArray:
    """The nearest y ≥ 0 with yᵀshares = 1, in the metric of `steps`."""
    slopes = steps * shares
    order = np.argsort(-y / slopes)
    shifts = (np.cumsum((shares * y)[order]) - 1) / (np.cumsum((shares * slopes)[order]) + 1e-300)
    return np.maximum(y - shifts.max() * slopes, 0)


def _threshold(norms: FloatArray, excess: float, rho: float) -> float:
    """The ρ ≥ 0 with Σ(norms − ρ)₊ = excess, by Newton's method from `rho`."""
    if excess == 0:
        return float(norms.max())
    for _ in range(50):
        above = norms[norms > rho]
        previous = rho
        rho = max((float(above.sum(dtype=np.float64)) - excess) / max(above.size, 1), 0.0)
        if abs(rho - previous) <= 1e-6 * rho:
            break
    return rho
