"""Branch and bound's options, its first answer, and the problems that have no signal."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cache
from time import perf_counter

import numpy as np

from fastsolvers.core import (
    Problem,
    Solution,
    SolverFailure,
    SumPower,
    fill_budget,
    method_like,
    one_group_as_column,
    positive_number,
    refuse_several_groups,
    smallest_cover,
    watch_progress,
    whole_number,
    why_no_signal,
)
from fastsolvers.direct import Direct
from fastsolvers.kernels.compiled import require_compiler
from fastsolvers.method import Method
from fastsolvers.proof.passes import Incumbent, Pass
from fastsolvers.proof.schedule import Proof

_ROUNDING = 1e-12


@dataclass(frozen=True)
class BranchAndBound:
    """The best beamformer that can be found, and a `bound` that no beamformer exceeds.

    The status is "optimal" once the two are within `gap_db`. Otherwise it stops after `time_limit`
    seconds or `max_nodes`, with the bound that it has proven by then. A node cap gives the same
    answer on every run with the same `threads`. `first` gives the answer to start from: it is not
    interrupted, and a poor one costs only time. Ctrl-C raises KeyboardInterrupt as usual, and its
    attribute `solution` then holds the answer and the bound so far. The phases are branched on as
    by Lu and Liu (arXiv 1702.01974).
    """

    gap_db: float = 0.01
    time_limit: float | None = 60.0
    max_nodes: int | None = None
    first: Method = field(default_factory=Direct)
    threads: int = 1

    def __post_init__(self) -> None:
        positive_number("gap_db", self.gap_db)
        if self.time_limit not in (None, math.inf):
            positive_number("time_limit", self.time_limit)
        if self.max_nodes is not None:
            whole_number("max_nodes", self.max_nodes)
        method_like("first", self.first)
        whole_number("threads", self.threads)

    def check_size(self, problem: Problem) -> None:
        """Raise ValueError if there are several groups."""
        refuse_several_groups(problem, "branch-and-bound")

    @one_group_as_column
    def solve(self, problem: Problem, seed: int = 0) -> Solution:
        self.check_size(problem)
        seed, limit = whole_number("seed", seed, minimum=0), self.time_limit or math.inf
        require_compiler("branch and bound")
        compile_kernels()
        deadline = perf_counter() + limit
        cover = smallest_cover(problem, problem.rf_chains, min(limit / 2, 1e6))
        if cover.at_least > problem.rf_chains:
            details = {"bound_from": "set cover", "reason": why_no_signal(problem, cover)}
            w = cover.beamformer(problem, seed)
            return Solution.from_beamformer(problem, w, iterations=0, bound=0.0, details=details)

        # Whoever wrote `first`, its answer is judged here.
        w = Solution.from_beamformer(problem, self.first.solve(problem, seed=seed).w).w
        start = problem.min_snr(w)
        others = (fill_budget(problem.power, w), cover.beamformer(problem, seed))
        best = Incumbent(problem, max(w, *others, key=problem.min_snr), self.gap_db)
        proof = Proof(best, self.threads, deadline, limit, self.max_nodes)
        try:
            with ThreadPoolExecutor(self.threads) as executor:
                # With an unsettled cover there is no level to rule out.
                each = executor.map if self.threads > 1 else map
                status = proof.run(each) if best.level > 0 else "time_limit"
        except KeyboardInterrupt as interrupt:
            vars(interrupt)["solution"] = _solution(best, proof, "interrupted", start)
            raise
        return _solution(best, proof, status, start)


def _solution(best: Incumbent, proof: Proof, status: str, first_min_snr: float) -> Solution:
    bound, snr = (proof.ceiling * best.unit) ** 2 * (1 + _ROUNDING), best.problem.min_snr(best.w)
    if bound < snr * (1 - 1e-8):
        raise SolverFailure("branch and bound contradicts itself; please report this channel")
    details = {"bound_from": proof.source, "first_min_snr": first_min_snr}
    return Solution.from_beamformer(
        best.problem, best.w, status, iterations=proof.nodes, bound=max(bound, snr), details=details
    )


@cache
def compile_kernels() -> None:
    """Before the clock starts, so that a first call has its whole time limit."""
    problem = Problem(np.array([[1, 1j, 2], [2, -1, 1], [1j, 3, 1]]), SumPower(1.0), 2)
    with watch_progress(None):
        best = Incumbent(problem, Direct().solve(problem).w, 0.01)
    Pass(best, 0.0, 1).take_turn(1, map)
