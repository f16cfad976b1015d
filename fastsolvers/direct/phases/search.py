"""The search for phase shifters: round the ideal answer, and improve it exactly or by annealing."""

import math
from functools import cache

import numpy as np

from fastsolvers.core import (
    ComplexArray,
    PhaseShifters,
    Problem,
    Solution,
    Stage,
    SumPower,
    recording,
    report_progress,
    rounded_at_best_rotation,
    watch_progress,
    with_free_weights,
)
from fastsolvers.direct.method import Direct
from fastsolvers.direct.phases.cooling import Annealer, Cooling
from fastsolvers.direct.phases.efforts import EFFORTS, PhaseEffort, fitted
from fastsolvers.direct.phases.one_user import best_for_one_user
from fastsolvers.direct.phases.shifters import BestAnswer, ShifterArray
from fastsolvers.direct.phases.tree import PhaseTree, fits_in_memory, log_of_leaves
from fastsolvers.direct.polish import polish_stack
from fastsolvers.kernels.compiled import require_compiler

_MOST_COARSE_BITS = 4  # finer phases are searched as any phases, and rounded at the end
_MOVE_OF_ANY_PHASE = 0.6  # of an antenna's amplitude
_TIE = 1 + 1e-9
# The runs take these in turn. A hot run forgets its start, and a warm one stays near it.
_COOLINGS = (
    Cooling(temperatures=(1.4, 0.3), margins=(1.3, 1.0)),
    Cooling(temperatures=(2.8, 0.9), margins=(1.6, 1.5)),
    Cooling(temperatures=(2.5, 0.6), margins=(1.5, 1.3)),
    Cooling(temperatures=(4.0, 1.2), margins=(2.0, 1.8)),
    Cooling(temperatures=(0.6, 0.1), margins=(0.8, 0.5)),
)
_LAST_COOLING = Cooling(temperatures=(0.3, 0.01), margins=(0.5, 0.2))


def solve_phases(
    method: Direct, problem: Problem, seed: int, start: ComplexArray | None
) -> Solution:
    """The status is "converged" if the answer is exact, and "finished" after annealing."""
    array = ShifterArray.of(problem)
    if problem.n_users == problem.n_rows == 1:
        return _solution(BestAnswer(problem, best_for_one_user(array)), "converged", {})
    require_compiler("the direct method")
    compile_kernels()
    with watch_progress(None), recording(None):
        ideal = Direct(method.effort, method.threads).solve(with_free_weights(problem), seed)
    best = BestAnswer(problem, rounded_at_best_rotation(problem, ideal.w))
    best.record(best.w)
    if start is not None:
        best.offer(start)
        best.offer(rounded_at_best_rotation(problem, start))
    if ideal.min_snr == 0:
        return _solution(best, "finished", dict(ideal.details))
    if _searched_exactly(array, best, EFFORTS[method.effort].most_nodes):
        return _solution(best, "converged", {})
    _PhaseSearch(array, best, ideal, EFFORTS[method.effort], seed).run()
    return _solution(best, "finished", {})


@cache
def compile_kernels() -> None:
    """Compile both kernels on the first solve, since a small problem reaches only one."""
    problem = Problem(np.eye(2) + 1, SumPower(1.0), weights=PhaseShifters(1))
    array = ShifterArray.of(problem)
    with recording(None):
        best = BestAnswer(problem, np.ones(2, np.complex128))
        PhaseTree(array, best, _TIE).advance(1)
        Annealer(array, best, np.random.default_rng(0), 1, 1.0, 1.0).run(best.w, _COOLINGS[0], 1, 1)


def _solution(best: BestAnswer, status: str, details: dict) -> Solution:
    problem = best.problem
    history = (Stage(0.0, tuple(-snr for snr in best.snrs), problem.max_units),)
    return Solution.from_beamformer(
        problem, best.w, status, history=history, iterations=best.iterations, details=details
    )


def _searched_exactly(array: ShifterArray, best: BestAnswer, most_nodes: int) -> bool:
    if log_of_leaves(array) > math.log(5 * most_nodes) or not fits_in_memory(array):
        return False
    tree = PhaseTree(array, best, _TIE)
    while not tree.finished and tree.nodes < most_nodes:
        tree.advance(min(most_nodes - tree.nodes, 10**6))
    return tree.finished


