"""Running a CVXPY model, with the solver's own time kept apart from the modelling."""

import signal
import warnings
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, version
from time import perf_counter
from typing import Any

import cvxpy as cp

from baselines.endings import Ending, ending_of
from baselines.interrupts import keeping_handler, run_scs
from fastsolvers import SolverFailure

# To compile a model for re-use, CVXPY allocates an index for each pair of a variable entry and a
# parameter entry: 9 GB for the subproblem at N=1000, M=200. Larger models are compiled each time.
_MAX_REUSABLE_PAIRS = 5 * 10**7
_FOR_MODELLING = ("ignore_dpp", "enforce_dpp", "canon_backend")
_OTHER_SOLVER = "CLARABEL and SCS are always installed, and need no licence"
# With these versions of coptpy and CVXPY, loading any cone ends the Python process.
_CRASHING_COPT = ("9.0.1", "1.9.4")


def installed_solver(name: Any) -> str:
    """Give CVXPY's name for a solver.

    Parameters
    ----------
    name : str
        In any case of letters.

    Returns
    -------
    str
        The name in capitals.

    Raises
    ------
    ValueError
        If no such solver is installed.
    """
    known = isinstance(name, str) and (
        name.upper() in ("CLARABEL", "SCS") or name.upper() in cp.installed_solvers()
    )
    if not known:
        raise ValueError(f"solver must be one of {', '.join(cp.installed_solvers())}, not {name!r}")
    return name.upper()


@dataclass(frozen=True)
class Run:
    """One call of a conic solver.

    Attributes
    ----------
    solve_seconds : float
        The solver's own time, with its set-up and without CVXPY's modelling.
    iterations : int
        Its count, or 0 if it gives none.
    status : str
        CVXPY's status, which is "user_limit" whenever the solver reached a limit.
    """

    solve_seconds: float
    iterations: int
    status: str


class IterationLimit(SolverFailure):
    """The solver reached a limit on iterations or time before it had a point to give."""


class NumericalTrouble(SolverFailure):
    """Rounding errors left the solver without a point, or made it misjudge a solvable model."""


def run_model(model: cp.Problem, solver: str, warm_start: bool, options: dict[str, Any]) -> Run:
    """Solve a feasible, bounded model for its parameters' values.

    Ctrl-C reaches the program's own handler, as it would without the solver.

    Parameters
    ----------
    model : cvxpy.Problem
        Its variables and its constraints' duals receive the answer.
    solver : str
        CVXPY's name for the solver.
    warm_start : bool
        Whether to start from the last optimum of this model.
    options : dict
        The solver's settings.

    Returns
    -------
    Run
        The solver's time, iterations and status.

    Raises
    ------
    IterationLimit
        If the solver reached a limit and has no point.
    NumericalTrouble
        If rounding errors left it without one.
    SolverFailure
        If it gives no point or no duals for another reason. The message has the cause.
    """
    if solver == "COPT":
        _refuse_crashing_copt()
    started = perf_counter()
    pairs = sum(v.size for v in model.variables()) * sum(p.size for p in model.parameters())
    options = {"warm_start": warm_start, "ignore_dpp": pairs > _MAX_REUSABLE_PAIRS} | options
    with warnings.catch_warnings():  # callers judge accuracy by their own certificate
        warnings.filterwarnings("ignore", message=".*(inaccurate|too many (sub|param)).*")
        ending = _solve(model, solver, **options)
    has_point = model.status in cp.settings.SOLUTION_PRESENT
    if not (has_point and model.solution.dual_vars):
        if ending.limit:
            raise _limit_reached(solver, ending)
        if has_point:
            raise SolverFailure(
                f"{solver} gives no dual values for this model, and the certificate needs them; "
                f"choose another solver. {_OTHER_SOLVER}"
            )
        raise NumericalTrouble(f"{solver} called a solvable problem {model.status}")
    stats = model.solver_stats
    if stats.solve_time is None:
        seconds = perf_counter() - started - (model.compilation_time or 0.0)
    else:
        seconds = stats.solve_time + (stats.setup_time or 0.0)
    return Run(seconds, stats.num_iters or 0, cp.USER_LIMIT if ending.limit else model.status)


def _solve(
    model: cp.Problem, solver: str, warm_start: bool, verbose: bool = False, **options: Any
) -> Ending:
    """`model.solve` in its three steps, to see the solver's own result."""
    modelling = {name: options.pop(name) for name in _FOR_MODELLING if name in options}
    verbose = options.pop("solver_verbose", verbose)
    try:
        data, chain, inverse = model.get_problem_data(solver, solver_opts=options, **modelling)
    except cp.SolverError as error:
        raise SolverFailure(f"{solver} failed: {error} {_OTHER_SOLVER}") from error
    # CVXPY keeps the last optimum, however old. If we cannot clear it, no solve may use it.
    earlier = getattr(model, "_solver_cache", None)
    if earlier is None:
        earlier, warm_start = {}, False
    if not warm_start:
        earlier.clear()

    def call_solver() -> Any:
        result = run_scs(chain.solver, data, earlier, verbose, options) if solver == "SCS" else None
        return result or chain.solve_via_data(model, data, warm_start, verbose, dict(options))

    while True:
        try:
            with keeping_handler():
                result = call_solver()
                ending = ending_of(solver, result, options)
        except Exception as error:
            if solver == "CVXOPT" and isinstance(error, ArithmeticError):  # it is Python code
                raise NumericalTrouble(f"{solver} failed: {error}") from error
            if type(error).__module__ == "builtins":  # a wrong option, or no memory
                raise
            raise SolverFailure(f"{solver} failed: {str(error).strip()}") from error
        if not ending.interrupted:
            break
        signal.raise_signal(signal.SIGINT)  # if the handler returns, it has chosen to go on
    try:
        model.unpack_results(result, chain, inverse)
    except cp.SolverError as error:
        if ending.limit:
            raise _limit_reached(solver, ending) from error
        kind = NumericalTrouble if ending.numerical else SolverFailure
        raise kind(f"{solver} failed: {ending.cause or error}") from error
    return ending


def _refuse_crashing_copt() -> None:
    with suppress(PackageNotFoundError):
        if (version("coptpy"), cp.__version__) == _CRASHING_COPT:
            raise SolverFailure(
                "coptpy {} crashes under CVXPY {}. ".format(*_CRASHING_COPT)
                + f'Run pip install "coptpy<9", or choose another solver. {_OTHER_SOLVER}'
            )


def _limit_reached(solver: str, ending: Ending) -> IterationLimit:
    return IterationLimit(
        f"{solver} reached its limit on {ending.limit} with no point; raise it in the options"
    )
