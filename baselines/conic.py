"""The SCA subproblem in CVXPY."""

from dataclasses import dataclass, field, replace
from functools import lru_cache
from threading import get_ident
from time import perf_counter
from typing import Any, ClassVar

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import CLARABEL
from scipy import sparse

from baselines.budget import unit_norms_within_budget
from baselines.groups.cones import group_model
from baselines.modelling import IterationLimit, installed_solver, run_model
from fastsolvers import SolverFailure, Subproblem, SubproblemResult
from fastsolvers.core import (
    BASIC_FEATURES,
    ComplexArray,
    Features,
    FloatArray,
    GroupSubproblem,
    Partition,
    certify,
    positive_number,
)

# A solver's tolerances are absolute, so they are too coarse for an answer far inside the budget.
_SMALL_LOAD = 1e-6
_ROOM = 30.0  # the shrunken budget's amplitude over that of the small answer
_LEAST_SHRINK = 1e-7


class _Scaling:
    """The subproblem in x = w / amplitudes, with rows of norm 1, and over the least row's norm.

    `shrink` multiplies the amplitudes, and so poses the subproblem under a smaller budget.
    """

    def __init__(self, subproblem: Subproblem, shrink: float = 1.0) -> None:
        self.amplitudes = shrink * subproblem.power.amplitudes(len(subproblem.start))
        G = subproblem.G * self.amplitudes
        norms = np.linalg.norm(G, axis=1)
        scale = norms[norms > 0].min() if norms.any() else 1.0
        norms = np.maximum(norms, scale)
        self.A = np.hstack([G.real, -G.imag]) / norms[:, None]
        self.b = subproblem.b / norms
        self.slack = scale / norms
        units = subproblem.units or Partition.singletons(len(self.amplitudes))
        # Past the norm of its columns' largest entries, a penalty already holds a unit at zero.
        enough = 2 * units.norms(np.abs(G).max(axis=0)) + scale
        penalty = subproblem.penalty * self.amplitudes[units.order[units.edges[:-1]]]
        self.penalty = np.minimum(penalty, enough) / scale


class _Model:
    """Minimise s + penaltyᵀt with A x + b ≤ s · slack, ‖x_u‖ ≤ t_u and x in the unit budget.

    x holds the real and then the imaginary parts of each column of w in turn.
    """

    def __init__(self, A: Any, blocks: Partition, units: Partition | None) -> None:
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
        self.problem = cp.Problem(cp.Minimize(s + self._penalty @ t), [self._links, *budget])
        self.last_dual: FloatArray | None = None

    def pose(self, subproblem: Subproblem, shrink: float = 1.0) -> FloatArray:
        """Set the parameters. Returns user weights to fall back on."""
        self._scaling = scaling = _Scaling(subproblem, shrink)
        self._shape = subproblem.start.shape
        if isinstance(self._A, cp.Parameter):
            self._A.value = scaling.A
        self._b.value = scaling.b
        self._slack.value = scaling.slack
        self._penalty.value = scaling.penalty
        return scaling.slack

    def answer(self) -> tuple[ComplexArray, FloatArray]:
        """w, and the user weights."""
        amplitudes = self._scaling.amplitudes
        parts = np.reshape(np.asarray(self._x.value), (-1, 2, len(amplitudes)))
        w = (amplitudes * (parts[:, 0] + 1j * parts[:, 1])).T.reshape(self._shape)
        return w, np.ravel(self._links.dual_value) * self._scaling.slack


def _model(subproblem: Subproblem, solver: str) -> _Model:
    links, antennas = subproblem.G.shape
    blocks = subproblem.power.blocks(antennas)
    if subproblem.columns is None:
        return _cached_model(links, blocks, subproblem.units, solver, get_ident())
    # A link multiplies only its own subcarrier's column. CVXPY's parameters cannot be that sparse.
    width = 2 * antennas
    indices = width * subproblem.columns[:, None] + np.arange(width)
    A = sparse.csr_array(
        (_Scaling(subproblem).A.ravel(), indices.ravel(), width * np.arange(links + 1)),
        shape=(links, 2 * subproblem.start.size),
    )
    return _Model(A, blocks, subproblem.units)


@lru_cache(maxsize=8)
def _cached_model(
    users: int, blocks: Partition, units: Partition | None, solver: str, thread: int
) -> _Model:
    """CVXPY compiles a model for one solver, and two threads cannot share its parameters."""
    return _Model(cp.Parameter((users, 2 * len(blocks.labels))), blocks, units)


