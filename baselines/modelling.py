"""Running a CVXPY model, with the solver's own time kept apart from the modelling."""

import warnings
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import cvxpy as cp

from baselines.interrupts import run_scs
from fastsolvers import SolverFailure

# To compile a model for re-use, CVXPY allocates an index for each pair of a variable entry and a
# parameter entry: 9 GB for the subproblem at N=1000, M=200. Larger models are compiled each time.
_MAX_REUSABLE_PAIRS = 5 * 10**7
_FOR_MODELLING = ("ignore_dpp", "enforce_dpp", "canon_backend")


def installed_solver(name: Any) -> str:
    """CVXPY's name for a solver, if it is installed."""
    known = isinstance(name, str) and (
        name.upper() in ("CLARABEL", "SCS") or name.upper() in cp.installed_solvers()
    )
    if not known:
        raise ValueError(f"solver must be one of {', '.join(cp.installed_solvers())}, not {name!r}")
    return name.upper()


@dataclass(frozen=True)
class Run:
    solve_seconds: float
    iterations: int
    status: str


class IterationLimit(SolverFailure):
    """The solver reached its cap before it had a point to give."""


def run_model(model: cp.Problem, solver: str, warm_start: bool, options: dict[str, Any]) -> Run:
    """Solve the model for its parameters' values. Raises SolverFailure if that gives no point."""
    started = perf_counter()
    pairs = sum(v.size for v in model.variables()) * sum(p.size for p in model.parameters())
    options = {"warm_start": warm_start, "ignore_dpp": pairs > _MAX_REUSABLE_PAIRS} | options
    if not options["warm_start"]:  # CVXPY keeps the last optimal point, however old, for later
        model._solver_cache.clear()
    capped = False
    try:
        with warnings.catch_warnings():  # callers judge accuracy by their own certificate
            warnings.filterwarnings("ignore", message=".*(inaccurate|too many (sub|param)).*")
            if solver == "SCS":
                capped = _solve_on_scs(model, **options)
            else:
                model.solve(solver=solver, **options)
    except cp.SolverError as error:
        raise SolverFailure(f"{solver} failed: {error}") from error
    if model.status not in cp.settings.SOLUTION_PRESENT:
        if capped:
            raise IterationLimit(f"{solver} reached its cap on iterations with no point")
        raise SolverFailure(f"{solver} called a solvable problem {model.status}")
    stats = model.solver_stats
    if stats.solve_time is None:
        seconds = perf_counter() - started - (model.compilation_time or 0.0)
    else:
        seconds = stats.solve_time + (stats.setup_time or 0.0)
    return Run(seconds, stats.num_iters or 0, cp.USER_LIMIT if capped else model.status)


def _solve_on_scs(
    model: cp.Problem, warm_start: bool, verbose: bool = False, **options: Any
) -> bool:
    """`model.solve` in its three steps, to see SCS's own status. Returns whether it met its cap."""
    modelling = {name: options.pop(name) for name in _FOR_MODELLING if name in options}
    verbose = options.pop("solver_verbose", verbose)
    data, chain, inverse = model.get_problem_data("SCS", solver_opts=options, **modelling)
    result = run_scs(lambda: chain.solve_via_data(model, data, warm_start, verbose, options))
    model.unpack_results(result, chain, inverse)
    return "reached" in result["info"]["status"]  # max_iters or time_limit_secs
