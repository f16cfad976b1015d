"""The tuned subsolvers within whole SCA runs, and what decides their number of iterations."""

from dataclasses import dataclass, field
from time import perf_counter
from typing import Any

import numpy as np

from comparison.benchmarks.results import Results
from comparison.channels.models import draw_channel
from comparison.methods import build_subsolver, warm_up
from comparison.validation.solvers import TUNED
from fastsolvers import (
    SCA,
    Bisection,
    PerAntennaPower,
    PrimalDual,
    Problem,
    Rescaled,
    Subproblem,
    SubproblemResult,
    Subsolver,
    solve,
    watch_progress,
)
from fastsolvers.core import report_progress

# N, M, K and the selection rule.
_RUNS = ((200, 50, 25, Bisection), (1000, 200, 100, Rescaled), (64, 1000, 16, Rescaled))
_CHANNELS = 3
_SAMPLE_EVERY = 11  # subproblems; prime, so that it falls on every step of a descent alike
_ACTIVE_SET_TOL = 1e-9


@dataclass
class _Timed:
    """A subsolver that keeps each solve's time and iterations, and a sample of the subproblems."""

    subsolver: Subsolver
    seconds: list[float] = field(default_factory=list)
    iterations: list[int] = field(default_factory=list)
    sample: list[Subproblem] = field(default_factory=list)

    def solve(self, subproblem: Subproblem) -> SubproblemResult:
        if len(self.seconds) % _SAMPLE_EVERY == 0:
            self.sample.append(subproblem)
        started = perf_counter()
        result = self.subsolver.solve(subproblem)
        self.seconds.append(perf_counter() - started)
        self.iterations.append(result.iterations)
        return result


def sca_runs(seed: int, quick: bool) -> list[Results]:
    """The part `sca`: mean times where each solve is warm-started, and the optimum's active set."""
    runs = _RUNS[: 1 if quick else None]
    seeds = range(seed, seed + (1 if quick else _CHANNELS))
    speed, active = [], []
    for done, (antennas, users, k, rule) in enumerate(runs):
        report_progress("sizes", done, len(runs))
        heading = {"N": antennas, "M": users, "K": k, "rule": rule.__name__}
        channels = [draw_channel(antennas, users, seed=each) for each in seeds]
        problems = [Problem(H, PerAntennaPower(0.5), k) for H in channels]
        for name in TUNED:
            timed = _Timed(build_subsolver(name))
            warm_up(SCA(timed.subsolver), problems[0])
            with watch_progress(None):
                for problem, each in zip(problems, seeds, strict=True):
                    solve(problem, SCA(timed, rule()), each)
            speed.append({"solver": name} | heading | _means(timed))
            if isinstance(timed.subsolver, PrimalDual):
                active.append(heading | _medians(timed))
    return [
        Results(
            "Subsolvers within an SCA run",
            f"Means over every subproblem of whole runs on {len(seeds)} of the multipath model's "
            "channels, with a power of 0.5 an antenna.",
            speed,
        ),
        Results(
            "What is active at the optimum",
            f"Medians over every {_SAMPLE_EVERY}th subproblem of primal-dual's runs. An active "
            "user has a positive weight. An antenna in use has two free directions, or one at its "
            "limit. The condition number is that of the active users' rows on those directions.",
            active,
        ),
    ]


def _means(timed: _Timed) -> dict[str, Any]:
    return {
        "subproblems": len(timed.seconds),
        "iterations": float(np.mean(timed.iterations)),
        "ms": 1e3 * float(np.mean(timed.seconds)),
    }


def _medians(timed: _Timed) -> dict[str, float]:
    users, directions, condition = np.nanmedian([active_set(each) for each in timed.sample], axis=0)
    return {
        "active users": float(users),
        "free directions": float(directions),
        "condition number": float(condition),
        "iterations": float(np.median(timed.iterations[::_SAMPLE_EVERY])),
    }


def active_set(subproblem: Subproblem) -> tuple[int, int, float]:
    """At the optimum, under per-antenna power: active users, free directions, condition number.

    The rows are scaled as the solvers scale them, and act on changes of the weights that keep
    their sum. With fewer than two active users, or with no antenna in use, there is no condition.
    """
    result = PrimalDual(_ACTIVE_SET_TOL).solve(subproblem)
    assert result.dual is not None
    amplitudes = subproblem.power.amplitudes(len(result.w))
    used = result.w != 0
    inside = np.abs(result.w[used]) < (1 - _ACTIVE_SET_TOL) * amplitudes[used]
    G = subproblem.G[result.dual > _ACTIVE_SET_TOL * result.dual.max()] * amplitudes
    turned = G[:, used] * np.exp(1j * np.angle(result.w[used]))
    rows = np.hstack([turned.imag, turned.real[:, inside]])
    users, directions = rows.shape
    rank = min(users - 1, directions)
    if rank < 1:
        return users, directions, np.nan
    inverse_norms = 1 / np.linalg.norm(G, axis=1)
    rows = rows * inverse_norms[:, None]
    normal = inverse_norms / np.linalg.norm(inverse_norms)
    singular = np.linalg.svd(rows - np.outer(normal, normal @ rows), compute_uv=False)
    return users, directions, float(singular[0] / max(singular[rank - 1], 1e-16 * singular[0]))
