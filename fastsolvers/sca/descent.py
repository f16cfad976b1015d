"""Algorithm 1: the one SCA loop that every subsolver and selection rule shares."""

from dataclasses import dataclass, field, replace
from time import perf_counter

import numpy as np

from fastsolvers.core import (
    ComplexArray,
    FloatArray,
    IntArray,
    Problem,
    SolverFailure,
    Stage,
    Subproblem,
    SubproblemResult,
    Subsolver,
    SumPower,
    linearize,
)

# Interior-point solvers and Algorithm 4 give no exact zeros, so every subsolver is counted alike.
ACTIVE_THRESHOLD = 1e-3


def active_antennas(problem: Problem, w: ComplexArray) -> IntArray:
    """The antennas whose |w_n| is above `ACTIVE_THRESHOLD` of the budget's amplitude."""
    return np.flatnonzero(np.abs(w) > ACTIVE_THRESHOLD * problem.power.amplitudes(w.size))


def full_size(problem: Problem, w: ComplexArray) -> ComplexArray:
    """w scaled to the whole sum power, or to K antennas' full power. It need not be feasible."""
    size = float(np.linalg.norm(w / problem.power.amplitudes(w.size)))
    wanted = 1.0 if isinstance(problem.power, SumPower) else problem.rf_chains**0.5
    return w * (wanted / size) if size else w


@dataclass
class Descents:
    """Runs SCA with one subsolver, and keeps the account of all that it ran."""

    subsolver: Subsolver
    max_steps: int
    tol: float
    history: list[Stage] = field(default_factory=list)
    subproblems: int = 0
    uncertified: int = 0
    iterations: int = 0
    modelling_seconds: float = 0.0
    solve_seconds: float = 0.0

    def step(self, subproblem: Subproblem, dual: FloatArray | None) -> SubproblemResult:
        """Solve one subproblem, warm-started. The point is feasible whoever wrote the subsolver."""
        started = perf_counter()
        result = self.subsolver.solve(replace(subproblem, dual_start=dual))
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
            subproblem.power.project(w),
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
        """Lower λ‖w‖₁ − min SNR from w. Returns the last point and why the loop stopped.

        An inexact subproblem solve can raise the cost; such a step is not taken. A small step means
        "converged" only if the subsolver's bound shows that no larger one was to be had.

        With `rescale`, each step is linearised about the last point at its `full_size`. The cost is
        taken there, and may rise. The loop then also ends once K antennas or fewer are active.
        """
        about = full_size(problem, w) if rescale else w
        costs = [penalty * float(np.abs(about).sum()) - problem.min_snr(about)]
        status, dual = "max_iterations", None
        for _ in range(max_steps or self.max_steps):
            result = self.step(linearize(problem, about, penalty), dual)
            before, dual = costs[-1], result.dual
            point = full_size(problem, result.w) if rescale else result.w
            charge, snr = penalty * float(np.abs(point).sum()), problem.min_snr(point)
            if charge - snr <= before or rescale:
                w, about = result.w, point
                costs.append(charge - snr)
            small = self.tol * max(snr, charge)
            if not w.any() or (rescale and len(active_antennas(problem, w)) <= problem.rf_chains):
                status = "converged"
                break
            if abs(before - costs[-1]) <= small:
                certain = result.status == "converged" or before - result.lower_bound <= 2 * small
                status = "converged" if certain else "stalled"
                break
        self.history.append(Stage(penalty, tuple(costs), len(active_antennas(problem, w))))
        return w, status