@dataclass(frozen=True)
class Conic:
    """A subsolver that hands the subproblem to CVXPY, as a second-order cone programme.

    It minimises s + Σ_u λ_u t_u, subject to Re(G w) + b ≤ s, ‖w_u‖ ≤ t_u for each antenna or site
    u, and the budget. Each row is first rescaled to norm 1. As for every subsolver, "converged"
    means that our own certificate closed to `tol`. It serves every kind of problem.

    The model is compiled once for a shape, up to about N=400 at M=50. Larger models, and those of a
    band, are compiled for each solve. That time is reported apart from the solver's own.

    Parameters
    ----------
    solver : str
        Any installed CVXPY solver that takes second-order cones and returns dual values, such as
        "CLARABEL", "SCS", "QOCO" or "MOSEK".
    tol : float
        The relative duality gap at which a subproblem counts as solved. SCS runs at a hundredth of
        it, and so does Clarabel where that is below its default. Others run at their defaults.
    options : dict
        Settings for the solver. They override ours.
    refine_near_zero : bool
        If the solver stalls at an answer with under a millionth of the budget, solve again under a
        budget that fits that answer. This is for reference values. SCA has no use for it, since no
        antenna is active there. It does not apply to several groups.

    Raises
    ------
    ValueError
        If the solver is not installed, or `tol` is not positive.

    Examples
    --------
    >>> from fastsolvers import Problem, SumPower, linearize
    >>> result = Conic().solve(linearize(Problem([[3, 4]], SumPower(1.0)), [1, 0]))
    >>> result.status, round(result.value, 3)
    ('converged', -21.0)
    """

    solver: str = "CLARABEL"
    tol: float = 1e-5
    options: dict[str, Any] = field(default_factory=dict, hash=False)
    refine_near_zero: bool = field(default=False, kw_only=True)
    serves: ClassVar[Features] = BASIC_FEATURES
    serves_groups: ClassVar[bool] = True  # the earlier form of `serves`

    def __post_init__(self) -> None:
        object.__setattr__(self, "solver", installed_solver(self.solver))
        positive_number("tol", self.tol)

    def solve(self, subproblem: Subproblem | GroupSubproblem) -> SubproblemResult:
        """Solve one subproblem, and certify the answer.

        Parameters
        ----------
        subproblem : Subproblem
            From `linearize`. `SCA` poses the subproblems of several groups.

        Returns
        -------
        SubproblemResult
            With the solver's own time in `solve_seconds`, and the rest in `modelling_seconds`.

        Raises
        ------
        SolverFailure
            If the solver gives no usable point. The message has the cause.
        """
        started = perf_counter()
        options = self._options()
        model: Any
        if isinstance(subproblem, GroupSubproblem):
            model = group_model(subproblem, self.solver)
        else:
            model = _model(subproblem, self.solver)
            if subproblem.columns is not None:  # compiling for re-use would take memory as F²
                options = {"ignore_dpp": True} | options
        result = self._run(subproblem, model, model.pose(subproblem), options)
        if self.refine_near_zero and not isinstance(subproblem, GroupSubproblem):
            result = self._refined_near_zero(subproblem, model, options, result)
        if result.solve_seconds is None:
            return result
        modelling_seconds = max(perf_counter() - started - result.solve_seconds, 0.0)
        return replace(result, modelling_seconds=modelling_seconds)

    def _refined_near_zero(
        self,
        subproblem: Subproblem,
        model: _Model,
        options: dict[str, Any],
        first: SubproblemResult,
    ) -> SubproblemResult:
        """After a stall at a small answer, solve again under a budget that fits that answer."""
        load = subproblem.power.load(first.w)
        if first.status != "stalled" or load >= _SMALL_LOAD:
            return first
        shrink = max(_ROOM * load**0.5, _LEAST_SHRINK)
        try:
            second = self._run(subproblem, model, model.pose(subproblem, shrink), options)
        except SolverFailure:
            return first
        model.last_dual = None  # the solver's state has another scale, and is no warm start
        return replace(
            second if second.status == "converged" or second.value < first.value else first,
            iterations=first.iterations + second.iterations,
            solve_seconds=(first.solve_seconds or 0.0) + (second.solve_seconds or 0.0),
        )

    def _run(
        self,
        subproblem: Subproblem | GroupSubproblem,
        model: Any,
        fallback: FloatArray,
        options: dict[str, Any],
    ) -> SubproblemResult:
        """Run the posed model. `fallback` has the weights to certify with if it gives none."""
        # Only a chain of our own solves is warm-started, so that no run depends on an earlier one.
        chained = subproblem.dual_start is not None and subproblem.dual_start is model.last_dual
        model.last_dual = None
        try:
            run = run_model(model.problem, self.solver, chained and self.solver == "SCS", options)
        except IterationLimit:
            steps = options.get("max_iters", 0)
            return certify(
                subproblem, subproblem.start, fallback, steps, self.tol, "max_iterations"
            )
        w, dual = model.answer()
        if run.status == cp.USER_LIMIT and not dual.max() > 0:
            dual = fallback
        if not (np.isfinite(w).all() and np.isfinite(dual).all() and dual.max() > 0):
            raise SolverFailure(f"{self.solver} returned no usable point; try another solver")
        model.last_dual = dual
        otherwise = "max_iterations" if run.status == cp.USER_LIMIT else "stalled"
        result = certify(subproblem, w, dual, run.iterations, self.tol, otherwise)
        return replace(result, solve_seconds=run.solve_seconds)

    def _options(self) -> dict[str, Any]:
        accuracy = self.tol / 100
        ours: dict[str, Any] = {}
        if self.solver == "SCS":
            ours = {"eps_abs": accuracy, "eps_rel": accuracy}
        elif self.solver == "CLARABEL" and accuracy < 1e-8:
            ours = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), accuracy)
        if self.solver == "CLARABEL" and hasattr(CLARABEL, "ACCEPT_UNKNOWN"):
            # Near w = 0 it can stop for lack of progress. Our certificate then judges its point.
            ours["accept_unknown"] = True
        return ours | self.options
