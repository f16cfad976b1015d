"""The search for one beamformer, on one channel or on a stack of channels of one size.

This file prepares the arrays, lets the kernel of `turns.py` run, and polishes what it finds.
"""

from time import perf_counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastsolvers.core import (
    ComplexArray,
    FloatArray,
    IntArray,
    SingleArray,
    is_tracing,
    record_trace,
    report_progress,
)
from fastsolvers.direct import moves
from fastsolvers.direct.covers import cover_gains, coverage_matters, unit_power_gains
from fastsolvers.direct.fitting import FittedEffort, fit_effort
from fastsolvers.direct.layout import KernelProblem, Sizes, UnitLayout
from fastsolvers.direct.plans import EFFORTS, Effort
from fastsolvers.direct.polish import polish_stack
from fastsolvers.direct.population import user_weights
from fastsolvers.direct.starts import SCORE, stored_fields
from fastsolvers.direct.task import Found, Task
from fastsolvers.direct.turns import ELITE, MOST_JOBS, SEARCH_STATE, SearchMemory, take_turns
from fastsolvers.kernels.draws import stream_key
from fastsolvers.kernels.lanes import WIDTH

_WORTH_POLISHING = 0.995  # of the best score
_MOST_INCUMBENTS = 32
_OPENING_TURNS = 4
_WORK_BETWEEN_REPORTS = 1e8  # some tens of milliseconds, after which Ctrl-C is also noticed
_ONE_TURN = 1.0  # less work than any turn has


class FoundStack(NamedTuple):
    """Each field has an entry for each trial. The points are those of `Scaled`, on its budget."""

    first: ComplexArray  # the best point after the first turn
    best: ComplexArray
    converged: NDArray[np.bool_]
    iterations: IntArray
    starts: IntArray


class _Moment(NamedTuple):
    """Where the first trial's search stood after a turn."""

    time: float
    iterations: int
    best: SingleArray  # a stored start


def search_one_beamformer(task: Task) -> Found:
    """Search in single precision, and polish the best few in double precision."""
    return found_by(StackSearch(task, task.scaled.rows[None], task.scaled.needs[None]))


def found_by(search: "StackSearch") -> Found:
    """Run a search of one trial."""
    found = _run(search)
    return Found(
        points=[found.first[0], found.best[0]],
        converged=bool(found.converged[0]),
        iterations=int(found.iterations[0]),
        details={"starts": int(found.starts[0])},
    )


def search_stack(task: Task, rows: ComplexArray, needs: FloatArray) -> FoundStack:
    """Solve the task for each trial's `rows` and `needs`, in place of those of its own problem.

    Each trial gets the answer that it would get alone.
    """
    return _run(StackSearch(task, rows, needs))


def _run(search: "StackSearch") -> FoundStack:
    is_traced, is_done, turns = is_tracing() and len(search.states) == 1, False, []
    while not is_done:
        is_done = search.advance(_ONE_TURN if is_traced else _WORK_BETWEEN_REPORTS)
        if is_traced:
            turns.append(search.moment())
        report_progress("starts", int(search.states["starts"].sum()))
    if is_traced:
        search.record(turns)
    return search.polished()


