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
    SumPower,
    antenna_sizes,
    linearize,
)

# Interior-point solvers and Algorithm 4 give no exact zeros, so every subsolver is counted alike.
ACTIVE_THRESHOLD = 1e-3
_HALVINGS = 8
# Of the penalty. The groups' subproblem is relative to the SINR, so cannot follow it down to zero.
_COLLAPSED = 1e-3


def active_antennas(problem: Problem, w: ComplexArray) -> IntArray:
    """The antennas whose |w_n| is above `ACTIVE_THRESHOLD` of the budget's amplitude."""
    return np.flatnonzero(antenna_sizes(w) > ACTIVE_THRESHOLD * problem.power.amplitudes(len(w)))


def full_size(problem: Problem, w: ComplexArray) -> ComplexArray:
    """w scaled to the whole sum power, or to K antennas' full power. It need not be feasible."""
    size = float(np.linalg.norm(w.T / problem.power.amplitudes(len(w))))
    wanted = 1.0 if isinstance(problem.power, SumPower) else problem.rf_chains**0.5
    return w * (wanted / size) if size else w


def approximation(
    problem: Problem, w: ComplexArray, penalty: float = 0.0
) -> Subproblem | GroupSubproblem:
    """The convex subproblem about w, for one group or for several."""
    if problem.n_groups == 1:
        return linearize(problem, w, penalty)
    return GroupSubproblem.about(problem, w, np.full(len(w), penalty))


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

    def step(
        self, subproblem: Subproblem | GroupSubproblem, dual: FloatArray | None
    ) -> SubproblemResult:
        """Solve one subproblem, warm-started. The point is feasible whoever wrote the subsolver."""
        started = perf_counter()
        posed: Any = replace(subproblem, dual_start=dual)  # SCA has checked who serves groups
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
        costs = [_cost(problem, about, penalty)]
        status, dual = "max_iterations", None
        for _ in range(max_steps or self.max_steps):
            result = self.step(approximation(problem, about, penalty), dual)
            before, dual, found = costs[-1], result.dual, result.w
            if problem.n_groups > 1 and not rescale:
                found = _shortened(problem, about, found, penalty)
            point = full_size(problem, found) if rescale else found
            charge, snr = penalty * float(antenna_sizes(point).sum()), problem.min_snr(point)
            if charge - snr <= before or rescale:
                w, about = found, point
                costs.append(charge - snr)
            small = self.tol * max(snr, charge)
            if problem.n_groups > 1 and problem.min_snr(about) < _COLLAPSED * charge:
                w = np.zeros_like(w)
            if not w.any() or (rescale and len(active_antennas(problem, w)) <= problem.rf_chains):
                status = "converged"
                break
            if abs(before - costs[-1]) <= small:
                certain = result.status == "converged" or before - result.lower_bound <= 2 * small
                status = "converged" if certain else "stalled"
                break
        self.history.append(Stage(penalty, tuple(costs), len(active_antennas(problem, w))))
        return w, status


def _cost(problem: Problem, w: ComplexArray, penalty: float) -> float:
    return penalty * float(antenna_sizes(w).sum()) - problem.min_snr(w)


def _shortened(
    problem: Problem, w: ComplexArray, found: ComplexArray, penalty: float
) -> ComplexArray:
    """Halve a step until it lowers the cost: the groups' subproblem is only a tangent to it."""
    before = _cost(problem, w, penalty)
    for _ in range(_HALVINGS):
        if _cost(problem, found, penalty) <= before:
            break
        found = (w + found) / 2
    return found
