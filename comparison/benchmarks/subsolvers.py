"""Our subsolvers' times against those of generic conic solvers."""

import math
from typing import Any

import numpy as np

from comparison.benchmarks.results import Results
from comparison.benchmarks.working_sets import OnWorkingSets
from comparison.methods import build_subsolver, installed_cvxpy_solvers
from comparison.validation.cases import Case, massive_problem, subproblems_of_a_run
from comparison.validation.judge import Verdict, attempt, relative_to, validate
from comparison.validation.solvers import REFERENCE, TUNED
from fastsolvers import (
    Subsolver,
)

# N, M and the number of subproblems. The last is a crowd.
_SIZES = ((200, 50, 61), (1000, 200, 5), (64, 1000, 7))
_QUICK_SIZES = ((200, 50, 9),)
# Each of these also runs at our own tolerance, since its default is tighter.
_TOLERANCE_NAMES = {
    "clarabel": ("tol_gap_abs", "tol_gap_rel", "tol_feas"),
    "scs": ("eps_abs", "eps_rel"),
    "qoco": ("abstol", "reltol"),
    "ecos": ("abstol", "reltol", "feastol"),
}
# On one trial subproblem a generic solver must be within this factor of Clarabel's time, and this
# near its value. That is ten times our tolerance, so that no rival is left out for a near miss.
_SLOWEST_RIVAL = 3
_LARGEST_RIVAL_ERROR = 1e-4
_SUBSOLVER_TARGETS = {
    (200, "primal-dual"): 15,
    (200, "mirror-prox"): 4,
    (200, "admm"): 3,
    (1000, "primal-dual"): 80,
}


def _generic(name: str, **options: Any) -> Subsolver:
    return build_subsolver(name, options=options)


def generic_rivals(case: Case) -> dict[str, Subsolver]:
    """The installed CVXPY solvers that solve this case about as well and as fast as Clarabel."""
    reference = attempt(_generic(REFERENCE), case)
    time_limit = _SLOWEST_RIVAL * reference.seconds
    rivals = {}
    for name in installed_cvxpy_solvers():
        variants: dict[str, dict[str, Any]] = {} if name == REFERENCE else {name: {}}
        if name in _TOLERANCE_NAMES:
            variants[f"{name} at 1e-5"] = dict.fromkeys(_TOLERANCE_NAMES[name], 1e-5)
        limit = {"time_limit_secs": time_limit} if name == "scs" else {}  # it can take minutes
        for label, options in variants.items():
            trial = attempt(_generic(name, **options, **limit), case)
            error = (trial.value - reference.value) / relative_to(case, reference.value)
            if error <= _LARGEST_RIVAL_ERROR and trial.seconds < time_limit:
                rivals[label] = _generic(name, **options)
    return rivals


def _seconds(verdict: Verdict) -> np.ndarray:
    """Give each solve's time. A failed solve counts as infinitely slow."""
    return np.array([math.inf if each.failure else each.seconds for each in verdict.attempts])


def _subsolver_rows(antennas: int, users: int, count: int, seed: int) -> list[dict[str, Any]]:
    cases = subproblems_of_a_run(massive_problem(antennas, users, seed), count, seed)
    generic = {REFERENCE: _generic(REFERENCE)} | generic_rivals(cases[len(cases) // 2])
    quick_clarabel = _generic(REFERENCE, **dict.fromkeys(_TOLERANCE_NAMES[REFERENCE], 1e-5))
    on_sets = {
        "clarabel in our loop": OnWorkingSets(quick_clarabel),
        "clarabel on the support": OnWorkingSets(quick_clarabel, foresight=True),
    }
    ours = {name: build_subsolver(name) for name in TUNED}
    verdicts = validate(cases, generic | on_sets | ours, REFERENCE)
    in_loop = _seconds(verdicts[len(generic)])
    clarabel = _seconds(verdicts[0])
    fastest = min(map(_seconds, verdicts[: len(generic)]), key=np.median)
    return [
        {
            "solver": verdict.name,
            "N": antennas,
            "M": users,
            "certified": f"{verdict.converged}/{len(cases)}",
            "worst error": verdict.worst_error,
            "iterations": verdict.median("iterations"),
            "ms": 1e3 * verdict.median("seconds"),
            "times faster": float(np.median(clarabel / _seconds(verdict))),
            "target": _SUBSOLVER_TARGETS.get((antennas, verdict.name)),
            "than the fastest generic": float(np.median(fastest / _seconds(verdict))),
            "than clarabel in our loop": float(np.median(in_loop / _seconds(verdict))),
        }
        for verdict in verdicts
    ]


def subsolver_speed(seed: int, quick: bool) -> Results:
    """The part `subsolvers`: cold solves by ours and by every generic solver that comes close."""
    sizes = _QUICK_SIZES if quick else _SIZES
    return Results(
        "Subsolvers against generic solvers",
        "Medians over subproblems spaced evenly through one SCA run with bisection, with "
        "per-antenna power. Each is solved without user weights to start from, at tol=1e-5. "
        "A generic solver's time is its own, without modelling. Times faster is against Clarabel, "
        "and the fastest generic solver is the one with the lowest median time. In our loop, "
        "Clarabel gets working sets as our solvers do, at 1e-5. On the support, it is told which "
        "users and antennas the optimum has. Every "
        "installed CVXPY solver is tried on one subproblem, and is left out if it fails, is "
        f"{_SLOWEST_RIVAL} times slower than Clarabel, or is off by {_LARGEST_RIVAL_ERROR:g}.",
        [row for size in sizes for row in _subsolver_rows(*size, seed)],
    )
