"""One walk over the whole tree at one level, shared between threads, and the best answer so far."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from fastsolvers.core import ComplexArray, IntArray, Problem, embedded, fill_budget
from fastsolvers.direct.landscape import Unitless
from fastsolvers.direct.polish import polish
from fastsolvers.proof import walk
from fastsolvers.proof.walker import Walker, survey

_TURN_SECONDS = 0.01  # roughly, between two looks at the clock and at Ctrl-C
_POLISH_ITERATIONS = 1000


class Incumbent:
    """The best beamformer. Levels are amplitudes, in the terrain's unit."""

    def __init__(self, problem: Problem, w: ComplexArray, gap_db: float) -> None:
        self.terrain, self.unit = survey(problem)
        self.problem, self._unitless = problem, Unitless.of(problem)
        self.w, self.level, self._claimed = w, self._level_of(w), 0.0
        # A little inside the gap, so that rounding cannot leave a finished proof outside it.
        self._ratio = 10 ** (0.999 * min(gap_db, 1000) / 20)

    @property
    def target(self) -> float:
        """The level that must be ruled out."""
        return self.level * self._ratio

    @property
    def better(self) -> float:
        """What a new answer must reach. Below `target`, so that every branch ends."""
        return max(self.level * min(self._ratio**0.3, 1.001), self._claimed)

    def offer(self, antennas: IntArray, x: ComplexArray, promised: float) -> None:
        """Take x, given in the unit budget to any scale, or its polished form, if better."""
        problem, unitless = self.problem, self._unitless
        H, x = unitless.H[:, antennas], x / np.abs(x).max()
        levels = np.abs(H @ x) / unitless.need
        weights = (levels <= 1.01 * levels.min()).astype(float)
        polished = polish(H, unitless.need, unitless.per_antenna, x, weights, _POLISH_ITERATIONS)[0]
        for each in filter(lambda v: np.isfinite(v).all(), (x, polished)):
            w = embedded(each * unitless.unit[antennas], antennas, problem.n_antennas)
            w = fill_budget(problem.power, w)
            if (level := self._level_of(w)) > self.level:
                self.w, self.level = w, level
        if self.better <= promised:  # rounding flattered x, and must not offer it for ever
            self._claimed = promised * self._ratio**0.01

    def _level_of(self, w: ComplexArray) -> float:
        return float(np.sqrt(self.problem.min_snr(w))) / self.unit


class Pass:
    """Rules out `level`, which rises with the incumbent's target.

    Threads walk in turns of counted work, and share it out in between, so timing decides nothing.
    """

    def __init__(self, best: Incumbent, level: float, threads: int) -> None:
        self._best, self.level = best, level
        self._idle = [Walker(best.terrain, best.problem.rf_chains) for _ in range(threads)]
        self._walkers = [self._idle.pop()]
        self.nodes, self.work, self.stuck = 0, 0.0, False

    @property
    def finished(self) -> bool:
        return not self._walkers

    def share_left(self) -> float:
        return sum(sum(walker.shares_left()) for walker in self._walkers)

    def take_turn(self, max_nodes: int, each: Callable[..., Iterator[Any]]) -> None:
        """Walk at most `max_nodes` further. `each` is `map`, or an executor's."""
        while self._idle and len(self._walkers) < max_nodes:
            if not any(walker.hand_over(self._idle[-1]) for walker in self._walkers):
                break
            self._walkers.append(self._idle.pop())
        best, walkers = self._best, self._walkers[:max_nodes]
        self.level, better = max(self.level, best.target), best.better
        nodes, steps = max_nodes // len(walkers), int(_TURN_SECONDS / walkers[0].step_seconds) + 1

        def advance(walker: Walker) -> tuple[int, int, int]:
            return walk.advance(best.terrain, walker.walk, self.level, better, nodes, steps)

        results = list(each(advance, walkers))
        self.work += max(result[2] for result in results) * walkers[0].step_seconds
        for walker, (outcome, walked, _) in zip(walkers, results, strict=True):
            self.nodes += walked
            self.stuck |= outcome == walk.STUCK
            if outcome == walk.FOUND:
                best.offer(*walker.point(), better)
            elif outcome == walk.FINISHED:
                self._walkers.remove(walker)
                self._idle.append(walker)
