"""Which solver takes a relaxation, whether it fits in memory, and what follows a failure."""

from collections.abc import Callable
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any, TypeVar

from cvxpy import USER_LIMIT

from baselines.modelling import Run
from fastsolvers import SolverFailure

_Answer = TypeVar("_Answer")

SOLVERS = ("CLARABEL", "SCS")
FAST = "FAST"  # our own code, in place of CVXPY
DEFAULT_MEMORY_GB = 2.0


def checked_solver(solver: Any, choices: tuple[str, ...] = (*SOLVERS, FAST)) -> str | None:
    if solver is not None and str(solver).upper() not in choices:
        raise ValueError(f"solver must be {', '.join(choices)} or None (by size), not {solver!r}")
    return None if solver is None else solver.upper()


def memory_gb(solver: str, antennas: int, users: int) -> float:
    """Estimate the peak memory, from measurements. Clarabel's grows as the cone's size squared."""
    if solver == FAST:
        return (300 * antennas**2 + 200 * antennas * users) / 1e9
    cone = antennas * (2 * antennas + 1)
    return (
        antennas**2 * (280 * users + 4000) + (65 * cone**2 if solver == "CLARABEL" else 0)
    ) / 1e9


def refuse_if_too_large(
    solver: str, antennas: int, users: int, limit_gb: float, ours: str = "the method sdr-fast"
) -> None:
    if (needed := memory_gb(solver, antennas, users)) <= limit_gb:
        return
    scs_fits = memory_gb("SCS", antennas, users) <= limit_gb
    ours_fits = memory_gb(FAST, antennas, users) <= limit_gb
    raise ValueError(
        f"the relaxation at N={antennas}, M={users} needs about {needed:.3g} GB on {solver}, and "
        f"the limit is {limit_gb:g} GB. Raise it with --max-memory-gb (max_memory_gb=), or use "
        + (f"{ours}, which solves the same relaxation by our own code, or " if ours_fits else "")
        + ("SCS (--sdr-solver scs) or " if scs_fits else "")
        + "the method direct, which needs no relaxation"
    )


@dataclass
class Backends:
    """Solves with one conic solver, then the other if it fails, and keeps the account."""

    max_memory_gb: float
    relaxations: int = 0
    iterations: int = 0
    unfinished: int = 0
    modelling_seconds: float = 0.0
    solve_seconds: float = 0.0
    used: set[str] = field(default_factory=set)
    failures: list[str] = field(default_factory=list)

    def run(
        self, first: str, antennas: int, users: int, solve: Callable[[str], tuple[_Answer, Run]]
    ) -> _Answer:
        reasons = []
        for solver in [FAST] if first == FAST else sorted(SOLVERS, key=lambda name: name != first):
            if memory_gb(solver, antennas, users) > self.max_memory_gb:
                reasons.append(f"{solver} would not fit in {self.max_memory_gb:g} GB")
                continue
            started = perf_counter()
            try:
                answer, run = solve(solver)
            except SolverFailure as failure:
                reasons.append(str(failure))
                self.solve_seconds += perf_counter() - started
                continue
            self.relaxations += 1
            self.iterations += run.iterations
            self.unfinished += run.status == USER_LIMIT
            self.solve_seconds += run.solve_seconds
            self.modelling_seconds += max(perf_counter() - started - run.solve_seconds, 0.0)
            self.used.add(solver)
            self.failures += reasons
            return answer
        raise SolverFailure("no solver could solve the relaxation: " + "; ".join(reasons))
