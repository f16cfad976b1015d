"""What runs have cost so far: it sizes the batches and predicts the time left."""

from collections import Counter, defaultdict
from collections.abc import Callable
from statistics import fmean
from time import monotonic

from comparison.sweep.study.jobs import Cell

Progress = Callable[[int, int, float | None], None]

_HARNESS_SECONDS = 5e-4
_SECONDS_BETWEEN_REPORTS = 0.2


class Pace:
    """Calls `progress(done, total, seconds_left)`; the last is None until a run has ended."""

    def __init__(self, left: Counter[Cell], total: int, progress: Progress | None) -> None:
        self.workers = 1
        self._left, self._total, self._progress = left, total, progress
        self._runs: Counter[Cell] = Counter()
        self._seconds: defaultdict[Cell, float] = defaultdict(float)
        self._reported = -float("inf")

    def finished(self, cell: Cell, seconds: float | None) -> None:
        self._left[cell] -= 1
        self._runs[cell] += 1
        self._seconds[cell] += (seconds or 0.0) + _HARNESS_SECONDS
        self.report(force=self._left[cell] == 0 and not self._left.total())

    def expected_seconds(self, cell: Cell) -> float | None:
        return self._seconds[cell] / self._runs[cell] if cell in self._runs else None

    def report(self, *, force: bool = False) -> None:
        if self._progress and (force or monotonic() - self._reported > _SECONDS_BETWEEN_REPORTS):
            self._reported = monotonic()
            self._progress(self._total - self._left.total(), self._total, self.seconds_left())

    def seconds_left(self) -> float | None:
        """Cell by cell, since methods differ a thousandfold and may have fewer trials."""
        if not self._runs:
            return None
        by_method = defaultdict(list)
        for cell, runs in self._runs.items():
            by_method[cell[0]].append(self._seconds[cell] / runs)
        typical = {label: fmean(means) for label, means in by_method.items()}
        overall = fmean(typical.values())
        work = sum(
            count * (self.expected_seconds(cell) or typical.get(cell[0], overall))
            for cell, count in self._left.items()
        )
        return work / max(self.workers, 1)
