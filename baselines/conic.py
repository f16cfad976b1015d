"""The SCA subproblem in CVXPY."""

from dataclasses import dataclass, field, replace
from functools import lru_cache
from threading import get_ident
from time import perf_counter
from typing import Any, ClassVar

import cvxpy as cp
import numpy as np

from baselines.groups.cones import group_model
from baselines.modelling import IterationLimit, installed_solver, run_model
from fastsolvers import PerAntennaPower, SolverFailure, Subproblem, SubproblemResult
from fastsolvers.core import ComplexArray, FloatArray, GroupSubproblem, certify, positive_number


class _Model:
    """Minimise s + penaltyᵀt with A x + b ≤ s · slack, |x_n| ≤ t_n and x in the unit budget."""

    def __init__(self, users: int, antennas: int, per_antenna: bool) -> None:
        self.A, self.b = cp.Parameter((users, 2 * antennas)), cp.Parameter(users)
        self.slack, self.penalty = cp.Parameter(users), cp.Parameter(antennas)
        self.x, t, s = cp.Variable(2 * antennas), cp.Variable(antennas), cp.Variable()
        self.rows = self.A @ self.x + self.b <= s * self.slack
        sizes = cp.SOC(t, cp.reshape(self.x, (2, antennas), order="C"), axis=0)
        budget = t <= 1 if per_antenna else cp.SOC(cp.Constant(1.0), t)
        self.problem = cp.Problem(cp.Minimize(s + self.penalty @ t), [self.rows, sizes, budget])
        self.last_dual: FloatArray | None = None

    def pose(self, subproblem: Subproblem) -> FloatArray:
        """Set the parameters. Returns user weights to fall back on."""
        self._unit = subproblem.power.amplitudes(subproblem.G.shape[1])
        G = subproblem.G * self._unit
        norms = np.linalg.norm(G, axis=1)
        self._scale = scale = norms[norms > 0].min() if norms.any() else 1.0
        self._norms = norms = np.maximum(norms, scale)
        self.A.value = np.hstack([G.real, -G.imag]) / norms[:, None]
        self.b.value, self.slack.value = subproblem.b / norms, scale / norms
        # Past its column's largest entry, a penalty already holds an antenna at zero.
        enough = 2 * np.abs(G).max(axis=0) + scale
        self.penalty.value = np.minimum(subproblem.penalty * self._unit, enough) / scale
        return scale / norms

    def answer(self) -> tuple[ComplexArray, FloatArray]:
        """w, and the user weights."""
        real, imag = np.split(np.asarray(self.x.value), 2)
        dual = np.ravel(self.rows.dual_value) * self._scale / self._norms
        return self._unit * (real + 1j * imag), dual


@lru_cache(maxsize=8)
def _model(users: int, antennas: int, per_antenna: bool, solver: str, thread: int) -> _Model:
    """CVXPY compiles a model for one solver, and two threads cannot share its parameters."""
    return _Model(users, antennas, per_antenna)


@dataclass(frozen=True)
class Conic:
    """Solve the subproblem as a second-order cone programme, with any solver that CVXPY has.

    The model is compiled once for a shape, up to about N=400 at M=50, and each row is rescaled to
    norm 1. As for every subsolver, "converged" means that our own certificate closed to `tol`.
    Clarabel runs at its defaults and SCS at a hundredth of `tol`, unless `options`, which go to the
    solver, say otherwise. It serves several groups too.
    """

    solver: str = "CLARABEL"
    tol: float = 1e-5
    options: dict[str, Any] = field(default_factory=dict, hash=False)
    serves_groups: ClassVar[bool] = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "solver", installed_solver(self.solver))
        positive_number("tol", self.tol)

    def solve(self, subproblem: Subproblem | GroupSubproblem) -> SubproblemResult:
        started = perf_counter()
        model: Any
        if isinstance(subproblem, GroupSubproblem):
            model = group_model(subproblem, self.solver)
        else:
            users, antennas = subproblem.G.shape
            per_antenna = isinstance(subproblem.power, PerAntennaPower)
            model = _model(users, antennas, per_antenna, self.solver, get_ident())
        even = model.pose(subproblem)

        # Only a chain of our own solves is warm-started, so that no run depends on an earlier one.
        chained = subproblem.dual_start is not None and subproblem.dual_start is model.last_dual
        options, model.last_dual = self._options(), None
        try:
            run = run_model(model.problem, self.solver, chained and self.solver == "SCS", options)
        except IterationLimit:
            steps = options.get("max_iters", 0)
            return certify(subproblem, subproblem.start, even, steps, self.tol, "max_iterations")
        w, dual = model.answer()
        if run.status == cp.USER_LIMIT and not dual.max() > 0:
            dual = even
        if not (np.isfinite(w).all() and np.isfinite(dual).all() and dual.max() > 0):
            raise SolverFailure(f"{self.solver} returned no usable point; try another solver")
        model.last_dual = dual
        otherwise = "max_iterations" if run.status == cp.USER_LIMIT else "stalled"
        return replace(
            certify(subproblem, w, dual, run.iterations, self.tol, otherwise),
            solve_seconds=run.solve_seconds,
            modelling_seconds=max(perf_counter() - started - run.solve_seconds, 0.0),
        )

    def _options(self) -> dict[str, Any]:
        accuracy = self.tol / 100
        ours: dict[str, Any] = {}
        if self.solver == "SCS":
            ours = {"eps_abs": accuracy, "eps_rel": accuracy}
        elif self.solver == "CLARABEL" and accuracy < 1e-8:
            ours = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), accuracy)
        return ours | self.options
