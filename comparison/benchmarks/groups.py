"""Several groups: `direct-fast` against SCA on Clarabel, and how its time and memory grow."""

from functools import partial
from statistics import fmean, median
from typing import Any

import numpy as np

from comparison.benchmarks.results import Results, median_seconds
from comparison.benchmarks.scaling import peak_bytes
from comparison.channels.models import draw_channel
from comparison.methods import build_method, warm_up
from fastsolvers import (
    Direct,
    PerAntennaPower,
    Problem,
    SumPower,
    least_power,
    solve,
    watch_progress,
)
from fastsolvers.core import Budget, Scaled, report_progress
from fastsolvers.direct.groups.candidates import LocalSolver, schedule

_RACES = ((64, 30, 3, SumPower(10.0)), (32, 20, 4, PerAntennaPower(0.5)))
_TARGET_RATIO = 50
_TARGET_GAP_DB = -0.05
_SIZES = ((64, 30, 3), (125, 50, 5), (250, 100, 5), (250, 100, 10), (500, 200, 10))
_SHARPNESS = 50
_STEPS = 200
# N, M, G and K under a sum power, and the SINR in dB that `least_power` is asked for, if it is.
_SELECTIONS: tuple[tuple[int, int, int, int, float | None], ...] = (
    (64, 30, 3, 16, None),
    (32, 8, 8, 12, 10.0),
    (128, 16, 16, 32, 10.0),
)
_SELECTION_POWER = SumPower(100.0)


def groups_speed_and_growth(seed: int, quick: bool) -> list[Results]:
    channels, sizes = (1, _SIZES[:2]) if quick else (9, _SIZES)
    speed = Results(
        "Several groups: direct-fast against sca-clarabel",
        f"All antennas, on {channels} of the multipath model's channels. Both methods are local, "
        "and Clarabel's number of steps varies widely, so times and their ratio are medians. "
        "Clarabel's time is its own, without modelling; direct-fast's is the whole solve call. "
        "Above 0 dB, direct-fast has the better SINR.",
        [_race(n, m, g, power, range(seed, seed + channels)) for n, m, g, power in _RACES],
    )
    growth = Results(
        "Several groups: growth with M·N·G",
        "All antennas, under per-antenna power. An entry is one of the M·N·G. An iteration is one "
        f"evaluation with its gradient, from the difference of ascents of 1 and {_STEPS} steps. "
        "The solve and its memory are direct-fast's, with the refitting of its preconditioner.",
        # Under a sum power the search would shrink N to M, and so hide the growth with N.
        [_growth_row(_problem(*size, PerAntennaPower(0.5), seed), seed) for size in sizes],
    )
    seeds = range(seed, seed + (1 if quick else 5))
    selection = Results(
        "Several groups: the default method, choosing K antennas",
        f"Medians over {len(seeds)} multipath channels, under a sum power of 100.",
        [_selection_row(n, m, g, k, target, seeds) for n, m, g, k, target in _SELECTIONS],
    )
    return [speed, growth, selection]


def _selection_row(
    antennas: int, users: int, groups: int, k: int, target_db: float | None, seeds: range
) -> dict[str, Any]:
    seconds = []
    for done, seed in enumerate(seeds):
        report_progress(f"selection at N={antennas}", done, len(seeds))
        H = draw_channel(antennas, users, seed=seed)
        problem = Problem(H, _SELECTION_POWER, k, groups=groups)
        with watch_progress(None):
            found = solve(problem) if target_db is None else least_power(problem, target_db)
        seconds.append(found.seconds)
    call = "solve" if target_db is None else f"least_power, {target_db:g} dB"
    return {"N": antennas, "M": users, "G": groups, "K": k, "call": call, "s": median(seconds)}


def _problem(antennas: int, users: int, groups: int, power: Budget, seed: int) -> Problem:
    return Problem(draw_channel(antennas, users, seed=seed), power, groups=groups)


def _race(antennas: int, users: int, groups: int, power: Budget, seeds: range) -> dict[str, Any]:
    problems = [_problem(antennas, users, groups, power, seed) for seed in seeds]
    ours, theirs = Direct("fast"), build_method("sca-clarabel", options={"max_threads": 1})
    warm_up(theirs, problems[0])
    our_seconds, their_seconds, gaps = [], [], []
    for done, (problem, seed) in enumerate(zip(problems, seeds, strict=True)):
        report_progress(f"channels at N={antennas}", done, len(problems))
        with watch_progress(None):
            conic = solve(problem, theirs, seed)
            our_seconds.append(median_seconds(partial(solve, problem, ours, seed), 5))
            gaps.append(solve(problem, ours, seed).min_snr_db - conic.min_snr_db)
        assert conic.solve_seconds is not None
        their_seconds.append(conic.solve_seconds)
    return {
        "N": antennas,
        "M": users,
        "G": groups,
        "budget": power.kind,
        "Clarabel s": median(their_seconds),
        "ms": 1e3 * median(our_seconds),
        "times faster": float(np.median(np.divide(their_seconds, our_seconds))),
        "target": _TARGET_RATIO,
        "mean dB": fmean(gaps),
        "worst dB": min(gaps),
        "target dB": _TARGET_GAP_DB,
    }


def _growth_row(problem: Problem, seed: int) -> dict[str, Any]:
    report_progress(f"growth at N={problem.n_antennas}", 0)
    solver, antennas = LocalSolver(Scaled.of(problem)), np.arange(problem.n_antennas)
    start = solver.at(antennas, solver.random_start(antennas, np.random.default_rng(seed)))
    short, long = (
        partial(solver.ascend, start, schedule([_SHARPNESS], steps, tol=0.0))
        for steps in (1, _STEPS)
    )
    extra_seconds = median_seconds(long, 5) - median_seconds(short, 5)
    each = extra_seconds / (long().evaluations - short().evaluations)
    whole, entries = (
        partial(solve, problem, Direct("fast"), seed),
        problem.H.size * problem.n_groups,
    )
    with watch_progress(None):
        seconds, peak = median_seconds(whole, 1), peak_bytes(whole)
    return {
        "N": problem.n_antennas,
        "M": problem.n_users,
        "G": problem.n_groups,
        "µs an iteration": 1e6 * each,
        "ns an entry": 1e9 * each / entries,
        "solve ms": 1e3 * seconds,
        "peak MB": peak / 1e6,
        "bytes an entry": peak / entries,
    }