def polished_phases(
    array: ShifterArray, w: ComplexArray, iterations: int
) -> tuple[ComplexArray, float]:
    """Ascend over any phases, for the antennas of w and the users that it serves best."""
    problem = array.problem
    antennas, phasors = array.slots(w)
    present = antennas < problem.n_antennas
    antennas, phasors = antennas[present], phasors[present]
    amplitudes = array.amplitudes(antennas, phasors)
    users = np.argsort(-amplitudes, kind="stable")[: problem.n_served]
    rows = array.columns[antennas][:, users].transpose(1, 2, 0)
    norms = np.maximum(np.linalg.norm(rows, axis=(1, 2)), 1e-300)
    needs = norms.min() / norms
    weights = (amplitudes[users] <= 1.1 * amplitudes[users].min()) * needs
    one: tuple = rows / norms[:, None, None], needs, np.arange(len(antennas)), phasors, weights
    found = polish_stack(*(each[None] for each in one), max_iterations=iterations, on_circles=True)
    return array.beamformer(antennas, found.x[0]), float(found.value[0] * norms.min())


class _PhaseSearch:
    def __init__(
        self, array: ShifterArray, best: BestAnswer, ideal: Solution, effort: PhaseEffort, seed: int
    ) -> None:
        self._array, self._best, self._ideal = array, best, ideal
        self._effort, self._moves = fitted(effort, array)
        self._rng = np.random.default_rng([seed, 5])
        self._level = math.sqrt(ideal.min_snr)
        # The amplitude that one antenna gives to a user who limits the ideal answer.
        limiting = np.abs(ideal.user_snr / ideal.min_snr - 1) < 0.05
        columns = array.columns[array.slots(ideal.w)[0]][:, limiting] / self._level
        sizes = np.sqrt(np.mean(columns.real**2 + columns.imag**2, axis=(0, 2)))
        self._antenna_size = self._level * min(float(np.quantile(sizes, 0.25)), 1.0)

    def run(self) -> None:
        bits = self._array.bits
        if bits is not None and bits <= _MOST_COARSE_BITS:
            self._anneal_on_coarse_phases(bits)
            return
        self._anneal_on_any_phases()
        if bits is not None:
            annealer = self._annealer(bits, math.sin(math.pi / 2**bits))
            found = annealer.run(self._best.w, _LAST_COOLING, self._moves / 2, self._effort.stages)
            self._best.offer(found[0])

    def _anneal_on_coarse_phases(self, bits: int) -> None:
        annealer = self._annealer(bits, math.sqrt(math.sin(math.pi / 2**bits)))
        for run in range(self._effort.runs):
            for w in self._run(annealer, run, self._best.w)[:2]:
                self._best.offer(w)
        # The runs end warm, so a short cold one settles the best answer.
        stages = self._effort.stages // 2
        self._best.offer(annealer.run(self._best.w, _LAST_COOLING, self._moves / 5, stages)[0])

    def _anneal_on_any_phases(self) -> None:
        annealer = self._annealer(None, _MOVE_OF_ANY_PHASE)
        has_start = len(self._best.snrs) > 1
        leader, record = self._polished([self._ideal.w] + [self._best.w] * has_start)
        for run in range(max(self._effort.runs - 1, 1)):  # the ascents take one run's time
            w, value = self._polished(self._run(annealer, run, leader)[: self._effort.finalists])
            if value > record:
                leader, record = w, value

    def _polished(self, points: list[ComplexArray]) -> tuple[ComplexArray, float]:
        """Polish each on any phases, and offer its rounding. Returns the best before rounding."""
        results = [polished_phases(self._array, w, self._effort.polish_iterations) for w in points]
        for w, _ in results:
            self._best.offer(rounded_at_best_rotation(self._array.problem, w))
        return max(results, key=lambda result: result[1])

    def _run(self, annealer: Annealer, run: int, leader: ComplexArray) -> list[ComplexArray]:
        report_progress("runs of annealing", run, self._effort.runs)
        cooling = _COOLINGS[run % len(_COOLINGS)]
        return annealer.run(leader, cooling, self._moves, self._effort.stages)

    def _annealer(self, bits: int | None, share_of_an_antenna: float) -> Annealer:
        move_size = share_of_an_antenna * self._antenna_size
        return Annealer(self._array, self._best, self._rng, bits, move_size, self._level)
