"""The convex subproblem of SCA, its duality certificate, and the interface of a subsolver."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from fastsolvers.core.arrays import (
    ComplexArray,
    FloatArray,
    IntArray,
    antenna_sizes,
    beamformers,
    one_each,
    real_values,
)
from fastsolvers.core.cap_rows import CapRows
from fastsolvers.core.caps import Cap, within_limits
from fastsolvers.core.group_subproblem import GroupSubproblem
from fastsolvers.core.partition import Partition
from fastsolvers.core.power import Budget, penalised_support
from fastsolvers.core.problem import Problem

_ROUNDING = 16 * float(np.finfo(np.float64).eps)


@dataclass(frozen=True, eq=False)
class Subproblem:
    """Minimise max_m (Re(G w)_m + b_m) + Σ_n penalty_n |w_n| over w within `power` and `caps`.

    This is (21) of arXiv 2003.02240: one convex step of SCA. `linearize` makes one.

    Attributes
    ----------
    G : ndarray, shape (M, N)
        Each user's gradient.
    b : ndarray, shape (M,)
        Each user's offset.
    penalty : ndarray, shape (N,)
        λ for each antenna, or for each of `units`.
    power : SumPower, PerAntennaPower or PerSitePower
        The budget.
    start : ndarray, shape (N,)
        A feasible point to begin from.
    mean_gain : float
        The mean square of the whitened channel: the unit of the paper's constants.
    dual_start : ndarray or None
        The user weights of an earlier solve, or None for a cold start.
    units : Partition or None
        Where whole sites are chosen, `units.labels` gives each antenna's site. The penalty is then
        on each site's norm.
    columns : ndarray or None
        Over a band, G has a row for each user and subcarrier, w is N × F, and row m multiplies the
        column `columns[m]` of w. The penalty is then on the norms of w's rows.
    caps : tuple
        The problem's caps, each a `ProtectedReceivers` or a budget. Only a subsolver that declares
        `Feature.CAPS` is given any.
    """

    G: ComplexArray
    b: FloatArray
    penalty: FloatArray
    power: Budget
    start: ComplexArray
    mean_gain: float = 1.0
    dual_start: FloatArray | None = None
    units: Partition | None = field(default=None, kw_only=True)
    columns: IntArray | None = field(default=None, kw_only=True)
    caps: tuple[Cap, ...] = field(default=(), kw_only=True)

    @cached_property
    def cap_rows(self) -> CapRows:
        """All caps in one form: `B`, the limit that each row of it belongs to, and the `limits`."""
        return CapRows.of(self.caps, len(self.start))

    def project(self, w: ComplexArray) -> ComplexArray:
        """w projected onto the budget and the nulls, and scaled down to meet the other caps."""
        return within_limits(self.power, self.caps, w)

    def value(self, w: ComplexArray) -> float:
        """The objective at w."""
        if self.columns is None:
            linear = self.G @ w
        else:
            linear = np.einsum("mn,nm->m", self.G, w[:, self.columns])
        sizes = antenna_sizes(w) if self.units is None else self.units.norms(w)
        return float(np.max(linear.real + self.b) + self.penalty @ sizes)

    def lower_bound(
        self, weights: FloatArray, *, cap_multipliers: ComplexArray | None = None
    ) -> float:
        """The dual function at these user weights, which the optimum is never below.

        The weights are first put on the simplex, and the bound is lowered by its own rounding.
        `cap_multipliers` ν has an entry for each row of `cap_rows.B`, and adds Re(νᴴ B w) to the
        Lagrangian. Without it the bound ignores the caps, which is valid but loose.
        """
        y = np.maximum(weights, 0.0)
        y /= y.sum()
        offset = float(y @ self.b)
        if self.columns is None:
            gradient = y @ self.G
        else:
            gradient = np.zeros(self.start.shape, np.complex128)
            np.add.at(gradient.T, self.columns, y[:, None] * self.G)
        gain = 0.0
        if cap_multipliers is not None:
            pull, gain = self.cap_rows.dual_terms(np.ravel(cap_multipliers))
            gradient = gradient + pull.conj()
        gain += penalised_support(self.power, antenna_sizes(gradient), self.penalty, self.units)
        return offset - gain - _ROUNDING * (abs(offset) + gain)

    def gap_scale(self, value: float, lower_bound: float) -> float:
        """What a gap is relative to. The last term serves where the optimum is near zero."""
        return max(abs(value), abs(lower_bound), float(self.b.min()))


@dataclass(frozen=True, eq=False)
class SubproblemResult:
    """A feasible point, with the optimum certified to lie between `lower_bound` and `value`.

    Attributes
    ----------
    w : ndarray, shape (N,)
        The point.
    value : float
        The subproblem's objective at w.
    lower_bound : float
        A value that the optimum is never below.
    iterations : int
        The solver's own count.
    status : str
        "converged" only if the gap is within the solver's tolerance. Otherwise "max_iterations" or
        "stalled".
    dual : ndarray or None
        The user weights behind the bound.
    modelling_seconds, solve_seconds : float or None
        For a solver with a modelling layer: the time in that layer, and in the solver itself.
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
    """Anything that solves the convex subproblem of SCA. `SCA(subsolver)` makes it a method.

    It may declare the set of `Feature` that it serves as its attribute `serves`.
    """

    def solve(self, subproblem: Subproblem, /) -> SubproblemResult:
        """Return a feasible point, its value, and a lower bound on the optimum."""
        ...


