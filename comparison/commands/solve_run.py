"""Run one method so that the time and the SNR can be quoted."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
import typer

from comparison.bounding import Bound, prove_or_bound
from comparison.channels import Channels
from comparison.channels.channels import counted
from comparison.commands.flag_sets import spelled
from comparison.errors import describe_error
from comparison.methods import (
    PROOF,
    TOLERATED_COMPILING,
    build_method,
    declared_features,
    is_provable,
    slowness_notice,
    warm_up,
)
from comparison.solutions import SavedSolution, load_solution
from comparison.solutions.record import OWN_CLAIM
from fastsolvers import Method, Problem, Solution, SolverFailure, solve
from fastsolvers.core import (
    ComplexArray,
    Features,
    IntArray,
    check_method,
    served_by,
    smallest_cover,
    why_no_signal,
)

# Options that fit only the real problem, not the tiny one of a warm-up.
_SIZED_OPTIONS = ("start", "max_subsets", "max_memory_gb")
INTERRUPTED = "interrupted"
_COVER_SECONDS = 10.0
_ROUNDING = 1e-9


@dataclass(frozen=True)
class MethodChoice:
    """A method's name, its arguments for `build_method`, and the seed to run it with."""

    name: str
    options: dict[str, Any]
    seed: int

    @property
    def is_own(self) -> bool:
        return ":" in self.name

    def ready_for(self, problem: Problem, *, keeps_own_bound: bool = True) -> Method:
        """The method, warmed up. Any refusal comes first, before any compiling."""
        if notice := slowness_notice(self.name, self.options, problem.n_antennas):
            typer.echo(notice, err=True)
        method = build_method(self.name, **self.options)
        check_method(method, problem, name=self.name, others=declared_features)
        if self.is_own:  # it may be written for this problem's size alone, so it gets no warm-up
            return _Rechecked(method, keeps_own_bound)
        sizeless = {key: value for key, value in self.options.items() if key not in _SIZED_OPTIONS}
        warm_up(build_method(self.name, **sizeless), problem)
        return method


def solve_and_bound(
    problem: Problem, choice: MethodChoice, search: dict[str, Any] | None
) -> SavedSolution:
    """The method's solution. Unless `search` is None, `BranchAndBound(**search)` bounds it.

    Where branch and bound does not serve the problem, the relaxation gives the bound.
    """
    if search is not None and choice.name != PROOF:
        _refuse_idle_search_flags(problem, search)
    run = _solve_until_interrupted if choice.name == PROOF else solve
    solution = timed(partial(run, problem, choice.ready_for(problem), choice.seed))
    if search is None or choice.name == PROOF:
        is_own_bound = choice.is_own and solution.bound is not None
        return SavedSolution.of(solution, bound_from=OWN_CLAIM if is_own_bound else None)
    is_good = choice.name in ("direct", "direct-thorough")
    try:
        found = prove_or_bound(problem, choice.seed, solution, answer_is_good=is_good, **search)
    except KeyboardInterrupt as interrupt:
        if (so_far := getattr(interrupt, "solution", None)) is not None:
            found = Bound.of_search(so_far)
        elif is_provable(problem):  # the search had no bound yet
            return SavedSolution.of(solution, search_status=INTERRUPTED)
        else:
            raise
    return SavedSolution.of(
        solution,
        bound=found.bound,
        bound_from=found.source,
        search_status=found.search_status,
        search_min_snr=found.search_min_snr,
    )


def _solve_until_interrupted(problem: Problem, search: Method, seed: int) -> Solution:
    """Ctrl-C ends a proof with the answer and the bound that it has."""
    started = perf_counter()
    try:
        return solve(problem, search, seed)
    except KeyboardInterrupt as interrupt:
        if (found := getattr(interrupt, "solution", None)) is None:
            raise
        w = found.w.reshape(problem.beamformer_shape)
        return replace(found, w=w, seconds=perf_counter() - started)


def _refuse_idle_search_flags(problem: Problem, search: dict[str, Any]) -> None:
    for flag in ("gap_db", "max_nodes"):
        if flag in search and not is_provable(problem):
            raise ValueError(
                f"{spelled(flag)} tunes a search, and for this problem --bound makes none: it "
                "gives the relaxation's bound. Leave the flag out"
            )


def read_warm_start(path: Path, channels: Channels, problem: Problem) -> ComplexArray:
    """The beamformer of a solution file, if its entries stand for these channels' antennas."""
    earlier = load_solution(path)
    numbers = channels.antennas.kept
    if len(earlier.w) != len(numbers):
        raise ValueError(
            f"--warm-start {path} is for {len(earlier.w)} antennas, but the channel is "
            f"{channels.describe()}; start from a solution for the same antennas"
        )
    if (columns := earlier.w.size // len(earlier.w)) != problem.n_columns:
        is_band = problem.is_wideband or earlier.n_subcarriers is not None
        noun, flags = ("beamformer", "subcarriers") if is_band else ("group", "--groups")
        raise ValueError(
            f"--warm-start {path} is for {counted(columns, noun)}, but this problem has "
            f"{problem.n_columns}; give the same {flags} as then"
        )
    w = earlier.w.reshape(problem.beamformer_shape)
    were = earlier.antennas_in_file
    if were is not None and not np.array_equal(were, numbers[earlier.antennas]):
        raise ValueError(
            f"--warm-start {path} was solved on other antennas of its channel file; "
            "give the same --pick-antennas as then"
        )
    try:
        Solution.from_beamformer(problem, w)
    except ValueError as error:
        typer.echo(
            f"Warning: the warm start is not feasible here, so it is only a hint: {error}", err=True
        )
    return w


def with_reason(saved: SavedSolution, problem: Problem, numbers: IntArray) -> SavedSolution:
    """Add why an answer has no signal, naming the antennas by their `numbers` in the file."""
    if saved.min_snr > 0:
        return saved
    cover = smallest_cover(problem, problem.max_units, _COVER_SECONDS)
    if problem.active_sites is None:
        cover = replace(cover, units=numbers[cover.units])
    reason = why_no_signal(problem, cover)
    return replace(saved, details=saved.details | {"reason": reason})


def timed(work: Callable[[], Solution]) -> Solution:
    from numba.core import event  # here, so that --help does not load it

    compiling: list[float] = []
    with event.install_timer("numba:compiler_lock", compiling.append):
        solution = work()
    missed_a_kernel = sum(compiling) > TOLERATED_COMPILING * solution.seconds
    if missed_a_kernel and solution.status != INTERRUPTED:
        solution = work()
    return solution


@dataclass(frozen=True)
class _Rechecked:
    """A user's own method. Its budget and SNRs are worked out again from its beamformer."""

    method: Method
    keeps_bound: bool = True

    @property
    def serves(self) -> Features:
        return served_by(self.method)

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
        answer = answer if self.keeps_bound else replace(answer, bound=None)
        judged = ("w", "user_snr", "status", "unserved", "phase_bits", "n_subcarriers")
        return replace(answer, **{name: getattr(checked, name) for name in judged})
