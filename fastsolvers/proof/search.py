"""One search of the whole tree at one threshold, shared between threads."""

from collections.abc import Callable, Iterator
from typing import Any

from fastsolvers.proof import tree
from fastsolvers.proof.incumbent import Incumbent
from fastsolvers.proof.tree import TreeProblem
from fastsolvers.proof.worker import Worker

Map = Callable[..., Iterator[Any]]  # `map`, or an executor's

_TURN_SECONDS = 0.01  # roughly, between two looks at the clock and at Ctrl-C


class TreeSearch:
    """Tries to prove that no beamformer reaches `threshold`, which rises with the incumbent.

    Each thread does a fixed amount of work in a turn, and the work is shared out between turns.
    So the result does not depend on timing.
    """

    def __init__(
        self, problem: TreeProblem, incumbent: Incumbent, threshold: float, threads: int
    ) -> None:
        self._problem = problem
        self._incumbent = incumbent
        self._idle = [Worker(incumbent.problem, problem) for _ in range(threads)]
        self._busy = [self._idle.pop()]
        self.threshold = threshold
        self.nodes = 0
        self.work = 0.0  # in estimated seconds
        self.stuck = False

    @property
    def finished(self) -> bool:
        return not self._busy

    def share_left(self) -> float:
        return sum(sum(worker.shares_left()) for worker in self._busy)

    def take_turn(self, max_nodes: int, map_over: Map) -> None:
        """Search at most `max_nodes` further."""
        while self._idle and len(self._busy) < max_nodes:
            if not any(worker.share_with(self._idle[-1]) for worker in self._busy):
                break
            self._busy.append(self._idle.pop())
        workers = self._busy[:max_nodes]
        self.threshold = max(self.threshold, self._incumbent.target)
        to_beat = self._incumbent.to_beat
        step_seconds = workers[0].step_seconds
        nodes_each = max_nodes // len(workers)
        steps_each = int(_TURN_SECONDS / step_seconds) + 1

        def advance(worker: Worker) -> tuple[int, int, int]:
            return tree.advance(
                self._problem, worker.state, self.threshold, to_beat, nodes_each, steps_each
            )

        results = list(map_over(advance, workers))
        self.work += max(steps for _, _, steps in results) * step_seconds
        for worker, (outcome, nodes, _) in zip(workers, results, strict=True):
            self.nodes += nodes
            if outcome == tree.STUCK:
                self.stuck = True
            elif outcome == tree.FOUND:
                self._incumbent.offer(*worker.point(), to_beat)
            elif outcome == tree.FINISHED:
                self._busy.remove(worker)
                self._idle.append(worker)
