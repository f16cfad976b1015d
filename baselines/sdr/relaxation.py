"""The relaxed problem in W = w wᴴ, with or without the sparsity penalty, on any of its solvers."""

from time import perf_counter

import cvxpy as cp

from baselines.modelling import Run
from baselines.sdr.backends import FAST, Backends
from baselines.sdr.conic_relaxation import ConicRelaxation
from fastsolvers import PerAntennaPower, Problem
from fastsolvers.core import ComplexArray, FloatArray
from fastsolvers.relaxation import FastRelaxation, unit_rows

_CLARABEL_UP_TO = 6  # beyond that SCS, warm-started, is the faster


class Relaxation:
    """One problem's relaxation. Each w_n is measured in its budget's amplitude.

    SNRs are measured in the weakest user's squared channel norm, so that λ has no units.
    """

    def __init__(self, problem: Problem, solver: str | None, backends: Backends) -> None:
        self.users, self.n = problem.H.shape
        self.unit = problem.power.amplitudes(self.n)
        self.per_antenna = isinstance(problem.power, PerAntennaPower)
        self.rows, self.shares = unit_rows(problem.whitened * self.unit)
        self.trace = float(problem.rf_chains) if self.per_antenna else 1.0
        self._solver = solver or ("CLARABEL" if self.n <= _CLARABEL_UP_TO else "SCS")
        kind = FastRelaxation if solver == FAST else ConicRelaxation
        self._model = kind(self.rows, self.shares, self.per_antenna, self.trace)
        self._backends = backends

    def solve(self, penalty: FloatArray | None = None) -> ComplexArray:
        """The optimal W under the N × N `penalty`, or of the plain relaxation without one."""
        return self._backends.run(
            self._solver, self.n, self.users, lambda solver: self._solve_on(solver, penalty)
        )

    def _solve_on(self, solver: str, penalty: FloatArray | None) -> tuple[ComplexArray, Run]:
        if isinstance(model := self._model, ConicRelaxation):
            return model.solve(solver, penalty)
        started, iterations, unfinished = perf_counter(), model.iterations, model.unfinished
        W = model.solve(penalty)
        status = cp.USER_LIMIT if model.unfinished > unfinished else cp.OPTIMAL
        return W, Run(perf_counter() - started, model.iterations - iterations, status)
