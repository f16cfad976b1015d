"""The relaxation of Karipidis, Sidiropoulos and Luo: one matrix a group, and a search on the level.

It is posed in its dual form, so that one solve gives both the matrices and a certificate.
"""

import math
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

from baselines.modelling import Run, run_model
from baselines.sdr import lifting
from baselines.sdr.backends import Backends
from fastsolvers import Problem, SolverFailure
from fastsolvers.core import ComplexArray, FloatArray, GroupLifted, report_progress, starting_point

_CLARABEL_UP_TO = 12
_SCS_SELECTING, _SCS_FINAL = 1e-3, 1e-5
_SCS_MOST_SELECTING, _SCS_MOST_FINAL = 1500, 5000  # iterations
_CLOSE, _MAX_LEVELS = 2e-4, 20


@dataclass(frozen=True, eq=False)
class _Answer:
    """At one level: the matrices, the least margin that they leave, and the multipliers."""

    W: ComplexArray
    margin: float  # below 1 if the level is out of reach
    y: FloatArray
    d: FloatArray
    Z: ComplexArray | None


class GroupRelaxation:
    """One problem's relaxation, with the `n`, `trace` and `solve` that `select_antennas` needs."""

    def __init__(
        self,
        problem: Problem,
        solver: str | None,
        backends: Backends,
        options: dict[str, Any] | None = None,
    ) -> None:
        self.lifted = GroupLifted.of(problem)
        self.n, self.trace = problem.n_antennas, self.lifted.total
        self._first = solver or ("CLARABEL" if self.n <= _CLARABEL_UP_TO else "SCS")
        self._backends, self._options = backends, options or {}
        self._models: dict[tuple[str, bool], _Model] = {}
        self._level = problem.min_snr(starting_point(problem, 0)) or self.lifted.alone

    def solve(self, penalty: FloatArray | None = None) -> ComplexArray:
        """Σ_g |W_g| under an N × N penalty on it. The level follows what the last solve reached."""
        W = self._at(self._level, penalty).W
        reached = self._reached(W)
        self._level = math.sqrt(self._level * max(reached, self._level / 16))
        return np.abs(W).sum(axis=0).astype(np.complex128)

    def optimum(self) -> tuple[ComplexArray, float]:
        """The best matrices, and a certified bound on their level.

        Each solve brackets the optimum. Secant steps take the place of bisection's where they can.
        """
        low, high, bound = 0.0, self.lifted.alone, self.lifted.alone
        level, best, last = min(self._level, high), None, None
        for done in range(_MAX_LEVELS):
            report_progress("levels of the relaxation", done)
            found = self._at(level, None)
            bound = min(bound, self.lifted.certify(level, found.y, found.d, found.Z))
            reached = self._reached(found.W)
            if best is None or reached > best[0]:
                best = (reached, found.W)
            low, high = (level, min(high, bound)) if found.margin >= 1 else (low, min(level, bound))
            low = max(low, min(reached, high))
            if (
                bound <= low * (1 + _CLOSE)
                or abs(found.margin - 1) <= _CLOSE / 2
                or (done and high <= low * (1 + _CLOSE / 10))
            ):
                break
            here, guess = (1 / level, found.margin - 1), high
            if last is not None and here[1] != last[1]:  # the margin is nearly linear in 1/level
                inverse = here[0] - here[1] * (here[0] - last[0]) / (here[1] - last[1])
                guess = 1 / inverse if inverse > 0 else math.inf
            if not low < guess <= high or guess == level:
                guess = math.sqrt(low * high) if low > 1e-3 * high else high / 30
            level, last = guess, here
        assert best is not None
        return best[1], bound

    def _reached(self, W: ComplexArray) -> float:
        """The weakest relaxed SINR."""
        lifted = self.lifted
        gains = np.maximum(((lifted.rows @ W) * lifted.rows.conj()).real.sum(axis=2), 0)
        own = lifted.signs(1.0) > 0
        signal, interference = (gains * own).sum(axis=0), (gains * ~own).sum(axis=0)
        return float(np.min(signal / lifted.demands / (interference + lifted.noise)))

    def _at(self, level: float, penalty: FloatArray | None) -> _Answer:
        def solve_on(solver: str) -> tuple[_Answer, Run]:
            key = solver, penalty is not None
            warm = key in self._models and solver == "SCS"
            if key not in self._models:
                self._models[key] = _Model(self.lifted, penalty is not None)
            model, options = self._models[key], {}
            if solver == "SCS":
                accuracy = _SCS_FINAL if penalty is None else _SCS_SELECTING
                cap = _SCS_MOST_FINAL if penalty is None else _SCS_MOST_SELECTING
                options = {"eps_abs": accuracy, "eps_rel": accuracy, "max_iters": cap}
            model.pose(level, penalty)
            given = self._options if solver == self._first else {}
            run = run_model(model.problem, solver, warm, options | given)
            return model.answer(), run

        users = len(self.lifted.rows) * self.lifted.n_groups
        return self._backends.run(self._first, self.n, users, solve_on)


