"""Recomputing what a subsolver claims, and comparing it with the reference."""

import math
from collections.abc import Collection, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from time import perf_counter

import numpy as np

from comparison.errors import describe_error
from comparison.sweep.running.sandbox import NoAnswer
from comparison.validation.cases import Case
from comparison.validation.contained import Contained
from fastsolvers import Problem, Subsolver
from fastsolvers.core import ComplexArray, FloatArray, report_progress
from fastsolvers.sca.serving import served_by_subsolver

ALLOWED_ERROR = 3  # times the tolerance
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Attempt:
    """One solve. `value` and `load` are recomputed here; the rest is the solver's word."""

    value: float = math.nan
    load: float = math.nan
    claimed_value: float = math.nan
    lower_bound: float = math.nan
    iterations: int = 0
    status: str = "failed"
    seconds: float = math.nan
    failure: str = ""


@dataclass
class Verdict:
    """One solver's results. Errors and gaps are relative, and the largest fault is first."""

    name: str
    errors: list[float] = field(default_factory=list)
    gaps: list[float] = field(default_factory=list)
    attempts: list[Attempt] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    not_served: int = 0  # cases of a kind that the solver does not declare

    @property
    def worst_error(self) -> float:
        return max(map(abs, self.errors), default=math.nan)

    @property
    def worst_gap(self) -> float:
        return max(self.gaps, default=math.nan)

    @property
    def converged(self) -> int:
        return sum(attempt.status == "converged" for attempt in self.attempts)

    def median(self, quantity: str) -> float:
        """The median "iterations" or "seconds" of the solves that returned."""
        values = [getattr(attempt, quantity) for attempt in self.attempts if not attempt.failure]
        return float(np.median(values)) if values else math.nan


def _signals(problem: Problem, w: ComplexArray) -> ComplexArray:
    """Users × subcarriers × rows: what each row of H receives, over the noise amplitude."""
    H = problem.H.reshape(problem.n_users, problem.n_subcarriers, -1, problem.n_antennas)
    signals = np.einsum("mfrn,nf->mfr", H, w.reshape(len(w), -1))
    return signals / np.sqrt(problem.noise)[:, None, None]


def _powers_by(labels: np.ndarray, w: ComplexArray) -> FloatArray:
    powers = np.sum(np.abs(w.reshape(len(w), -1)) ** 2, axis=1)
    return np.bincount(labels, powers).astype(np.float64)


def objective(case: Case, w: ComplexArray) -> float:
    """(21) straight from the channel, sharing no code with the solvers."""
    before, after = _signals(case.problem, case.point), _signals(case.problem, w)
    tangents = np.sum(2 * (before.conj() * after).real - np.abs(before) ** 2, axis=2)
    norms = np.sqrt(_powers_by(case.problem.units.labels, w))
    return float(case.penalty * norms.sum() - tangents.min())


def budget_load(problem: Problem, w: ComplexArray) -> float:
    """The share of its limit that the most loaded block or cap uses."""
    limits = problem.power.block_limits(problem.n_antennas)
    loads = [np.max(_powers_by(problem.blocks.labels, w) / limits)]
    return float(max(loads + [cap.load(w) for cap in problem.caps]))


def relative_to(case: Case, *values: float) -> float:
    """What an error or a gap is divided by."""
    weakest = np.sum(np.abs(_signals(case.problem, case.point)) ** 2, axis=2).min()
    return max(float(weakest), *map(abs, values), np.finfo(float).tiny)


def serves(solver: Subsolver | Contained, case: Case) -> bool:
    """Whether the case is of a kind that the solver declares."""
    return case.problem.features <= served_by_subsolver(solver)


def attempt(solver: Subsolver | Contained, case: Case) -> Attempt:
    """Solve the case cold. The time leaves out modelling."""
    if isinstance(solver, Contained):
        try:
            return solver.apply(attempt, case)
        except NoAnswer as error:
            return Attempt(failure=str(error))
    subproblem = case.subproblem()
    try:
        started = perf_counter()
        result = solver.solve(subproblem)
        seconds = perf_counter() - started
        w = np.asarray(result.w, dtype=np.complex128)
        if w.shape != case.point.shape or not np.isfinite(w).all():
            return Attempt(failure=f"w is not {case.point.size} finite numbers")
        return Attempt(
            objective(case, w),
            budget_load(case.problem, w),
            float(result.value),
            float(result.lower_bound),
            int(result.iterations),
            str(result.status),
            getattr(result, "solve_seconds", None) or seconds,
        )
    except (Exception, SystemExit) as error:  # a user's solver can raise anything
        return Attempt(failure=describe_error(error))


