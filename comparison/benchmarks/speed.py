"""Our solvers' times against Clarabel's."""

from dataclasses import dataclass, field

import numpy as np

from comparison.benchmarks.results import Results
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
    SumPower,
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
# N, the effort, the channels, and the target in units.
_DIRECT_CASES = (
    (200, "fast", 101, 0.1),
    (200, "default", 101, 0.45),
    (200, "thorough", 5, 60),
    (10, "default", 101, 0.15),
)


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
    rows = []
    for antennas, effort, channels, target in _DIRECT_CASES:
        problems = [
            massive_problem(antennas, 50, each)
            if antennas > 10
            else Problem(draw_channel(antennas, 50, seed=each), SumPower(10.0), 5)
            for each in range(seed, seed + (1 if quick else channels))
        ]
        solve(problems[0], Direct(effort))
        seconds = [solve(problem, Direct(effort)).seconds for problem in problems]
        typical, slow = np.percentile(seconds, [50, 90]).tolist()
        rows.append(
            {
                "N": antennas,
                "effort": effort,
                "ms": 1e3 * typical,
                "units": typical / unit,
                "90th percentile": slow / unit,
                "target": target,
            }
        )
    return Results(
        "The direct method's time",
        "The median of the whole solve call over multipath channels with M=50: K=25 with "
        "per-antenna power at N=200, and K=5 with sum power at N=10. The unit is Clarabel's own "
        f"median time for one subproblem at N=200: {1e3 * unit:.1f} ms.",
        rows,
    )
