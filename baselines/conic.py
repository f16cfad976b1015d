"""The subsolver that hands an SCA step to a conic solver, and certifies its answer."""

from dataclasses import dataclass, field, replace
from time import perf_counter
from typing import Any, ClassVar

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import CLARABEL

from baselines.conic_model import conic_model, enough_budget
from baselines.groups.cones import group_model
from baselines.modelling import IterationLimit, NumericalTrouble, installed_solver, run_model
from fastsolvers import Problem, SolverFailure, Subproblem, SubproblemResult
from fastsolvers.core import (
    ANY_CAPS,
    BASIC_FEATURES,
    Features,
    FloatArray,
    GroupSubproblem,
    certify,
    positive_number,
)

# A solver's tolerances are absolute, so they are too coarse for an answer far inside the budget.
_SMALL_LOAD = 1e-6
_ROOM = 30.0  # the shrunken budget's amplitude over that of the small answer
_LEAST_SHRINK = 1e-7
_PENALTY_MARGIN = 0.1  # of the tolerance
# At these sizes one step takes seconds, and a run takes hundreds of steps.
_MAX_ENTRIES = 250_000
_MAX_SUBCARRIERS = 1000
# Bisection ends at a λ where the optimum jumps. SCS would spend a million iterations on that step.
_SCS_ITERATIONS = 100_000
_ONE_THREAD: dict[str, dict[str, Any]] = {
    "CLARABEL": {"max_threads": 1},
    "COPT": {"Threads": 1},
    "CPLEX": {"cplex_params": {"threads": 1}},
    "GUROBI": {"Threads": 1},
    "MOSEK": {"mosek_params": {"MSK_IPAR_NUM_THREADS": 1}},
    "XPRESS": {"THREADS": 1},
}


