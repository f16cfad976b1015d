"""The SCA subproblem of one group as a CVXPY model, scaled so that its numbers are near 1."""

from functools import lru_cache
from threading import get_ident
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from baselines.budget import unit_norms_within_budget
from baselines.cap_cones import CapCones, CapShape, cap_shapes
from fastsolvers import Subproblem
from fastsolvers.core import ComplexArray, FloatArray, Partition

_LEAST_SCALE = 0.1  # of the cost that the penalty forces on every point
_WORTH_SHRINKING = 0.01  # of the budget's amplitude


def _unit_penalties(subproblem: Subproblem) -> tuple[Partition, FloatArray]:
    """The units, and the penalty on each when it is at its block's full amplitude."""
    amplitudes = subproblem.power.amplitudes(len(subproblem.start))
    units = subproblem.units or Partition.singletons(len(amplitudes))
    return units, subproblem.penalty * amplitudes[units.order[units.edges[:-1]]]


def _slopes_over_penalty(subproblem: Subproblem) -> FloatArray:
    """For each link, the largest ratio of its gradient on a unit to that unit's penalty."""
    if not subproblem.penalty.all():
        return np.full(len(subproblem.b), np.inf)
    sizes = np.abs(subproblem.G)
    if subproblem.units is not None:
        sizes = np.sqrt(subproblem.units.sums(sizes**2, axis=1))
    return (sizes / subproblem.penalty).max(axis=1)


def enough_budget(subproblem: Subproblem) -> float:
    """A share of the budget's amplitude that is sure to hold the optimum, or 1.

    A descent that collapses has answers far inside the budget, where a solver's absolute tolerances
    are too coarse. Let some link's gradient be at most the share θ < 1 of the penalty on every
    unit. Then the cost is at least that link's offset plus (1 − θ) times the penalty term. So a
    known cost limits the penalty term of the optimum, and with it the optimum's size.
    """
    slopes = _slopes_over_penalty(subproblem)
    link = int(np.argmin(slopes))
    if slopes[link] >= 1:
        return 1.0
    known_cost = min(subproblem.value(subproblem.start), float(subproblem.b.max()))
    penalty_term = (known_cost - min(subproblem.b[link], 0.0)) / (1 - slopes[link])
    share = 2 * penalty_term / _unit_penalties(subproblem)[1].min()
    return float(share) if 0 < share < _WORTH_SHRINKING else 1.0


class _Scaling:
    """The subproblem in x = w / amplitudes, with rows of norm 1 and a cost near 1.

    `shrink` multiplies the amplitudes, and so poses the subproblem under a smaller budget.
    """

    def __init__(self, subproblem: Subproblem, shrink: float) -> None:
        self.amplitudes = shrink * subproblem.power.amplitudes(len(subproblem.start))
        G = subproblem.G * self.amplitudes
        norms = np.linalg.norm(G, axis=1)
        # The weakest row sets the size of the cost, unless that user has lost its signal. The cost
        # is then the penalty that it takes to bring the other rows down to zero.
        forced_cost = np.max(subproblem.b / np.maximum(_slopes_over_penalty(subproblem), 1))
        weakest = norms[norms > 0].min() if norms.any() else 1.0
        scale = max(weakest, _LEAST_SCALE * forced_cost)
        self.unit_of_cost = scale
        norms = np.maximum(norms, scale)
        self.A = np.hstack([G.real, -G.imag]) / norms[:, None]
        self.b = subproblem.b / norms
        self.slack = scale / norms
        units, penalty = _unit_penalties(subproblem)
        # Past the norm of its columns' largest entries, a penalty already holds a unit at zero.
        enough = 2 * units.norms(np.abs(G).max(axis=0)) + scale
        self.penalty = np.minimum(shrink * penalty, enough) / scale


class ConicModel:
    """Minimise s + penaltyᵀt with A x + b ≤ s · slack, ‖x_u‖ ≤ t_u and x in the unit budget.

    x holds the real and then the imaginary parts of each column of w in turn.
    """

    def __init__(
        self, A: Any, blocks: Partition, units: Partition | None, caps: tuple[CapShape, ...] = ()
    ) -> None:
        links, length = A.shape
        antennas = len(blocks.labels)
        self._A = A
        self._b = cp.Parameter(links)
        self._slack = cp.Parameter(links)
        self._x = cp.Variable(length)
        by_antenna = cp.reshape(self._x, (antennas, length // antennas), order="F")
        t, budget = unit_norms_within_budget(by_antenna, blocks, units)
        self._penalty = cp.Parameter(t.size)
        s = cp.Variable()
        self._links = A @ self._x + self._b <= s * self._slack
        self._caps = CapCones(cp.reshape(self._x, (length, 1), order="F"), caps)
        constraints = [self._links, *budget, *self._caps.constraints]
        self.problem = cp.Problem(cp.Minimize(s + self._penalty @ t), constraints)
        self.last_dual: FloatArray | None = None

    def pose(self, subproblem: Subproblem, shrink: float) -> FloatArray:
        """Set the parameters. Returns user weights to fall back on."""
        self._scaling = scaling = _Scaling(subproblem, shrink)
        self._shape = subproblem.start.shape
        if isinstance(self._A, cp.Parameter):
            self._A.value = scaling.A
        self._b.value = scaling.b
        self._slack.value = scaling.slack
        self._penalty.value = scaling.penalty
        self._caps.pose(subproblem.caps, scaling.amplitudes)
        return scaling.slack

    def cap_multipliers(self) -> ComplexArray | None:
        """As the subproblem's `lower_bound` takes them."""
        multipliers = self._caps.multipliers()
        return None if multipliers is None else multipliers * self._scaling.unit_of_cost

    def answer(self) -> tuple[ComplexArray, FloatArray]:
        """w, and the user weights."""
        amplitudes = self._scaling.amplitudes
        parts = np.reshape(np.asarray(self._x.value), (-1, 2, len(amplitudes)))
        w = (amplitudes * (parts[:, 0] + 1j * parts[:, 1])).T.reshape(self._shape)
        return w, np.ravel(self._links.dual_value) * self._scaling.slack


def conic_model(subproblem: Subproblem, solver: str, shrink: float) -> ConicModel:
    """The model of this shape. It is compiled once for each solver and thread, but for a band."""
    links, antennas = subproblem.G.shape
    blocks = subproblem.power.blocks(antennas)
    if subproblem.columns is None:
        caps = cap_shapes(subproblem.caps, antennas)
        return _cached_model(links, blocks, subproblem.units, caps, solver, get_ident())
    # A link multiplies only its own subcarrier's column. CVXPY's parameters cannot be that sparse.
    width = 2 * antennas
    indices = width * subproblem.columns[:, None] + np.arange(width)
    A = sparse.csr_array(
        (_Scaling(subproblem, shrink).A.ravel(), indices.ravel(), width * np.arange(links + 1)),
        shape=(links, 2 * subproblem.start.size),
    )
    return ConicModel(A, blocks, subproblem.units)


@lru_cache(maxsize=8)
def _cached_model(
    users: int,
    blocks: Partition,
    units: Partition | None,
    caps: tuple[CapShape, ...],
    solver: str,
    thread: int,
) -> ConicModel:
    """CVXPY compiles a model for one solver, and two threads cannot share its parameters."""
    return ConicModel(cp.Parameter((users, 2 * len(blocks.labels))), blocks, units, caps)
