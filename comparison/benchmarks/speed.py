"""The direct method's time, in units of one subproblem on Clarabel."""

import numpy as np

from comparison.benchmarks.results import Results
from comparison.channels.models import draw_channel
from comparison.methods import build_subsolver
from comparison.validation.cases import massive_problem, subproblems_of_a_run
from comparison.validation.judge import validate
from comparison.validation.solvers import REFERENCE
from fastsolvers import (
    Direct,
    Problem,
    SumPower,
    solve,
)

# N, the effort, the channels, and the target in units.
_DIRECT_CASES = (
    (200, "fast", 101, 0.1),
    (200, "default", 101, 0.45),
    (200, "thorough", 5, 60),
    (10, "default", 101, 0.15),
)


def clarabel_unit(seed: int, quick: bool) -> float:
    """Clarabel's own median seconds for one subproblem at N=200, M=50."""
    cases = subproblems_of_a_run(massive_problem(200, 50, seed), 9 if quick else 61, seed)
    return validate(cases, {REFERENCE: build_subsolver(REFERENCE)}, REFERENCE)[0].median("seconds")


def direct_speed(seed: int, quick: bool) -> Results:
    """The part `direct`: whole solves, in units of one of Clarabel's subproblems."""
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
