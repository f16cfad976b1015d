"""A subsolver's error against its iterations and its time."""

from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from comparison.methods import build_subsolver
from comparison.validation.cases import Case
from comparison.validation.judge import attempt, objective, relative_to
from fastsolvers import Subsolver
from fastsolvers.core import FloatArray, recording

SMALLEST_ERROR = 1e-8
_TUNED_CAPS = (3, 10, 30, 100, 300, 1000, 3000)
ITERATION_CAPS = {
    "primal-dual": _TUNED_CAPS,
    "mirror-prox": _TUNED_CAPS,
    "admm": _TUNED_CAPS,
    "paper-mirror-prox": (10, 100, 1000, 10_000),
    "paper-admm": (3, 10, 100, 1000),
    "clarabel": (2, 4, 6, 8, 10, 12, 14, 20),
    "scs": (25, 50, 100, 200, 400, 800, 1600),
}


class Progress(NamedTuple):
    """The least relative error so far, at each point of one solve."""

    seconds: FloatArray
    iterations: FloatArray
    error: FloatArray


def capped(name: str, iterations: int) -> Subsolver:
    """A built-in subsolver that runs so many iterations, unless it reaches the smallest error."""
    if name == "clarabel":
        tight = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), SMALLEST_ERROR / 10)
        return build_subsolver(name, options={"max_iter": iterations, "max_threads": 1, **tight})
    if name == "scs":
        return build_subsolver(name, tol=10 * SMALLEST_ERROR, options={"max_iters": iterations})
    tol = {} if name.startswith("paper-") else {"tol": SMALLEST_ERROR}
    return build_subsolver(name, max_iterations=iterations, **tol)


def progress_under_caps(name: str, case: Case, optimum: float) -> Progress:
    """Compiled solvers give no iterates, so each point is a solve with a higher cap."""
    attempts = [attempt(capped(name, cap), case) for cap in ITERATION_CAPS[name]]
    points = [(each.seconds, each.iterations, each.value) for each in attempts if not each.failure]
    return _progress(points, case, optimum)


def recorded_progress(solver: Subsolver, case: Case, optimum: float) -> Progress:
    """The points that the solver gives to `record_trace`, and then its answer."""
    subproblem = case.subproblem()
    with recording(iterates := _Iterates()):
        result = solver.solve(subproblem)
    iterates.add(subproblem, result.w, max(result.iterations - iterates.iterations, 0), None, 0.0)
    if seconds := getattr(result, "solve_seconds", None):  # which leaves out modelling
        iterates.points[-1] = (seconds, *iterates.points[-1][1:])
    feasible = ((s, count, case.problem.power.project(w)) for s, count, w in iterates.points)
    points = [(s, count, objective(case, w)) for s, count, w in feasible if np.isfinite(w).all()]
    return _progress(points, case, optimum)


class _Iterates:
    def __init__(self) -> None:
        self.points: list[tuple[float, int, Any]] = []
        self.iterations = 0
        self._started = perf_counter()

    def add(self, subproblem: Any, w: Any, iterations: int, bound: Any, ago: float) -> None:
        arrived = perf_counter()
        self.iterations += iterations
        if w is not None:
            self.points.append((arrived - self._started - ago, self.iterations, np.array(w)))
        self._started += perf_counter() - arrived  # the time of recording does not count


def _progress(points: list[tuple[float, int, float]], case: Case, optimum: float) -> Progress:
    seconds, iterations, values = np.array(points, dtype=float).reshape(-1, 3).T
    errors = np.maximum((values - optimum) / relative_to(case, optimum), SMALLEST_ERROR)
    so_far = np.maximum.accumulate
    return Progress(so_far(seconds), so_far(iterations), np.minimum.accumulate(errors))
