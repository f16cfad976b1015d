"""Branch and bound's options, its first answer, and the problems that have no signal."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import cache
from time import perf_counter
from typing import ClassVar

import numpy as np

from fastsolvers.core import (
    SITES,
    SUM_OR_ANTENNA_POWER,
    DeclaredMethod,
    Feature,
    Features,
    Problem,
    Solution,
    SolverFailure,
    SumPower,
    check_method,
    fill_limits,
    method_like,
    null_verdict,
    positive_number,
    recording,
    require_known_objective,
    smallest_cover,
    watch_progress,
    whole_number,
    why_no_signal,
)
from fastsolvers.direct import Direct
from fastsolvers.kernels.compiled import require_compiler
from fastsolvers.method import Method
from fastsolvers.proof.incumbent import Incumbent
from fastsolvers.proof.layout import tree_problem
from fastsolvers.proof.schedule import Proof
from fastsolvers.proof.search import TreeSearch

_ROUNDING = 1e-12
_MAX_COVER_SECONDS = 1e6


@dataclass(frozen=True)
class BranchAndBound(DeclaredMethod):
    """The best beamformer that can be found, and a `bound` that no beamformer exceeds.

    It asks whether any beamformer is `gap_db` better than the best one known. It branches on the
    antennas, or on the sites, and then on the phases that the users receive, as do Lu and Liu
    (arXiv 1702.01974). Each node is a least-norm problem under linear constraints. A node is pruned
    only if its multipliers prove that it holds no such beamformer.

    It serves one group, with one row for each user, under every budget. With phase shifters it
    branches on each antenna's phase instead, on one thread. With a count of served users, a user
    has one more branch, in which it is not served.

    Parameters
    ----------
    gap_db : float
        The status is "optimal" once the answer is this close to the bound.
    time_limit : float or None
        In seconds. The search then stops, with the bound that it has proven so far. The time that
        `first` takes is not taken from the relaxation, so a large problem can take that much more.
    max_nodes : int, optional
        The search also stops after this many nodes. The same cap and `threads` give the same
        answer on every run.
    first : method
        Gives the answer to start from. It is not interrupted, and a poor one costs only time.
    threads : int
        How many threads share the search.

    Raises
    ------
    ValueError
        If an option is out of range.
    KeyboardInterrupt
        From `solve`, after Ctrl-C. Its attribute `solution` holds the answer and the bound so far.

    Examples
    --------
    >>> from fastsolvers import BranchAndBound, Problem, SumPower, solve
    >>> problem = Problem([[1, 1j, 2], [2, -1, 1], [1j, 3, 1]], SumPower(1.0), rf_chains=2)
    >>> solution = solve(problem, BranchAndBound())
    >>> solution.status, solution.bound < 1.003 * solution.min_snr
    ('optimal', True)
    """

    gap_db: float = 0.01
    time_limit: float | None = 60.0
    max_nodes: int | None = None
    first: Method = field(default_factory=Direct)
    threads: int = 1

    display_name: ClassVar[str] = "branch-and-bound"

    def __post_init__(self) -> None:
        positive_number("gap_db", self.gap_db)
        if self.time_limit not in (None, math.inf):
            positive_number("time_limit", self.time_limit)
        if self.max_nodes is not None:
            whole_number("max_nodes", self.max_nodes)
        method_like("first", self.first)
        whole_number("threads", self.threads)

    @property
    def serves(self) -> Features:
        """Every budget. Branching on a user's phase needs one beamformer and one row a user."""
        return (
            SUM_OR_ANTENNA_POWER
            | SITES
            | {Feature.PHASE_SHIFTERS, Feature.SERVED_USERS, Feature.CAPS}
        )

    def check_limits(self, problem: Problem) -> None:
        """Raise ValueError if a subclass has changed the objective, or `first` refuses."""
        require_known_objective(problem, self.display_name)
        check_method(self.first, problem)

    def _solve(self, problem: Problem, seed: int) -> Solution:
        require_compiler("branch and bound")
        compile_kernels()
        time_limit = self.time_limit or math.inf
        deadline = perf_counter() + time_limit
        cover = smallest_cover(problem, problem.max_units, min(time_limit / 2, _MAX_COVER_SECONDS))
        if cover.at_least > problem.max_units:
            details = {"bound_from": "set cover", "reason": why_no_signal(problem, cover)}
            w = cover.beamformer(problem, seed)
            w = w if problem.weights is None else problem.nearest_feasible(w)
            return Solution.from_beamformer(problem, w, iterations=0, bound=0.0, details=details)

        verdict = null_verdict(problem)
        if verdict is not None and verdict.is_hopeless:
            details = {"bound_from": "the nulls", "reason": verdict.reason}
            w = np.zeros(problem.beamformer_shape, np.complex128)
            return Solution.from_beamformer(problem, w, iterations=0, bound=0.0, details=details)
        if verdict is not None and verdict.antennas is not None:
            cover = replace(cover, units=np.unique(problem.units.labels[verdict.antennas]))

        # Whoever wrote `first`, its answer is judged here.
        first = Solution.from_beamformer(problem, self.first.solve(problem, seed=seed).w)
        if problem.weights is not None:
            from fastsolvers.proof.phases import prove_phases

            return prove_phases(problem, first, self.gap_db, time_limit, self.max_nodes)
        starts = (first.w, fill_limits(problem, first.w), cover.beamformer(problem, seed))
        incumbent = Incumbent(problem, max(starts, key=problem.min_snr), self.gap_db)
        proof = Proof(incumbent, self.threads, deadline, time_limit, self.max_nodes)
        if incumbent.value == 0:  # the set cover ran out of time, so there is nothing to improve
            return _solution(incumbent, proof, "time_limit", first)
        try:
            with ThreadPoolExecutor(self.threads) as executor:
                status = proof.run(executor.map if self.threads > 1 else map)
        except KeyboardInterrupt as interrupt:
            vars(interrupt)["solution"] = _solution(incumbent, proof, "interrupted", first)
            raise
        return _solution(incumbent, proof, status, first)


def _solution(incumbent: Incumbent, proof: Proof, status: str, first: Solution) -> Solution:
    bound = incumbent.snr_of(proof.bound) * (1 + _ROUNDING)
    snr = incumbent.problem.min_snr(incumbent.w)
    if bound < snr * (1 - 1e-8):
        raise SolverFailure("branch and bound contradicts itself; please report this channel")
    return Solution.from_beamformer(
        incumbent.problem,
        incumbent.w,
        status,
        iterations=proof.nodes,
        bound=max(bound, snr),
        details={"bound_from": proof.source, "first_min_snr": first.min_snr},
    )


@cache
def compile_kernels() -> None:
    """Compile before the clock starts, so that a first call has its whole time limit."""
    import scipy.linalg  # noqa: F401  (the relaxation would load it on the clock)

    problem = Problem(np.array([[1, 1j, 2], [2, -1, 1], [1j, 3, 1]]), SumPower(1.0), 2)
    with watch_progress(None), recording(None):
        incumbent = Incumbent(problem, Direct().solve(problem).w, gap_db=0.01)
    search = TreeSearch(tree_problem(incumbent.scaled), incumbent, threshold=0.0, threads=1)
    search.take_turn(max_nodes=1, map_over=map)
