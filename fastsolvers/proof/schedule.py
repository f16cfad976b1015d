"""What to work on next, so that a proof wastes little and any stop leaves a good bound.

Depth first proves nothing until it ends. So beside the final pass there is a ladder of passes at
higher levels, each far cheaper than the next, and there is the relaxation.
"""

import math
from collections.abc import Callable, Iterator
from time import perf_counter
from typing import Any

from fastsolvers.core import report_progress
from fastsolvers.proof.passes import Incumbent, Pass
from fastsolvers.proof.subsets import alone
from fastsolvers.relaxation.bound import RelaxedBound
from fastsolvers.relaxation.lifted import Lifted

_HEAD_START = 0.1  # of the limit: the final pass has it alone
_LADDER_SHARE, _RELAXATION_SHARE = 0.15, 0.6
_RELAXATION_UNDER_A_NODE_CAP = 2.5  # seconds, or a microsecond a node if that is more
_TURNS_BETWEEN_FORECASTS = 10
_DOUBT = 10.0  # forecasts are gloomy, since a walk begins where the good answers are


class Proof:
    """`ceiling` is a level that nothing exceeds, and `source` what proved it."""

    def __init__(
        self, best: Incumbent, threads: int, deadline: float, limit: float, max_nodes: int | None
    ) -> None:
        self._best, self._threads = best, threads
        self._deadline, self._limit, self._max_nodes = deadline, limit, max_nodes
        self._began = perf_counter()
        gain = float(alone(best.terrain.gains, best.problem.rf_chains).min())
        self.ceiling = gain if best.terrain.per_antenna else math.sqrt(gain)
        self.source, self.nodes = "the weakest user served alone", 0
        seconds = _RELAXATION_SHARE * limit
        if max_nodes is not None:
            seconds = min(seconds, max(_RELAXATION_UNDER_A_NODE_CAP, 1e-6 * max_nodes))
        self._relaxation: RelaxedBound | None = RelaxedBound(Lifted.of(best.problem), seconds)
        self._final = Pass(best, 0.0, threads)
        self._rung: Pass | None = None
        self._floor = 0.0  # a pass at this level would not end, or rounding stopped it
        self._turns, self._on_track, self._late = 0, True, False

    def run(self, each: Callable[..., Iterator[Any]]) -> str:
        """Work until the gap is closed or a limit is reached. Returns the status."""
        while self.ceiling > self._best.target:
            capped = self._max_nodes is not None and self.nodes >= self._max_nodes
            if self._late or perf_counter() > self._deadline:
                return "time_limit"
            if self._relaxation is not None and (capped or self._relaxation_is_due()):
                self._relax(self._relaxation)
            elif capped:
                return "max_iterations"
            elif (chosen := self._choose()) is None:
                return "stalled"
            else:
                self._take_turn(chosen, each)
        return "optimal"

    def _take_turn(self, chosen: Pass, each: Callable[..., Iterator[Any]]) -> None:
        before = chosen.nodes
        chosen.take_turn(min((self._max_nodes or 2**62) - self.nodes, 2**62), each)
        self.nodes += chosen.nodes - before
        if chosen.finished:
            self._lower(chosen.level, "branch and bound")
        elif chosen.stuck:
            self._floor = max(self._floor, chosen.level)
        if chosen is self._rung and (chosen.finished or chosen.stuck):
            self._rung = None
        gap = 20 * math.log10(self.ceiling / self._best.level)
        report_progress(f"nodes, with a gap of {gap:.2f} dB", self.nodes, self._max_nodes)

    def _spent(self) -> float:
        """The share of the limit that is gone. Under a node cap the clock has no say."""
        if self._max_nodes is not None:
            return self.nodes / self._max_nodes
        return (perf_counter() - self._began) / (self._deadline - self._began)

    def _relaxation_is_due(self) -> bool:
        """Once the search has cost as much as the relaxation would."""
        cost = self._relaxation.cost() if self._relaxation else math.inf
        return self._final.stuck or self._final.work >= cost or self._spent() >= _HEAD_START

    def _relax(self, relaxation: RelaxedBound) -> None:
        unit, self._relaxation = self._best.unit, None
        bound, self._late = relaxation.run(self._deadline, (self._best.target * unit) ** 2)
        self._lower(math.sqrt(bound) / unit, "the relaxation")

    def _choose(self) -> Pass | None:
        final, best = self._final, self._best
        if not final.stuck and self._spent() < _HEAD_START:
            return final
        if self._turns % _TURNS_BETWEEN_FORECASTS == 0:
            self._on_track = self._will_end(final, 1.0)
            if self._rung is not None and not self._will_end(self._rung, _DOUBT):
                self._floor, self._rung = self._rung.level, None
        self._turns += 1
        if not final.stuck and self._on_track and final.nodes < (1 - _LADDER_SHARE) * self.nodes:
            return final
        if self._rung is None:
            low = max(best.level, self._floor)
            level = low * (self.ceiling / low) ** 0.55
            if level < low * max((best.target / best.level) ** 3, 1.0001):
                return None if final.stuck else final
            self._rung = Pass(best, level, self._threads)
        return self._rung

    def _will_end(self, walk: Pass, slack: float) -> bool:
        """Whether its pace so far would end it within `slack` times what is left of the limit."""
        spent, left = self._spent(), walk.share_left()
        used = spent * walk.nodes / max(self.nodes, 1)
        return used < _HEAD_START / 4 or used * left <= slack * (1 - spent) * (1 - left)

    def _lower(self, level: float, source: str) -> None:
        if level < self.ceiling:
            self.ceiling, self.source = level, source
