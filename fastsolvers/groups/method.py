"""Where `Direct` hands over a problem with several groups."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import numpy as np

from fastsolvers.core import (
    BUDGET_ROUNDING,
    ComplexArray,
    Problem,
    Solution,
    Stage,
    antenna_sizes,
    fill_budget,
)
from fastsolvers.groups.climber import Climber
from fastsolvers.groups.search import PLANS, Search

_BALANCED = 1e-4  # the most by which the smooth value may pass the true one, in log SINR


def solve_groups(
    problem: Problem, effort: str, threads: int, seed: int, start: ComplexArray | None
) -> Solution:
    """The direct method for several groups. The arguments are `Direct`'s, already checked."""
    climber = Climber(problem)
    earlier = None if start is None else _feasible(problem, start)
    with ThreadPoolExecutor(threads) if threads > 1 else nullcontext() as executor:
        search = Search(climber, PLANS[effort], seed, executor.map if executor else map)
        points = search.run(None if earlier is None else climber.inward(earlier))
    answers = [(fill_budget(problem.power, climber.beamformer(point)), point) for point in points]
    w, point = max(answers, key=lambda answer: problem.min_snr(answer[0]))
    level = problem.min_snr(w)
    converged = point.settled and level > 0 and point.score - np.log(level) <= _BALANCED
    if earlier is not None and problem.min_snr(earlier) > level:
        w = earlier
    return Solution.from_beamformer(
        problem,
        w,
        "converged" if converged else "max_iterations",
        history=(Stage(0.0, (-problem.min_snr(w),), int(np.count_nonzero(antenna_sizes(w)))),),
        iterations=search.evaluations,
        details={"searches": search.tasks},
    )


def _feasible(problem: Problem, start: ComplexArray) -> ComplexArray:
    """The start on its K strongest antennas, scaled to the budget unless it already meets it."""
    w = start.copy()
    w[np.argsort(-antenna_sizes(w), kind="stable")[problem.rf_chains :]] = 0
    with np.errstate(over="ignore"):
        on_budget = abs(problem.power.load(w) - 1) <= BUDGET_ROUNDING
    return w if on_budget else fill_budget(problem.power, w)
