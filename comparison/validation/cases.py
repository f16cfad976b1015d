"""Subproblems taken along real SCA runs."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from comparison.channels.models import draw_channel
from comparison.methods import build_subsolver
from comparison.validation.solvers import REFERENCE
from fastsolvers import (
    SCA,
    PerAntennaPower,
    PerSitePower,
    PrimalDual,
    Problem,
    ProtectedReceivers,
    Subproblem,
    SubproblemResult,
    Subsolver,
    SumPower,
    linearize,
    solve,
)
from fastsolvers.core import ComplexArray, served_by, starting_point
from fastsolvers.sca.descent import Descents, active_units

# λ as a multiple of the value at which SCA collapses to w = 0.
_PENALTY_MULTIPLES = (0.0, 0.5, 0.97, 1.5)
_SCA_STEPS = 15
_VANISHED = 1e-100  # An interior-point solver never reaches w = 0, but ends in underflow.


@dataclass(frozen=True, eq=False)
class Case:
    """The subproblem of `problem` about `point`, to be solved from `start`."""

    label: str
    problem: Problem
    point: ComplexArray
    penalty: float
    start: ComplexArray

    def subproblem(self) -> Subproblem:
        """A fresh copy, so that no solver can change what the next one sees."""
        return replace(linearize(self.problem, self.point, self.penalty), start=self.start.copy())


def _subsolver_for(problem: Problem) -> Subsolver:
    """Choose the subsolver whose SCA runs supply the cases."""
    if problem.features <= served_by(PrimalDual()):
        return PrimalDual()
    return build_subsolver(REFERENCE)


def sca_run(problem: Problem, penalty: float, seed: int = 0, name: str = "") -> list[Case]:
    """Every subproblem of one SCA descent from the seed's starting point."""
    descents = Descents(_subsolver_for(problem), max_steps=1, tol=1e-4)
    w = starting_point(problem, seed)
    cases = []
    for step in range(_SCA_STEPS):
        cases.append(Case(f"{name}, step {step + 1}", problem, w, penalty, w))
        w, status = descents.descend(problem, w, penalty)
        if status != "max_iterations" or problem.power.load(w) < _VANISHED:
            break
    return cases


def collapse_penalty(problem: Problem, seed: int = 0) -> float:
    """To 1 %, the λ past which SCA from the seed's starting point leaves no antenna active."""
    descents = Descents(_subsolver_for(problem), _SCA_STEPS, 1e-4)
    start = starting_point(problem, seed)
    # No unit's gradient is longer than this at the start.
    high = float(problem.units.norms(np.abs(linearize(problem, start).G).max(axis=0)).max())
    low = high * 1e-18
    while high > 1.01 * low:
        middle = float(np.sqrt(low) * np.sqrt(high))
        w, _ = descents.descend(problem, start, middle)
        low, high = (middle, high) if active_units(problem, w).size else (low, middle)
    return high


def cases_of(problem: Problem, seed: int = 0, name: str = "channel") -> list[Case]:
    """Take a run's first and last step and a random start, for λ from 0 to where w vanishes."""
    collapse = collapse_penalty(problem, seed)
    cases = []
    for multiple in _PENALTY_MULTIPLES:
        run = sca_run(problem, multiple * collapse, seed, f"{name}, λ = {multiple:g} × collapse")
        middle = run[len(run) // 2]
        elsewhere = starting_point(problem, seed + 1)
        cases += [run[0], replace(middle, label=f"{middle.label}, random start", start=elsewhere)]
        cases += run[1:][-1:]
    return cases


def built_in_cases(seed: int = 0) -> list[Case]:
    """Cover both budgets, unequal budgets and noise, near and far users, N < M and N > M.

    Stored regression baselines count faults on exactly this set, so other kinds are kept apart.
    """
    return [case for name, problem in _problems(seed) for case in cases_of(problem, seed, name)]


def site_and_row_cases(seed: int = 0) -> list[Case]:
    """Unequal sites in any order, with antennas and with whole sites chosen; and several rows."""
    rng = np.random.default_rng([seed, 4])
    sites = rng.permutation(np.repeat(np.arange(8), [1, 2, 2, 3, 3, 4, 4, 5]))
    power = PerSitePower(rng.uniform(0.5, 2, 8), sites)
    H = draw_channel(24, 16, "sites", seed, sites=sites)
    rows = draw_channel(16, 30, "rayleigh", seed).reshape(10, 3, 16)
    problems = {
        "N=24 M=16 site budgets": Problem(H, power),
        "N=24 M=16 whole sites": Problem(H, power, active_sites=3),
        "N=16 M=10 three rows": Problem(rows, PerAntennaPower(0.5)),
    }
    return [case for name, problem in problems.items() for case in cases_of(problem, seed, name)]


def cap_cases(seed: int = 0) -> list[Case]:
    """A loose cap, a tight one and a null; and a second budget."""
    H, G = np.split(draw_channel(12, 11, "rayleigh", seed), [8])
    problems = {
        "N=12 M=8 protected": Problem(
            H, PerAntennaPower(0.5), caps=[ProtectedReceivers(G, [1, 1e-3, 0])]
        ),
        "N=12 M=8 two budgets": Problem(H, SumPower(2), caps=[PerAntennaPower(0.2)]),
    }
    return [case for name, problem in problems.items() for case in cases_of(problem, seed, name)]


def _problems(seed: int) -> Iterator[tuple[str, Problem]]:
    rng = np.random.default_rng([seed, 2])
    yield "N=10 M=50 sum power", Problem(draw_channel(10, 50, seed=seed), SumPower(10))
    yield "N=100 M=30 per antenna", Problem(draw_channel(100, 30, seed=seed), PerAntennaPower(0.5))
    limits, noise = rng.uniform(0.2, 2, 12), rng.uniform(0.5, 2, 24)
    H = draw_channel(12, 24, "rayleigh", seed)
    yield "N=12 M=24 unequal", Problem(H, PerAntennaPower(limits), noise=noise)
    H = 1e-6 * np.logspace(0, -1.5, 12)[:, None] * draw_channel(32, 12, "rayleigh", seed)
    yield "N=32 M=12 near and far", Problem(H, SumPower(2), noise=1e-13)


def massive_problem(antennas: int, users: int, seed: int) -> Problem:
    """The paper's massive setting, with one RF chain for eight antennas."""
    return Problem(draw_channel(antennas, users, seed=seed), PerAntennaPower(0.5), antennas // 8)


@dataclass
class _Recorder:
    problem: Problem
    cases: list[Case] = field(default_factory=list)

    def solve(self, subproblem: Subproblem) -> SubproblemResult:
        if subproblem.start.size == self.problem.n_antennas:  # not the last re-solve on K antennas
            w = subproblem.start
            penalty = subproblem.penalty[0] * self.problem.mean_gain
            self.cases.append(Case(f"subproblem {len(self.cases)}", self.problem, w, penalty, w))
        return PrimalDual().solve(subproblem)


def subproblems_of_a_run(problem: Problem, count: int, seed: int) -> list[Case]:
    """Evenly spaced over a whole run with bisection, so most are near collapse and are hard."""
    recorder = _Recorder(problem)
    solve(problem, SCA(recorder), seed)
    places = np.linspace(0, len(recorder.cases) - 1, count).round().astype(int)
    return [recorder.cases[place] for place in np.unique(places)]
