"""Run one method so that the time and the SNR can be quoted."""

from dataclasses import dataclass, replace
from typing import Any

import fastsolvers
from comparison.errors import describe_error
from comparison.methods import BOUND_SECONDS, PROOF, TOLERATED_COMPILING, build_method, warm_up
from comparison.solutions import SavedSolution
from comparison.solutions.record import OWN_CLAIM
from fastsolvers import Method, Problem, Solution, SolverFailure, solve
from fastsolvers.core import IntArray, smallest_cover, why_no_signal

# Options that fit only the real problem, not the tiny one of a warm-up.
_SIZED_OPTIONS = ("start", "max_subsets", "max_memory_gb")
_COVER_SECONDS = 10.0
_ROUNDING = 1e-9


def solve_and_bound(
    problem: Problem, name: str, options: dict[str, Any], seed: int, search: dict[str, Any] | None
) -> SavedSolution:
    """The method's solution. Unless `search` is None, `BranchAndBound(**search)` bounds it."""
    method = build_method(name, **options)
    if hasattr(method, "check_size"):  # now, before any compiling
        method.check_size(problem)
    if ":" in name:  # which may be written for this problem's size alone, so it gets no warm-up
        solution = _timed(problem, _Distrusted(method), seed)
    else:
        sizeless = {key: value for key, value in options.items() if key not in _SIZED_OPTIONS}
        warm_up(build_method(name, **sizeless), problem)
        solution = _timed(problem, method, seed)
    if search is None or name == PROOF:
        claimed = ":" in name and solution.bound is not None
        return SavedSolution.of(solution, bound_from=OWN_CLAIM if claimed else None)
    search = {"time_limit": BOUND_SECONDS} | search
    found = solve(problem, fastsolvers.BranchAndBound(first=_NoWorseThan(solution), **search), seed)
    return SavedSolution.of(
        solution,
        bound=found.bound,
        bound_from=found.details["bound_from"],
        search_status=found.status,
        search_min_snr=found.min_snr,
    )


def with_reason(saved: SavedSolution, problem: Problem, numbers: IntArray) -> SavedSolution:
    """Add why an answer has no signal, naming the antennas by their `numbers` in the file."""
    if saved.min_snr > 0:
        return saved
    cover = smallest_cover(problem, problem.rf_chains, _COVER_SECONDS)
    reason = why_no_signal(problem, replace(cover, antennas=numbers[cover.antennas]))
    return replace(saved, details=saved.details | {"reason": reason})


@dataclass(frozen=True)
class _NoWorseThan:
    """The better of an answer that is already there and the direct method's."""

    answer: Solution

    def solve(self, problem: Problem, seed: int = 0) -> Solution:
        return max(self.answer, solve(problem, seed=seed), key=lambda each: each.min_snr)


def _timed(problem: Problem, method: Method, seed: int) -> Solution:
    from numba.core import event  # here, so that --help does not load it

    compiling: list[float] = []
    with event.install_timer("numba:compiler_lock", compiling.append):
        solution = solve(problem, method, seed)
    if sum(compiling) > TOLERATED_COMPILING * solution.seconds:  # a kernel that the warm-up missed
        solution = solve(problem, method, seed)
    return solution


@dataclass(frozen=True)
class _Distrusted:
    """A user's own method. Its budget and SNRs are worked out again from its beamformer."""

    method: Method

    def solve(self, problem: Problem, seed: int = 0) -> Solution:
        try:
            answer = self.method.solve(problem, seed=seed)
        except Exception as error:  # a ValueError would pass for a fault in the input
            raise SolverFailure(f"the method raised {describe_error(error)}") from error
        if not hasattr(answer, "w"):
            raise SolverFailure(
                f"the method returned {type(answer).__name__}, which has no beamformer `w`; "
                "return Solution.from_beamformer(problem, w)"
            )
        status = str(getattr(answer, "status", "finished"))
        try:
            checked = Solution.from_beamformer(problem, answer.w, status)
        except ValueError as error:
            raise SolverFailure(f"the method's beamformer is not feasible: {error}") from None
        if not isinstance(answer, Solution):
            return checked
        if answer.bound is not None and not answer.bound >= checked.min_snr * (1 - _ROUNDING):
            raise SolverFailure(
                f"the method's bound of {answer.bound:.6g} is false: its own beamformer reaches "
                f"{checked.min_snr:.6g}. A bound is a linear SNR"
            )
        return replace(answer, w=checked.w, user_snr=checked.user_snr, status=checked.status)