@dataclass(frozen=True)
class Conic:
    """A subsolver that hands the subproblem to CVXPY, as a second-order cone programme.

    It minimises s + Σ_u λ_u t_u, subject to Re(G w) + b ≤ s, ‖w_u‖ ≤ t_u for each antenna or site
    u, the budget and the caps. Each row is first rescaled to norm 1. As for every subsolver,
    "converged" means that our own certificate closed to `tol`. It serves groups, bands and caps.

    The model is compiled once for a shape, up to about N=400 at M=50. Larger models, and those of a
    band, are compiled for each solve. That time is reported apart from the solver's own.

    Parameters
    ----------
    solver : str
        Any installed CVXPY solver that takes second-order cones and returns dual values, such as
        "CLARABEL", "SCS", "QOCO" or "MOSEK".
    tol : float
        The relative duality gap at which a subproblem counts as solved. SCS runs at a hundredth of
        it, and so does Clarabel where that is below its default. SCS then gets 100,000 iterations.
        Others run at their defaults.
    options : dict
        Settings for the solver. They override ours, which hold it to one thread.
    refine_near_zero : bool
        If the solver stalls at an answer with under a millionth of the budget, solve again under a
        budget that fits that answer. This is for reference values. SCA has no use for it, since no
        antenna is active there. It does not apply to several groups.
    any_size : bool
        Without it, `SCA` refuses a band of over 1,000 subcarriers, or with over 250,000 for the
        product of users, antennas and subcarriers. Such a run takes many minutes or hours.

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
    any_size: bool = field(default=False, kw_only=True)
    serves: ClassVar[Features] = BASIC_FEATURES | ANY_CAPS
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
            If the solver cannot run, or gives no dual values. The message has the cause. Where a
            limit or rounding errors leave it without a point, the result is the start instead, with
            the status "max_iterations" or "stalled".
        """
        started = perf_counter()
        if isinstance(subproblem, GroupSubproblem):
            model = group_model(subproblem, self.solver)
            result = self._run(subproblem, model, model.pose(subproblem), self._options())
        else:
            result = self._run_within(subproblem, enough_budget(subproblem))
            if self.refine_near_zero:
                result = self._refined_near_zero(subproblem, result)
        if result.solve_seconds is None:
            return result
        modelling_seconds = max(perf_counter() - started - result.solve_seconds, 0.0)
        return replace(result, modelling_seconds=modelling_seconds)

    def check_limits(self, problem: Problem) -> None:
        """Raise ValueError if SCA on this band would take far too long. `SCA` calls this."""
        entries = problem.n_users * problem.n_subcarriers * problem.n_antennas
        is_small = entries <= _MAX_ENTRIES and problem.n_subcarriers <= _MAX_SUBCARRIERS
        if self.any_size or is_small or problem.n_subcarriers == 1:
            return
        size = f"a matrix of {entries:,} entries, and the limit is {_MAX_ENTRIES:,}"
        if problem.n_subcarriers > _MAX_SUBCARRIERS:
            size = f"{problem.n_subcarriers:,} subcarriers, and the limit is {_MAX_SUBCARRIERS:,}"
        raise ValueError(
            f"each step of SCA on {self.solver} would have {size}. Such a step takes seconds, and "
            "a run takes hundreds of steps. Use the method direct, or run it all the same with "
            "--any-size (any_size=True)"
        )

    def _run_within(self, subproblem: Subproblem, shrink: float) -> SubproblemResult:
        """Solve under the share `shrink` of the budget's amplitude."""
        options, posed = self._options(), subproblem
        if subproblem.columns is not None:  # compiling for re-use would take memory as F²
            options = {"ignore_dpp": True} | options
        if shrink < 1:
            # The certificate multiplies any excess of the dual's gradient over the penalty by the
            # whole budget. With a slightly lower penalty, the solver's error leaves no excess.
            posed = replace(subproblem, penalty=(1 - _PENALTY_MARGIN * self.tol) * posed.penalty)
        model = conic_model(posed, self.solver, shrink)
        return self._run(subproblem, model, model.pose(posed, shrink), options)

    def _refined_near_zero(
        self, subproblem: Subproblem, first: SubproblemResult
    ) -> SubproblemResult:
        """After a stall at a small answer, solve again under a budget that fits that answer."""
        load = subproblem.power.load(first.w)
        if first.status != "stalled" or load >= _SMALL_LOAD:
            return first
        try:
            second = self._run_within(subproblem, max(_ROOM * load**0.5, _LEAST_SHRINK))
        except SolverFailure:
            return first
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
        except NumericalTrouble:
            return certify(subproblem, subproblem.start, fallback, 0, self.tol, "stalled")
        w, dual = model.answer()
        if not np.isfinite(w).all():
            w = subproblem.start
        if not (np.isfinite(dual).all() and dual.max() > 0):
            dual = fallback
        model.last_dual = dual
        otherwise = "max_iterations" if run.status == cp.USER_LIMIT else "stalled"
        result = certify(
            subproblem, w, dual, run.iterations, self.tol, otherwise, model.cap_multipliers()
        )
        return replace(result, solve_seconds=run.solve_seconds)

    def _options(self) -> dict[str, Any]:
        accuracy = self.tol / 100
        ours: dict[str, Any] = {}
        if self.solver == "SCS":
            ours = {"eps_abs": accuracy, "eps_rel": accuracy}
            if not ours.keys() & self.options.keys():
                ours["max_iters"] = _SCS_ITERATIONS
        elif self.solver == "CLARABEL" and accuracy < 1e-8:
            ours = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), accuracy)
        if self.solver == "CLARABEL" and hasattr(CLARABEL, "ACCEPT_UNKNOWN"):
            # Near w = 0 it can stop for lack of progress. Our certificate then judges its point.
            ours["accept_unknown"] = True
        options = ours | self.options
        for name, setting in _ONE_THREAD.get(self.solver, {}).items():
            if isinstance(setting, dict):  # the solver's settings are one level down
                options[name] = setting | options.get(name, {})
            elif name.lower() not in map(str.lower, options):
                options[name] = setting
        return options