class StackSearch:
    """Holds the arrays of the kernel's search between its calls."""

    def __init__(self, task: Task, rows: ComplexArray, needs: FloatArray) -> None:
        self._task, self._rows, self._needs = task, rows, needs
        self._effort = effort = EFFORTS[task.effort]
        self._layout = layout = UnitLayout.of(task.scaled)
        self._problem = problem = self._kernel_problem()
        self._units, self._x, self._duals = stored_fields(problem)
        sizes = Sizes.of(problem, layout.blocks_in_use, layout.sites is not None)
        fitted, trials, size = self._fitted(effort, sizes), len(rows), self._duals.stop

        gains = unit_power_gains(problem)
        needs_covers = coverage_matters(gains, problem.k)
        if needs_covers.any():
            amplitudes = np.sqrt(gains) / problem.need[:, None]
            gains = self._cover_gains(amplitudes, layout.blocks_in_use == problem.k)
        self.states = np.zeros(trials, SEARCH_STATE)
        self.states["move"], self.states["jobs"] = moves.FIRST_EXPLORE, 1
        self.states["shares"] = fitted.shares[needs_covers.astype(np.int64)]
        self.states["ranking"] = np.arange(ELITE)
        elite, incumbents, jobs = (
            (ELITE, _MOST_INCUMBENTS, MOST_JOBS) if effort.most_work else (WIDTH, _OPENING_TURNS, 1)
        )
        self._memory = SearchMemory(
            states=self.states,
            elite=np.empty((trials, elite, size), np.float32),
            incumbents=np.empty((trials, incumbents, size), np.float32),
            children=np.empty((jobs, size, WIDTH), np.float32),
        )
        if task.start is not None:
            self._begin_with(task.start)
        present = (layout.antennas.ravel() >= 0).astype(np.float32)
        self._arguments = (
            *(problem, layout.sites, present, gains),
            *(fitted.settings, fitted.facts, fitted.rule, self._memory, stream_key(task.seed)),
        )

    def advance(self, work: float) -> bool:
        """Search on for at most about this much work. Return whether every trial is done."""
        threads, executor = self._task.threads, self._task.executor
        if executor is None or len(self.states) > 1:
            return take_turns(*self._arguments, 0, 1, work)
        parts = min(threads, int(self.states["jobs"][0]))
        if parts == 1:
            return take_turns(*self._arguments, 0, 1, _ONE_TURN)
        list(executor.map(lambda job: take_turns(*self._arguments, job, parts, 0.0), range(parts)))
        return take_turns(*self._arguments, MOST_JOBS, 1, _ONE_TURN)

    def moment(self) -> _Moment:
        state = self.states[0]
        best = self._memory.elite[0, state["ranking"][0]].copy()
        return _Moment(perf_counter(), state["iterations"], best)

    def record(self, moments: list[_Moment]) -> None:
        """Add the moments to the trace. This waits for the end, so that it delays no turn."""
        now, scaled = perf_counter(), self._task.scaled
        points = self._on_budget(*self._on_antennas(np.array([[each.best for each in moments]])))
        iterations, score = 0, -1.0
        for moment, x in zip(moments, points[0], strict=True):
            w = scaled.beamformer(x) if moment.best[SCORE] != score else None
            since = moment.iterations - iterations
            record_trace(scaled.problem, w, since, seconds_ago=now - moment.time)
            iterations, score = moment.iterations, moment.best[SCORE]

    def polished(self) -> FoundStack:
        """Polish each trial's finalists, and choose its answer."""
        states, memory, effort = self.states, self._memory, self._effort
        ranks, every_trial = np.arange(effort.finalists), np.arange(len(states))[:, None]
        last_ranks = np.minimum(ranks, states["elite_size"][:, None] - 1)
        leaders = memory.elite[every_trial, states["ranking"][every_trial, last_ranks]]
        scores = leaders[..., SCORE]
        is_finalist = (ranks == last_ranks) & (scores >= _WORTH_POLISHING * scores[:, :1])
        trials, finalists = is_finalist.nonzero()[0], leaders[is_finalist]

        antennas, x = self._on_antennas(finalists)
        rows = self._rows[trials[:, None], :, :, antennas]
        rows[antennas < 0] = 0
        duals = np.ascontiguousarray(finalists[:, self._duals]).view(np.complex64)
        weights = user_weights(duals, self._needs.shape[1]).astype(np.float64)
        rows, needs, weights = self._links_to_polish(
            rows.transpose(0, 2, 3, 1), self._needs[trials], x, weights
        )
        blocks = self._layout.blocks_of(antennas)
        result = polish_stack(
            rows, needs, blocks, x, weights, max_iterations=effort.polish_iterations
        )
        values = np.full(is_finalist.shape, -np.inf)
        values[is_finalist] = result.value
        first_finalists = np.searchsorted(trials, every_trial[:, 0])
        best = first_finalists + values.argmax(axis=1)

        # A score is only a prediction, so an earlier incumbent may still be the best answer.
        counts = states["incumbents"][:, None]
        latest_first = np.maximum(counts - 1 - np.arange(counts.max()), 0)
        earlier_antennas, earlier_x = self._on_antennas(
            memory.incumbents[every_trial, latest_first]
        )
        points = self._on_budget(
            np.concatenate([antennas[best, None], earlier_antennas], axis=1),
            np.concatenate([result.x[best, None], earlier_x], axis=1),
        )
        chosen = points[every_trial[:, 0], self._values(points).argmax(axis=1)]
        iterations = states["iterations"] + np.add.reduceat(result.iterations, first_finalists)
        return FoundStack(
            points[:, -1], chosen, result.converged[best], iterations, states["starts"]
        )

    # `served/search.py` overrides the next four.
    def _kernel_problem(self) -> KernelProblem:
        return self._layout.kernel_stack(self._rows, self._needs)

    def _fitted(self, effort: Effort, sizes: Sizes) -> FittedEffort:
        return fit_effort(effort, sizes)

    def _cover_gains(self, amplitudes: np.ndarray, amplitudes_add: bool) -> SingleArray:
        return cover_gains(amplitudes, amplitudes_add)

    def _links_to_polish(
        self, rows: ComplexArray, needs: FloatArray, x: ComplexArray, weights: FloatArray
    ) -> tuple[ComplexArray, FloatArray, FloatArray]:
        return rows, needs, weights

    def _begin_with(self, start: ComplexArray) -> None:
        """Make the warm start the only member of the elite, and refine it first."""
        x = self._layout.arranged(start / np.abs(start).max()).astype(np.complex64)
        strongest_first = np.argsort(-np.linalg.norm(x, axis=1), kind="stable")
        units, stored = np.sort(strongest_first[: self._problem.k]), self._memory.elite[:, 0]
        stored[:] = 0
        stored[:, self._units], stored[:, self._x] = units, x[units].view(np.float32).ravel()
        self.states["move"], self.states["elite_size"] = moves.RESUME, 1

    def _on_antennas(self, stored: SingleArray) -> tuple[IntArray, ComplexArray]:
        """The antennas and the weights of stored starts. The antenna −1 pads a site."""
        antennas = self._layout.antennas[stored[..., self._units].astype(np.int64)]
        x = stored[..., self._x].astype(np.float64, order="C").view(np.complex128)
        return antennas.reshape(x.shape), x

    def _on_budget(self, antennas: IntArray, x: ComplexArray) -> ComplexArray:
        """Trials × points × N: the points on all antennas, scaled to the budget, or else zero."""
        points = np.zeros((*x.shape[:2], self._rows.shape[-1] + 1), np.complex128)
        trials, places = np.arange(len(x))[:, None, None], np.arange(x.shape[1])[:, None]
        # The antennas that pad a site go to the extra last entry.
        points[trials, places, antennas] = np.where(np.isfinite(x).all(axis=2, keepdims=True), x, 0)
        points = points[..., :-1]
        powers = self._task.scaled.problem.blocks.sums(points.real**2 + points.imag**2, axis=2)
        return points * (1 / np.sqrt(np.maximum(powers.max(axis=2, keepdims=True), 1e-300)))

    def _values(self, points: ComplexArray) -> FloatArray:
        """Trials × points: the problem's objective, up to a factor for each trial."""
        trials, users, _, antennas = self._rows.shape
        received = self._rows.reshape(trials, 1, -1, antennas) @ points[..., None]
        powers = (received.real**2 + received.imag**2).reshape(*points.shape[:2], users, -1)
        snrs = powers.sum(axis=3) / self._needs[:, None] ** 2
        return self._task.scaled.problem.objective(snrs.T).T
