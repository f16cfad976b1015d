"""The relaxed problem in W = w wᴴ, with or without the sparsity penalty, on any of its solvers."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from baselines.modelling import Run
from baselines.sdr.backends import FAST, Backends
from baselines.sdr.conic_relaxation import ConicRelaxation
from baselines.sdr.randomization import best_candidate, factor
from fastsolvers import Problem
from fastsolvers.core import ComplexArray, FloatArray, Scaled, fill_budget, is_tracing, record_trace
from fastsolvers.relaxation import FastRelaxation, LiftedBudget, gains

_CLARABEL_UP_TO = 6  # beyond that SCS, warm-started, is the faster


class Relaxed(NamedTuple):
    """The plain relaxation's answer, with a limit of 1 on each block."""

    matrices: ComplexArray  # groups × antennas × antennas
    value: float  # their weakest SNR or SINR
    best_candidate: Callable[[int, int], ComplexArray]  # of a number of draws, with a seed


class Relaxation:
    """One group's relaxation, with a limit of 1 on each block. Every user must hear some antenna.

    SNRs are measured in the weakest user's squared channel norm, so that λ has no units.
    Selection may ask for a lower `trace` than the budget's.
    """

    def __init__(
        self,
        problem: Problem,
        solver: str | None,
        backends: Backends,
        *,
        trace: float | None = None,
    ) -> None:
        self._scaled = scaled = Scaled.of(problem)
        budget = LiftedBudget.of(scaled)
        self.budget = replace(budget, trace=trace or budget.trace)
        self._solver = solver or ("CLARABEL" if problem.n_antennas <= _CLARABEL_UP_TO else "SCS")
        kind = FastRelaxation if solver == FAST else ConicRelaxation
        # These are `scaled.rows` and `scaled.needs`², but for the last bit. Selection by SCS can
        # turn on that bit, and this order of operations gives stored runs their own answers.
        norms = np.linalg.norm(scaled.channel, axis=(1, 2))
        rows = scaled.channel / norms[:, None, None]
        self._model = kind(rows, (norms.min() / norms) ** 2, self.budget)
        self._backends = backends

    def solve(self, penalty: FloatArray | None = None) -> ComplexArray:
        """The optimal W under the units × units `penalty`, or of the plain relaxation."""
        users, _, n = self._scaled.rows.shape
        before = self._backends.iterations
        W = self._backends.run(self._solver, n, users, partial(self._solve_on, penalty))
        if is_tracing():
            problem, principal = self._scaled.problem, self._scaled.beamformer(factor(W)[:, 0])
            w = fill_budget(problem.power, principal)
            record_trace(problem, w, self._backends.iterations - before)
        return W

    def plain(self) -> Relaxed:
        H, blocks = self._scaled.channel, self.budget.blocks
        W = self.solve()
        value = gains(H, W).min() / blocks.sums(np.diag(W).real).max()
        return Relaxed(W[None], float(value), partial(best_candidate, W, H, blocks))

    def _solve_on(self, penalty: FloatArray | None, solver: str) -> tuple[ComplexArray, Run]:
        if isinstance(model := self._model, ConicRelaxation):
            return model.solve(solver, penalty)
        started = perf_counter()
        iterations, unfinished = model.iterations, model.unfinished
        W = model.solve(penalty)
        status = cp.USER_LIMIT if model.unfinished > unfinished else cp.OPTIMAL
        return W, Run(perf_counter() - started, model.iterations - iterations, status)
