"""Subproblems taken along real SCA runs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from comparison.channels.models import draw_channel
from fastsolvers import PerAntennaPower, PrimalDual, Problem, Subproblem, SumPower, linearize
from fastsolvers.core import ComplexArray, starting_point
from fastsolvers.sca.descent import Descents, active_antennas

# λ as a multiple of the value at which SCA collapses to w = 0.
_PENALTY_LEVELS = (0.0, 0.5, 0.97, 1.5)
_SCA_STEPS = 15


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


def sca_run(problem: Problem, penalty: float, seed: int = 0, name: str = "") -> list[Case]:
    """Every subproblem of one SCA descent from the seed's starting point."""
    descents = Descents(PrimalDual(), max_steps=1, tol=1e-4)
    w, cases = starting_point(problem, seed), []
    for step in range(_SCA_STEPS):
        cases.append(Case(f"{name}, step {step + 1}", problem, w, penalty, w))
        w, status = descents.descend(problem, w, penalty)
        if status != "max_iterations":
            break
    return cases


def collapse_penalty(problem: Problem, seed: int = 0) -> float:
    """To 1 %, the λ past which SCA from the seed's starting point leaves no antenna active."""
    descents, start = Descents(PrimalDual(), _SCA_STEPS, 1e-4), starting_point(problem, seed)
    # No antenna can pull harder than this at the start.
    high = float(np.abs(linearize(problem, start).G).max())
    low = high * 1e-18
    while high > 1.01 * low:
        middle = float(np.sqrt(low) * np.sqrt(high))
        w, _ = descents.descend(problem, start, middle)
        low, high = (middle, high) if active_antennas(problem, w).size else (low, middle)
    return high


def cases_of(problem: Problem, seed: int = 0, name: str = "channel") -> list[Case]:
    """For λ from 0 to past collapse: a run's first and last step, and one from a random start."""
    collapse, cases = collapse_penalty(problem, seed), []
    for level in _PENALTY_LEVELS:
        run = sca_run(problem, level * collapse, seed, f"{name}, λ = {level:g} × collapse")
        middle = run[len(run) // 2]
        elsewhere = starting_point(problem, seed + 1)
        cases += [run[0], replace(middle, label=f"{middle.label}, random start", start=elsewhere)]
        cases += run[1:][-1:]
    return cases


def built_in_cases(seed: int = 0) -> list[Case]:
    """Both budgets, unequal budgets and noise, near and far users, N < M and N > M."""
    return [case for name, problem in _problems(seed) for case in cases_of(problem, seed, name)]


def _problems(seed: int) -> Iterator[tuple[str, Problem]]:
    rng = np.random.default_rng([seed, 2])
    yield "N=10 M=50 sum power", Problem(draw_channel(10, 50, seed=seed), SumPower(10))
    yield "N=100 M=30 per antenna", Problem(draw_channel(100, 30, seed=seed), PerAntennaPower(0.5))
    limits, noise = rng.uniform(0.2, 2, 12), rng.uniform(0.5, 2, 24)
    H = draw_channel(12, 24, "rayleigh", seed)
    yield "N=12 M=24 unequal", Problem(H, PerAntennaPower(limits), noise=noise)
    H = 1e-6 * np.logspace(0, -1.5, 12)[:, None] * draw_channel(32, 12, "rayleigh", seed)
    yield "N=32 M=12 near and far", Problem(H, SumPower(2), noise=1e-13)
