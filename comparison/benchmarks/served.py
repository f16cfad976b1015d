"""What a count of served users costs the default method, and what the usual rules lose."""

from functools import partial
from statistics import mean, median
from typing import Any

from comparison.benchmarks.results import Results, median_seconds
from comparison.channels.models import draw_channel
from fastsolvers import (
    Deflation,
    PerAntennaPower,
    Problem,
    StrongestUsers,
    SumPower,
    most_users,
    solve,
    watch_progress,
)
from fastsolvers.core import Budget, report_progress

# The model, N, M, L, K and the budget.
_CASES: tuple[tuple[str, int, int, int, int, Budget], ...] = (
    ("rayleigh", 6, 100, 50, 6, SumPower(1.0)),
    ("rayleigh", 16, 200, 190, 16, SumPower(1.0)),
    ("multipath", 64, 100, 95, 8, PerAntennaPower(1.0)),
    ("distributed", 32, 40, 36, 4, PerAntennaPower(1.0)),
)
_CHANNELS = 5
_TARGETS_DB = (-4, 0, 4)
_CHANNELS_FOR_A_TARGET = 40


def served_speed(seed: int, quick: bool) -> list[Results]:
    """The part `served`: the search for a given count, and `most_users`."""
    seeds = range(seed, seed + (1 if quick else _CHANNELS))
    more_seeds = range(seed, seed + (2 if quick else _CHANNELS_FOR_A_TARGET))
    cases, rows = _CASES[: 1 if quick else None], []
    for done, case in enumerate(cases):
        report_progress("sizes", done, len(cases))
        with watch_progress(None):
            rows.append(_count_row(*case, seeds))
    with watch_progress(None):
        target_rows = [_target_row(target_db, more_seeds) for target_db in _TARGETS_DB]
    return [
        Results(
            "The best L of M users",
            f"The default method on {len(seeds)} channels: its median time, and that over its time "
            "for all users. The losses are means, of the two rules around the default method.",
            rows,
        ),
        Results(
            "The most users at a target",
            f"The mean count and the median time on {len(more_seeds)} Rayleigh channels with N=6, "
            "M=60 and a sum power of 1.",
            target_rows,
        ),
    ]


def _count_row(
    model: str, n: int, users: int, served: int, k: int, power: Budget, seeds: range
) -> dict[str, Any]:
    seconds, ratios, strongest, deflation = [], [], [], []
    for seed in seeds:
        everyone = Problem(draw_channel(n, users, model, seed), power, k)
        problem = everyone.replace(served_users=served)
        seconds.append(median_seconds(partial(solve, problem), 1))
        ratios.append(seconds[-1] / median_seconds(partial(solve, everyone), 1))
        ours = solve(problem).min_snr_db
        strongest.append(ours - solve(problem, StrongestUsers()).min_snr_db)
        deflation.append(ours - solve(problem, Deflation()).min_snr_db)
    return {"model": model, "N": n, "M": users, "L": served, "K": k} | {
        "ms": 1e3 * median(seconds),
        "times as long": median(ratios),
        "strongest-users' loss dB": mean(strongest),
        "deflation's loss dB": mean(deflation),
    }


def _target_row(target_db: int, seeds: range) -> dict[str, Any]:
    problems = [Problem(draw_channel(6, 60, "rayleigh", seed), SumPower(1.0)) for seed in seeds]
    answers = [most_users(problem, target_db) for problem in problems]
    return {
        "target dB": target_db,
        "users served": mean(float(len(answer.served)) for answer in answers),
        "ms": 1e3 * median(answer.seconds for answer in answers),
    }