def linearize(problem: Problem, w: ArrayLike, penalty: ArrayLike = 0.0) -> Subproblem:
    """The convex subproblem of SCA about the point w, in the problem's units.

    With z_m = H_m w, user m has G_m = −2 z_mᴴ H_m and b_m = ‖z_m‖².

    Parameters
    ----------
    problem : Problem
        With one group.
    w : array_like, shape (N,), or (N, F) over a band
        The point at which each SNR is replaced by its tangent.
    penalty : float or array_like
        λ, or one λ for each antenna. Where whole sites are chosen, one for each site.

    Returns
    -------
    Subproblem

    Raises
    ------
    ValueError
        If the problem has several groups, or w or the penalty has the wrong shape.

    Examples
    --------
    >>> from fastsolvers import Problem, SumPower
    >>> step = linearize(Problem([[1, 2]], SumPower(1.0)), [1, 0])
    >>> step.value(step.start)  # minus the SNR at that point
    -1.0
    """
    if problem.n_groups > 1:
        raise ValueError(f"linearize serves one group, and the problem has {problem.n_groups}")
    point = beamformers("w", w, problem.beamformer_shape)
    penalties = real_values("penalty", penalty, zero_allowed=True)
    links = problem.channel.reshape(-1, problem.n_rows, problem.n_antennas)
    received = problem.received(point)[0].reshape(links.shape[:2])
    G = (-2 * received[:, :1].conj()) * links[:, 0]
    if problem.n_rows > 1:
        G = np.einsum("mr,mrn->mn", -2 * received.conj(), links)
    columns = np.tile(np.arange(problem.n_subcarriers), problem.n_users)
    return Subproblem(
        G=G,
        b=(received.real**2 + received.imag**2).sum(axis=1),
        penalty=one_each("penalty", penalties, problem.units.count, problem.unit_name),
        power=problem.power,
        start=within_limits(
            problem.power, problem.caps, point if problem.n_columns > 1 else point.ravel()
        ),
        caps=problem.caps,
        mean_gain=problem.mean_gain,
        units=None if problem.active_sites is None else problem.units,
        columns=columns if problem.n_columns > 1 else None,
    )


def certify(
    subproblem: Subproblem | GroupSubproblem,
    w: ComplexArray,
    dual: FloatArray,
    iterations: int,
    tol: float,
    otherwise: str,
    cap_multipliers: ComplexArray | None = None,
) -> SubproblemResult:
    """Judge a primal and a dual point. The status is `otherwise` unless they close the gap."""
    w = subproblem.project(w)
    value = subproblem.value(w)
    lower_bound = subproblem.lower_bound(dual)
    if cap_multipliers is not None:  # Near w = 0 no cap binds, and these are only rounding errors.
        with_caps = subproblem.lower_bound(dual, cap_multipliers=cap_multipliers)
        lower_bound = max(lower_bound, with_caps)
    closed = value - lower_bound <= tol * subproblem.gap_scale(value, lower_bound)
    status = "converged" if closed else otherwise
    return SubproblemResult(w, value, lower_bound, iterations, status, dual)
