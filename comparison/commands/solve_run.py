"""Run one method so that the time and the SNR can be quoted."""

from dataclasses import dataclass, replace
from typing import Any

from comparison.errors import describe_error
from comparison.methods import build_method, warm_up
from fastsolvers import Method, Problem, Solution, SolverFailure, solve

# The share of a run that loading or compiling kernels may take before the run is timed again.
_TOLERATED_SHARE = 0.01
# Options that fit only the real problem, not the tiny one of a warm-up.
_SIZED_OPTIONS = ("start", "max_subsets", "max_memory_gb")


def solve_and_bound(
    problem: Problem, name: str, options: dict[str, Any], seed: int, bound: dict[str, Any] | None
) -> tuple[Solution, float | None]:
    """The named method's solution, and `sdr_bound(problem, **bound)` unless `bound` is None."""
    method, is_own = build_method(name, **options), ":" in name
    if hasattr(method, "check_size"):  # now, before any compiling or any work on the bound
        method.check_size(problem)
    ceiling = None
    if bound is not None:  # first, since it has a limit of its own
        from baselines import sdr_bound  # CVXPY takes a second to import

        ceiling = sdr_bound(problem, **bound)
    if is_own:  # which may be written for this problem's size alone, so it gets no warm-up
        return _timed(problem, _Distrusted(method), seed), ceiling
    sizeless = {key: value for key, value in options.items() if key not in _SIZED_OPTIONS}
    warm_up(build_method(name, **sizeless), problem)
    return _timed(problem, method, seed), ceiling


def _timed(problem: Problem, method: Method, seed: int) -> Solution:
    from numba.core import event  # here, so that --help does not load it

    compiling: list[float] = []
    with event.install_timer("numba:compiler_lock", compiling.append):
        solution = solve(problem, method, seed)
    if sum(compiling) > _TOLERATED_SHARE * solution.seconds:  # a kernel that the warm-up missed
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
        return replace(answer, w=checked.w, user_snr=checked.user_snr, status=checked.status)
