"""Algorithm 1: the one SCA loop that every subsolver and selection rule shares."""

from dataclasses import dataclass, field, replace
from time import perf_counter
from typing import Any

import numpy as np

from fastsolvers.core import (
    ComplexArray,
    FloatArray,
    GroupSubproblem,
    IntArray,
    Problem,
    SolverFailure,
    Stage,
    Subproblem,
    SubproblemResult,
    Subsolver,
    fill_limits,
    record_trace,
)
from fastsolvers.sca.approximation import approximation_of, penalised_cost, penalty_norm

# Interior-point solvers and Algorithm 4 give no exact zeros, so every subsolver is counted alike.
ACTIVE_THRESHOLD = 1e-3


def active_units(problem: Problem, w: ComplexArray) -> IntArray:
    """The antennas, or whole sites, whose norm is above `ACTIVE_THRESHOLD` of its limit."""
    relative = (w.T / problem.power.amplitudes(len(w))).T
    return np.flatnonzero(problem.units.norms(relative) > ACTIVE_THRESHOLD)


def active_antennas(problem: Problem, w: ComplexArray) -> IntArray:
    """The antennas of the `active_units`."""
    return problem.units.members(active_units(problem, w))


def full_size(problem: Problem, w: ComplexArray) -> ComplexArray:
    """w scaled to the full power of as many blocks as K units can use. It need not be feasible."""
    if problem.caps:  # they may keep every good beamformer far below the budget
        return fill_limits(problem, w)
    size = float(np.linalg.norm(w.T / problem.power.amplitudes(len(w))))
    wanted = min(problem.max_units, problem.blocks.count) ** 0.5
    return w * (wanted / size) if size else w


@dataclass
class Descents:
    """Runs SCA with one subsolver, and counts all that it ran."""

    subsolver: Subsolver
    max_steps: int
    tol: float
    history: list[Stage] = field(default_factory=list)
    subproblems: int = 0
    uncertified: int = 0
    iterations: int = 0
    modelling_seconds: float = 0.0
    solve_seconds: float = 0.0

    def step(
        self, subproblem: Subproblem | GroupSubproblem, dual: FloatArray | None
    ) -> SubproblemResult:
        """Solve one subproblem, warm-started. The point is feasible whoever wrote the subsolver."""
        started = perf_counter()
        posed: Any = replace(subproblem, dual_start=dual)  # SCA has checked what it serves
        result = self.subsolver.solve(posed)
        seconds = perf_counter() - started
        w = np.asarray(result.w, dtype=np.complex128)
        if w.shape != subproblem.start.shape or not np.isfinite(w).all():
            raise SolverFailure(
                f"{type(self.subsolver).__name__} returned a w that is not "
                f"{subproblem.start.size} finite numbers"
            )
        modelling = getattr(result, "modelling_seconds", None) or 0.0
        self.modelling_seconds += modelling
        self.solve_seconds += seconds - modelling
        self.subproblems += 1
        self.uncertified += result.status != "converged"
        self.iterations += int(result.iterations)
        return SubproblemResult(
            subproblem.project(w),
            result.value,
            result.lower_bound,
            result.iterations,
            result.status,
            getattr(result, "dual", None),
        )

    def descend(
        self,
        problem: Problem,
        w: ComplexArray,
        penalty: float,
        max_steps: int | None = None,
        rescale: bool = False,
    ) -> tuple[ComplexArray, str]:
        """Lower `penalised_cost` from w. Returns the last point and why the loop stopped.

        An inexact subproblem solve can raise the cost; such a step is not taken. A small step means
        "converged" only if the subsolver's bound shows that no larger one was to be had.

        With `rescale`, each step is linearised about the last point at its `full_size`. The cost is
        taken there, and may rise. The loop then also ends once K units or fewer are active.
        """
        approximation = approximation_of(problem)
        about = full_size(problem, w) if rescale else w
        costs = [penalised_cost(problem, about, penalty)]
        status = "max_iterations"
        dual = None
        for _ in range(max_steps or self.max_steps):
            result = self.step(approximation.subproblem(about, penalty), dual)
            dual = result.dual
            found = result.w if rescale else approximation.line_search(about, result.w, penalty)
            point = full_size(problem, found) if rescale else found
            record_trace(problem, point, result.iterations)
            penalty_term = penalty * penalty_norm(problem, point)
            snr = problem.min_snr(point)
            before = costs[-1]
            if penalty_term - snr <= before or rescale:
                w, about = found, point
                costs.append(penalty_term - snr)
            if approximation.has_collapsed(about, penalty_term):
                w = np.zeros_like(w)
            if not w.any() or (rescale and len(active_units(problem, w)) <= problem.max_units):
                status = "converged"
                break
            small = self.tol * max(snr, penalty_term)
            if abs(before - costs[-1]) <= small:
                certain = result.status == "converged" or before - result.lower_bound <= 2 * small
                status = "converged" if certain else "stalled"
                break
        self.history.append(Stage(penalty, tuple(costs), len(active_units(problem, w))))
        return w, status