class _Model:
    """The dual of: maximise the margin, with every user's condition at margin · level · noise."""

    def __init__(self, lifted: GroupLifted, sparse: bool) -> None:
        (users, n), count, k = lifted.rows.shape, lifted.n_groups, lifted.k
        self._lifted, self._n = lifted, n
        self._signs, self._penalty = cp.Parameter((count, users)), cp.Parameter(n * (n + 1) // 2)
        # Under a penalty the trace is fixed, or W would collapse to zero: its price is then free.
        self._y, top = cp.Variable(users, nonneg=True), cp.Variable(nonneg=not sparse)
        self._d = cp.Variable(n, nonneg=True) if lifted.per_antenna else cp.Constant(np.zeros(n))
        self._z = [cp.Variable(n * n - n) for _ in range(count)] if k < n else []
        products = lifting.outer_products(lifted.rows).T
        self._cones = []
        constraints = [(lifted.noise / lifted.noise.max()) @ self._y == n]  # entries near 1
        off: cp.Expression
        for g in range(count):
            diagonal, off = top * np.ones(n) + self._d, cp.Constant(np.zeros(n * n - n))
            if sparse:
                diagonal, off, sizes = diagonal + self._penalty[:n], self._z[g], self._penalty[n:]
            elif k < n:  # the best Z has ρ on its diagonal
                rho = cp.Variable(nonneg=True)
                diagonal, off, sizes = (
                    diagonal - (k - 1) * rho,
                    self._z[g],
                    rho * np.ones(n * (n - 1) // 2),
                )
            slack = cp.hstack([diagonal, off]) if n > 1 else diagonal
            if k < n:
                constraints.append(lifting.off_diagonal_within(slack, n, sizes))
            weighted = products @ cp.multiply(self._signs[g], self._y)
            self._cones.append(lifting.semidefinite(slack - weighted, n))
        objective = cp.Minimize(top + cp.sum(self._d) / lifted.total)
        self.problem = cp.Problem(objective, [*constraints, *self._cones])

    def pose(self, level: float, penalty: FloatArray | None) -> None:
        lifted, n = self._lifted, self._n
        # The objective at a margin of 1, and a scale that keeps it near 1.
        self._one = level * lifted.noise.max() * n / lifted.total
        self._scale = float(lifted.demands.min())
        self._signs.value = lifted.signs(level) * self._scale
        if penalty is not None:
            entries = np.concatenate([np.diag(penalty), penalty[np.triu_indices(n, 1)]])
            self._penalty.value = entries * self._one * self._scale

    def answer(self) -> _Answer:
        n, lifted = self._n, self._lifted
        real = np.array([cone.dual_value for cone in self._cones], dtype=float)
        y = np.asarray(self._y.value)
        values = [np.asarray(v.value).ravel() / self._scale for v in (self._d, *self._z)]
        if not all(np.isfinite(part).all() for part in (real, y, *values)):
            raise SolverFailure("the solver returned a point that is not finite")
        W = real[:, :n, :n] + real[:, n:, n:] + 1j * (real[:, n:, :n] - real[:, :n, n:])
        Z = [lifting.to_matrix(np.concatenate([np.zeros(n), z]), n) for z in values[1:]]
        margin = float(self.problem.value) / (self._one * self._scale)
        return _Answer(W * lifted.total, margin, y, values[0], np.array(Z) if Z else None)
