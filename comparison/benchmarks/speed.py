"""Our solvers' times against Clarabel's."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from comparison.benchmarks.results import Results, median_seconds
from comparison.channels.models import draw_channel
from comparison.methods import build_subsolver
from comparison.validation.cases import Case
from comparison.validation.judge import Verdict, validate
from comparison.validation.solvers import REFERENCE, TUNED
from fastsolvers import (
    SCA,
    Direct,
    PerAntennaPower,
    PrimalDual,
    Problem,
    Subproblem,
    SubproblemResult,
    solve,
)

_ONE_THREAD = {"max_threads": 1}
_MATCHED = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-5)
_SUBSOLVER_TARGETS = {
    (200, "primal-dual"): 15,
    (200, "mirror-prox"): 4,
    (200, "admm"): 3,
    (1000, "primal-dual"): 80,
}
_DIRECT_TARGETS = {"fast": 0.1, "default": 2, "thorough": 60}


def massive_problem(antennas: int, users: int, seed: int) -> Problem:
    """The paper's massive setting, with one RF chain for eight antennas."""
    return Problem(draw_channel(antennas, users, seed=seed), PerAntennaPower(0.5), antennas // 8)


@dataclass
class _Recorder:
    problem: Problem
    cases: list[Case] = field(default_factory=list)

    def solve(self, subproblem: Subproblem) -> SubproblemResult:
        if subproblem.start.size == self.problem.n_antennas:  # not the last re-solve on K antennas
            w, penalty = subproblem.start, subproblem.penalty[0] * self.problem.mean_gain
            self.cases.append(Case(f"subproblem {len(self.cases)}", self.problem, w, penalty, w))
        return PrimalDual().solve(subproblem)


def subproblems_of_a_run(problem: Problem, count: int, seed: int) -> list[Case]:
    """Evenly spaced over a whole run with bisection, so most are near collapse and are hard."""
    recorder = _Recorder(problem)
    solve(problem, SCA(recorder), seed)
    places = np.linspace(0, len(recorder.cases) - 1, count).round().astype(int)
    return [recorder.cases[place] for place in np.unique(places)]


def _race(antennas: int, users: int, count: int, seed: int, rivals: bool) -> list[Verdict]:
    solvers = {REFERENCE: build_subsolver(REFERENCE, options=_ONE_THREAD)}
    if rivals:
        solvers["clarabel at 1e-5"] = build_subsolver(REFERENCE, options=_ONE_THREAD | _MATCHED)
        solvers |= {name: build_subsolver(name) for name in TUNED}
    cases = subproblems_of_a_run(massive_problem(antennas, users, seed), count, seed)
    return validate(cases, solvers, REFERENCE)


def subsolver_speed(seed: int, quick: bool) -> Results:
    rows = []
    for antennas, users, count in [(200, 50, 9)] if quick else [(200, 50, 61), (1000, 200, 11)]:
        verdicts = _race(antennas, users, count, seed, rivals=True)
        clarabel = np.array([attempt.seconds for attempt in verdicts[0].attempts])
        for verdict in verdicts:
            seconds = np.array([attempt.seconds for attempt in verdict.attempts])
            rows.append(
                {
                    "solver": verdict.name,
                    "N": antennas,
                    "M": users,
                    "certified": f"{verdict.converged}/{len(seconds)}",
                    "worst error": verdict.worst_error,
                    "iterations": verdict.median("iterations"),
                    "ms": 1e3 * verdict.median("seconds"),
                    "times faster": float(np.median(clarabel / seconds)),
                    "target": _SUBSOLVER_TARGETS.get((antennas, verdict.name)),
                }
            )
    return Results(
        "Subsolvers against Clarabel",
        "Medians over subproblems spaced evenly through one SCA run with bisection, each solved "
        "cold at tol=1e-5, with per-antenna power. Clarabel's time is its own, without modelling.",
        rows,
    )


def clarabel_unit(seed: int, quick: bool) -> float:
    """Clarabel's own median seconds for one subproblem at N=200, M=50."""
    return _race(200, 50, 9 if quick else 61, seed, rivals=False)[0].median("seconds")


def direct_speed(seed: int, quick: bool) -> Results:
    unit = clarabel_unit(seed, quick)
    problem, rows = massive_problem(200, 50, seed), []
    for (effort, target), repeats in zip(_DIRECT_TARGETS.items(), (201, 31, 3), strict=True):
        seconds = median_seconds(partial(solve, problem, Direct(effort)), 1 if quick else repeats)
        rows.append(
            {"effort": effort, "ms": 1e3 * seconds, "units": seconds / unit, "target": target}
        )
    return Results(
        "The direct method's time",
        "The whole solve call at N=200, M=50, K=25 with per-antenna power. The unit is Clarabel's "
        f"own median time for one subproblem of that size: {1e3 * unit:.1f} ms.",
        rows,
    )