def validate(
    cases: Sequence[Case],
    solvers: Mapping[str, Subsolver | Contained],
    reference: str,
    tol: float = 1e-5,
    strides: Mapping[str, int] | None = None,
    may_give_up: Collection[str] = (),
) -> list[Verdict]:
    """Judge every solver against the one named `reference`.

    Where the reference does not converge, the best feasible value of any solver stands in. A slow
    solver with a stride of n takes every nth case. For the solvers in `may_give_up`, a miss that
    they admit to is no fault. A solver takes only the kinds of case that it serves.
    """
    verdicts = [Verdict(name) for name in solvers]
    found: dict[str, list[tuple[float, str]]] = {name: [] for name in solvers}
    with ExitStack() as processes:
        for solver in solvers.values():
            if isinstance(solver, Contained):
                processes.callback(solver.close)
            for case in [case for case in cases if serves(solver, case)][:1]:
                attempt(solver, case)  # compiles, untimed
        for index, case in enumerate(cases):
            taking_part = []
            for verdict in verdicts:
                if not serves(solvers[verdict.name], case):
                    verdict.not_served += 1
                elif index % (strides or {}).get(verdict.name, 1) == 0:
                    taking_part.append(verdict)
            attempts = {v.name: attempt(solvers[v.name], case) for v in taking_part}
            feasible = [a.value for a in attempts.values() if a.load <= 1 + _ROUNDING]
            best = min(feasible, default=math.inf)
            theirs = attempts[reference]
            optimum = theirs.value if theirs.status == "converged" else best
            for verdict in taking_part:
                made = attempts[verdict.name]
                faults = _record(verdict, case, made, optimum, best, tol)
                if made.status == "converged" or verdict.name not in may_give_up:
                    found[verdict.name] += [(n, f"{case.label}: {text}") for n, text in faults]
            report_progress("subproblems", index + 1, len(cases))
    for verdict in verdicts:
        verdict.faults = [text for _, text in sorted(found[verdict.name], key=lambda f: -f[0])]
    return verdicts


def _record(
    verdict: Verdict, case: Case, made: Attempt, optimum: float, best: float, tol: float
) -> list[tuple[float, str]]:
    """Add the attempt to the verdict's figures, and return the size and text of each fault."""
    verdict.attempts.append(made)
    if made.failure:
        return [(math.inf, made.failure)]
    scale = relative_to(case, optimum)
    error = (made.value - optimum) / scale
    gap = math.inf
    if math.isfinite(made.lower_bound):
        gap = (made.value - made.lower_bound) / relative_to(case, made.value, made.lower_bound)
    misreported = abs(made.claimed_value - made.value) / relative_to(case, made.value)
    bound_excess = (made.lower_bound - best) / scale
    value_excess = (made.value - best) / scale
    verdict.errors.append(error)
    verdict.gaps.append(gap)
    faults = []
    if made.load > 1 + _ROUNDING:
        faults.append(
            (
                made.load - 1,
                f"w uses {made.load:.9g} times the budget" + " or a cap" * bool(case.problem.caps),
            )
        )
    if value_excess > ALLOWED_ERROR * tol:
        faults.append((value_excess, f"its objective is {value_excess:.1e} above the optimum"))
    if not misreported <= tol / 10:
        size = math.inf if math.isnan(misreported) else misreported
        faults.append((size, f"the value it reports is off by {misreported:.1e}"))
    if bound_excess > _ROUNDING:
        text = f"false certificate: lower_bound is {bound_excess:.1e} above a feasible value"
        faults.append((bound_excess, text))
    if made.status == "converged" and gap > tol + _ROUNDING:
        faults.append((gap, f"it says converged, but its gap is {gap:.1e}"))
    return faults
