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
    fill_budget,
    is_tracing,
    record_trace,
    report_progress,
)
from fastsolvers.direct import moves
from fastsolvers.direct.covers import cover_gains, coverage_matters, unit_power_gains
from fastsolvers.direct.fitting import fit_effort
from fastsolvers.direct.layout import Layout
from fastsolvers.direct.plans import EFFORTS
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
    """The fields of `Found`, for each trial. A trial with fewer points repeats one of them."""

    points: ComplexArray  # (T, points, N)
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
    found = search_stack(task, task.scaled.rows[None], task.scaled.needs[None])
    return Found(
        points=list(found.points[0]),
        converged=bool(found.converged[0]),
        iterations=int(found.iterations[0]),
        details={"starts": int(found.starts[0])},
    )


def search_stack(task: Task, rows: ComplexArray, needs: FloatArray) -> FoundStack:
    """Solve the task for each trial's `rows` and `needs`, in place of those of its own problem.

    Each trial gets the answer that it would get alone.
    """
    search = _StackSearch(task, rows, needs)
    is_traced, is_done, turns = is_tracing() and len(rows) == 1, False, []
    while not is_done:
        is_done = search.advance(_ONE_TURN if is_traced else _WORK_BETWEEN_REPORTS)
        if is_traced:
            turns.append(search.moment())
        report_progress("starts", int(search.states["starts"].sum()))
    if is_traced:
        search.record(turns)
    return search.polished()


class _StackSearch:
    """Holds the arrays of the kernel's search between its calls."""

    def __init__(self, task: Task, rows: ComplexArray, needs: FloatArray) -> None:
        self._task, self._rows, self._needs = task, rows, needs
        self._effort = effort = EFFORTS[task.effort]
        self._layout = layout = Layout.of(task.scaled)
        self._problem = problem = layout.kernel_stack(rows, needs)
        self._units, self._x, self._duals = stored_fields(problem)
        fitted, trials, size = fit_effort(effort, layout, problem), len(rows), self._duals.stop

        gains = unit_power_gains(problem)
        needs_covers = coverage_matters(gains, problem.k)
        if needs_covers.any():
            amplitudes = np.sqrt(gains) / problem.need[:, None]
            gains = cover_gains(amplitudes, layout.blocks_in_use == problem.k)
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
        points = self._embedded(*self._on_antennas(np.array([[each.best for each in moments]])))[0]
        iterations, score = 0, -1.0
        for moment, x in zip(moments, points, strict=True):
            w = None
            if moment.best[SCORE] > score and np.isfinite(x).all():
                w, score = (
                    fill_budget(scaled.problem.power, scaled.beamformer(x)),
                    moment.best[SCORE],
                )
            since = moment.iterations - iterations
            record_trace(scaled.problem, w, since, seconds_ago=now - moment.time)
            iterations = moment.iterations

    def polished(self) -> FoundStack:
        """Each trial's incumbents, and last the best of its finalists after polishing."""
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
        result = polish_stack(
            rows.transpose(0, 2, 3, 1),
            self._needs[trials],
            self._layout.blocks_of(antennas),
            x,
            user_weights(duals, self._needs.shape[1]).astype(np.float64),
            max_iterations=effort.polish_iterations,
        )
        values = np.full(is_finalist.shape, -np.inf)
        values[is_finalist] = result.value
        first_finalists = np.searchsorted(trials, every_trial[:, 0])
        best = first_finalists + values.argmax(axis=1)

        counts = states["incumbents"][:, None]
        incumbents = memory.incumbents[every_trial, np.minimum(np.arange(counts.max()), counts - 1)]
        earlier_antennas, earlier_x = self._on_antennas(incumbents)
        points = self._embedded(
            np.concatenate([earlier_antennas, antennas[best, None]], axis=1),
            np.concatenate([earlier_x, result.x[best, None]], axis=1),
        )
        iterations = states["iterations"] + np.add.reduceat(result.iterations, first_finalists)
        return FoundStack(points, result.converged[best], iterations, states["starts"])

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

    def _embedded(self, antennas: IntArray, x: ComplexArray) -> ComplexArray:
        points = np.zeros((*x.shape[:2], self._rows.shape[-1] + 1), np.complex128)
        trials, places = np.arange(len(x))[:, None, None], np.arange(x.shape[1])[:, None]
        points[trials, places, antennas] = x  # The padding goes to the extra last entry.
        return points[..., :-1]
