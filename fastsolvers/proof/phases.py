"""Branch and bound for phase shifters: the exact search, and the relaxation if that is slow."""

import math
from time import perf_counter

from fastsolvers.core import Problem, Solution, SolverFailure, report_progress
from fastsolvers.direct.phases.one_user import RELATIVE_ERROR, best_for_one_user
from fastsolvers.direct.phases.search import compile_kernels, polished_phases
from fastsolvers.direct.phases.shifters import BestAnswer, ShifterArray
from fastsolvers.direct.phases.tree import PhaseTree, fits_in_memory
from fastsolvers.relaxation import upper_bound

_ROUNDING = 1e-12
_WORK_OF_A_TURN = 10**7  # nodes times users, between two looks at the clock and at Ctrl-C
_SEARCH_ALONE = 0.1  # of the time limit
_WORK_BEFORE_RELAXING = 10**8
_POLISH_ITERATIONS = 1000


def prove_phases(
    problem: Problem, first: Solution, gap_db: float, time_limit: float, max_nodes: int | None
) -> Solution:
    """Improve on the feasible answer `first`, and bound it. The time limit starts after it."""
    compile_kernels()
    return _PhaseProof(problem, first, gap_db, time_limit, max_nodes or math.inf).solve()


class _PhaseProof:
    def __init__(
        self, problem: Problem, first: Solution, gap_db: float, time_limit: float, max_nodes: float
    ) -> None:
        self._problem, self._first = problem, first
        self._time_limit, self._max_nodes = time_limit, max_nodes
        self._began = perf_counter()
        self._array = ShifterArray.of(problem)
        self._best = BestAnswer(problem, first.w)
        self._gap = 10 ** (min(gap_db, 1000) / 10)
        self._bound = math.inf
        self._source = ""
        alone = problem.objective(self._array.amplitudes_alone()) ** 2
        self._tighten(
            float(alone) * (1 + 1e-15 * problem.n_antennas), "the weakest user served alone"
        )

    def solve(self) -> Solution:
        try:
            return self._solution(self._run())
        except KeyboardInterrupt as interrupt:
            vars(interrupt)["solution"] = self._solution("interrupted")
            raise

    def _run(self) -> str:
        if self._problem.n_users == 1:
            self._best.offer(best_for_one_user(self._array))
            self._tighten(self._best.snrs[-1] * (1 + RELATIVE_ERROR), "the exact rule for one user")
            return "optimal" if self._is_closed() else "stalled"
        if not fits_in_memory(self._array):
            self._relax()
            return "optimal" if self._is_closed() else "time_limit"
        # A little inside the gap, so that rounding cannot leave a finished proof outside it.
        tree = PhaseTree(self._array, self._best, self._gap ** (0.999 / 2))
        early = min(self._max_nodes, _WORK_BEFORE_RELAXING / self._problem.n_users)
        self._search(tree, early, _SEARCH_ALONE * self._time_limit)
        if not tree.finished and not self._is_closed():
            self._relax()
            self._search(tree, self._max_nodes, self._time_limit)
        if tree.finished:
            self._tighten(tree.bound**2, "branch and bound")
        if self._is_closed():
            return "optimal"
        if tree.finished:
            return "stalled"
        return "max_iterations" if tree.nodes >= self._max_nodes else "time_limit"

    def _search(self, tree: PhaseTree, most_nodes: float, seconds: float) -> None:
        best, turn = self._best, max(1, _WORK_OF_A_TURN // self._problem.n_users)
        while not (tree.finished or self._is_closed()) and tree.nodes < most_nodes:
            if perf_counter() - self._began > seconds:
                return
            report_progress("nodes", tree.nodes)
            found = tree.advance(math.ceil(min(turn, most_nodes - tree.nodes)))
            if found and self._array.bits is None:
                best.offer(polished_phases(self._array, best.w, _POLISH_ITERATIONS)[0])

    def _relax(self) -> None:
        spent = min(perf_counter() - self._began, _SEARCH_ALONE * self._time_limit)
        self._tighten(upper_bound(self._problem, self._time_limit - spent), "the relaxation")

    def _is_closed(self) -> bool:
        return self._bound <= self._gap * self._best.snrs[-1]

    def _tighten(self, bound: float, source: str) -> None:
        if (bound := bound * (1 + _ROUNDING)) < self._bound:
            self._bound, self._source = bound, source
            self._best.record(self._best.w, bound)

    def _solution(self, status: str) -> Solution:
        best = self._best
        if self._bound < best.snrs[-1] * (1 - 1e-8):
            raise SolverFailure("branch and bound contradicts itself; please report this channel")
        return Solution.from_beamformer(
            self._problem,
            best.w,
            status,
            iterations=best.iterations,
            bound=max(self._bound, best.snrs[-1]),
            details={"bound_from": self._source, "first_min_snr": self._first.min_snr},
        )
