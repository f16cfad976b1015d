"""The convex subproblem of SCA, its duality certificate, and the interface of a subsolver."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from fastsolvers.core.arrays import ComplexArray, FloatArray, beamformers, one_each, real_values
from fastsolvers.core.group_subproblem import GroupSubproblem
from fastsolvers.core.power import Power
from fastsolvers.core.problem import Problem

_ROUNDING = 16 * float(np.finfo(np.float64).eps)


@dataclass(frozen=True, eq=False)
class Subproblem:
    """Minimise max_m (Re(G w)_m + b_m) + Σ_n penalty_n |w_n| over w within `power`.

    This is (21) of arXiv 2003.02240. `start` is a feasible point to begin from, and `dual_start`
    the user weights of an earlier solve, or None for a cold start. `mean_gain` is the mean square
    of the whitened channel, the unit in which the paper's constants are given.
    """

    G: ComplexArray
    b: FloatArray
    penalty: FloatArray
    power: Power
    start: ComplexArray
    mean_gain: float = 1.0
    dual_start: FloatArray | None = None

    def value(self, w: ComplexArray) -> float:
        """The objective at w."""
        return float(np.max((self.G @ w).real + self.b) + self.penalty @ np.abs(w))

    def lower_bound(self, weights: FloatArray) -> float:
        """The dual function at these user weights, which the optimum is never below.

        The weights are first put on the simplex, and the bound is lowered by its own rounding.
        """
        y = np.maximum(weights, 0.0)
        y /= y.sum()
        offset = float(y @ self.b)
        pull = self.power.support(np.maximum(np.abs(y @ self.G) - self.penalty, 0.0))
        return offset - pull - _ROUNDING * (abs(offset) + pull)

    def gap_scale(self, value: float, lower_bound: float) -> float:
        """What a gap is relative to. The last term serves where the optimum is near zero."""
        return max(abs(value), abs(lower_bound), float(self.b.min()))


@dataclass(frozen=True, eq=False)
class SubproblemResult:
    """A feasible point, with the optimum certified to lie between `lower_bound` and `value`.

    `status` is "converged" only if that gap is within the solver's tolerance, and otherwise
    "max_iterations" or "stalled". `dual` holds the user weights behind the bound. A solver with a
    modelling layer gives its modelling time and its own solve time apart.
    """

    w: ComplexArray
    value: float
    lower_bound: float
    iterations: int
    status: str
    dual: FloatArray | None = None
    modelling_seconds: float | None = None
    solve_seconds: float | None = None


class Subsolver(Protocol):
    """Anything that solves the subproblem."""

    def solve(self, subproblem: Subproblem, /) -> SubproblemResult: ...


def linearize(problem: Problem, w: ArrayLike, penalty: ArrayLike = 0.0) -> Subproblem:
    """The subproblem about w, in the problem's units. `penalty` is λ, or one λ for each antenna."""
    if problem.n_groups > 1:
        raise ValueError(f"linearize serves one group, and the problem has {problem.n_groups}")
    point = beamformers("w", w, problem.beamformer_shape).ravel()
    penalties = real_values("penalty", penalty, zero_allowed=True)
    received = problem.whitened @ point
    return Subproblem(
        G=(-2 * received.conj())[:, None] * problem.whitened,
        b=received.real**2 + received.imag**2,
        penalty=one_each("penalty", penalties, problem.n_antennas, "antennas"),
        power=problem.power,
        start=problem.power.project(point),
        mean_gain=problem.mean_gain,
    )


def certify(
    subproblem: Subproblem | GroupSubproblem,
    w: ComplexArray,
    dual: FloatArray,
    iterations: int,
    tol: float,
    otherwise: str,
) -> SubproblemResult:
    """Judge a primal and a dual point. The status is `otherwise` unless they close the gap."""
    w = subproblem.power.project(w)
    value, lower_bound = subproblem.value(w), subproblem.lower_bound(dual)
    closed = value - lower_bound <= tol * subproblem.gap_scale(value, lower_bound)
    status = "converged" if closed else otherwise
    return SubproblemResult(w, value, lower_bound, iterations, status, dual)
