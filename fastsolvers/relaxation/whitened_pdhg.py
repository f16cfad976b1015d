"""The relaxation that asks for few units under caps, by the primal-dual hybrid gradient method.

    max_V min_{y, d, Z, ρ}  yᵀ gains(V) + dᵀ(limits − loads(V)) − ⟨Z − ρ (K − 1) I, E V Eᴴ⟩

Here V ⪰ 0 has a trace of at most 1, ‖Z_uv‖ ≤ ρ, and E leads from V to the antennas. Unlike in
`pdhg.py`, the caps may keep the power below the budget, so the trace is not fixed.
"""

from typing import Any, NamedTuple

import numpy as np

from fastsolvers.core import ComplexArray, FloatArray
from fastsolvers.relaxation.pdhg import hermitian_eigenpairs, project_to_simplex
from fastsolvers.relaxation.users import UserMap
from fastsolvers.relaxation.whitened import WhitenedBudget

_PRIMAL_STEP = 0.5
_OVER_RELAXATION = 1.8
_SHARE_OF_RHO = 0.5  # of the dual step of Z


class State(NamedTuple):
    V: ComplexArray
    y: FloatArray
    d: FloatArray
    Z: ComplexArray
    rho: float


class WhitenedPDHG:
    """The present answer is `latest`."""

    def __init__(self, users: UserMap, shares: FloatArray, budget: WhitenedBudget) -> None:
        n = budget.n_antennas
        self._users, self._shares, self._budget = users, shares, budget
        self._E = budget.to_antennas / np.linalg.norm(budget.to_antennas, 2)
        self._gram = self._E.conj().T @ self._E
        # The users, the limits and the count of units each get a third of what is stable.
        sigma = self._sigma = 1 / (3 * _PRIMAL_STEP)
        self._user_steps = sigma / users.gains(users.weighted(np.ones(len(shares))))
        sizes = np.sqrt(budget.loads(np.eye(n, dtype=np.complex128)))
        self._limit_steps = sigma / (sizes * budget.loads(budget.priced(1 / sizes)))
        self._rho_step = _SHARE_OF_RHO * sigma / (max(budget.max_units - 1, 1) ** 2 * n)
        zero = np.zeros((n, n), np.complex128)
        y, d = shares / (shares @ shares), np.zeros(budget.n_limits)
        self.latest = self._point = State(zero + np.eye(n) / (2 * n), y, d, zero, 0.0)
        self.steps = 0

    @property
    def Z(self) -> ComplexArray:
        """In the scale in which the budget's `trace_price` takes it."""
        return self.latest.Z * (np.abs(self._E).max() / np.abs(self._budget.to_antennas).max()) ** 2

    def step(self) -> None:
        point, budget, E = self._point, self._budget, self._E
        others = budget.max_units - 1
        gradient = self._users.weighted(point.y) - budget.priced(point.d)
        gradient += point.rho * others * self._gram - E.conj().T @ point.Z @ E
        V = _project_within_unit_trace(point.V + _PRIMAL_STEP * gradient)
        ahead = 2 * V - point.V
        y = point.y - self._user_steps * self._users.gains(ahead)
        y = project_to_simplex(y, self._shares, self._user_steps)
        d = np.maximum(point.d + self._limit_steps * (budget.loads(ahead) - budget.limits), 0)
        W = E @ ahead @ E.conj().T
        Z = budget.between_units(point.Z + self._sigma * W)
        rho = point.rho - self._rho_step * others * np.trace(W).real
        rho = _nearest_radius(budget.unit_norms(Z), rho, self._sigma / self._rho_step)
        self.latest = State(V, y, d, budget.clipped(Z, rho), rho)
        pairs: Any = zip(point, self.latest, strict=True)
        self._point = State(*(old + _OVER_RELAXATION * (new - old) for old, new in pairs))
        self.steps += 1

    def estimate(self) -> float:
        """About the value t that V reaches, once it is scaled to meet all of its constraints."""
        budget, V = self._budget, self.latest.V
        W = self._E @ V @ self._E.conj().T
        spread = budget.unit_norms(budget.between_units(W)).sum()
        excess = max(spread / (np.trace(W).real + 1e-300) - (budget.max_units - 1), 0)
        reached = np.min(self._users.gains(V) / self._shares) / (budget.loads(V).max() + 1e-300)
        return float(reached / (1 + excess))


def _project_within_unit_trace(X: ComplexArray) -> ComplexArray:
    values, vectors = hermitian_eigenpairs(X)
    shift = max(np.max((np.cumsum(values[::-1]) - 1) / np.arange(1, len(X) + 1)), 0.0)
    first = np.searchsorted(values, shift, side="right")
    F = vectors[:, first:] * np.sqrt(values[first:] - shift)
    return F @ F.conj().T


def _nearest_radius(norms: FloatArray, rho: float, stiffness: float) -> float:
    """The r ≥ 0 with Σ(norms − r)₊ = stiffness · (r − rho), by Newton's method from below."""
    radius = max(rho, 0.0)
    for _ in range(50):
        above, previous = norms[norms > radius], radius
        radius = max((float(above.sum()) + stiffness * rho) / (above.size + stiffness), 0.0)
        if radius - previous <= 1e-9 * radius:
            break
    return radius
