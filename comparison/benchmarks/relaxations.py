"""Our relaxation solvers beside CVXPY: the upper bound, and SDR."""

from functools import partial
from statistics import fmean, median
from time import perf_counter
from typing import Any

from baselines import sdr_bound
from comparison.benchmarks.results import Extent, Results, median_seconds
from comparison.benchmarks.scaling import peak_bytes
from comparison.benchmarks.speed import clarabel_unit
from comparison.channels.models import draw_channel
from comparison.methods import build_method, warm_up
from comparison.reporting.intervals import mean_interval
from fastsolvers import (
    PerAntennaPower,
    PerSitePower,
    Problem,
    SumPower,
    solve,
    upper_bound,
    watch_progress,
)
from fastsolvers.core import report_progress, to_db

_SUM, _EACH = "sum", "per antenna"
_SLOW_FROM, _CVXPY_UP_TO = 100, 200  # antennas
# N, M, K and the budget; and for SDR the paired channels.
_BOUND_CASES = (
    (10, 50, 5, _SUM),
    (32, 50, 8, _EACH),
    (200, 50, 200, _EACH),
    (200, 50, 25, _EACH),
    (1000, 200, 1000, _SUM),
)
_SDR_CASES = {
    (10, 50, 5, _SUM): 100,
    (32, 50, 8, _EACH): 100,
    (100, 50, 10, _EACH): 10,
    (200, 50, 25, _EACH): 12,
    (300, 50, 30, _EACH): 3,
}
# The model, N, M, the model's options, and what is chosen.
_GAP_CASES: tuple[tuple[str, int, int, dict[str, int], dict[str, int]], ...] = (
    ("sites", 48, 16, {"sites": 12}, {"active_sites": 3}),
    ("sites", 48, 24, {"sites": 24}, {"active_sites": 6}),
    ("sites", 32, 20, {"sites": 4}, {"rf_chains": 8}),
    ("rayleigh", 32, 30, {"receive_antennas": 2}, {"rf_chains": 6}),
    ("rayleigh", 16, 8, {"subcarriers": 8}, {"rf_chains": 16}),
    ("rayleigh", 16, 8, {"subcarriers": 8}, {"rf_chains": 4}),
    ("rayleigh", 64, 30, {"subcarriers": 16}, {"rf_chains": 8}),
)
_GAP_CHANNELS = 3


def _problem(case: tuple[int, int, int, str], seed: int) -> Problem:
    antennas, users, k, budget = case
    power = SumPower(10.0) if budget == _SUM else PerAntennaPower(0.5)
    return Problem(draw_channel(antennas, users, seed=seed), power, k)


def _heading(case: tuple[int, int, int, str]) -> dict[str, Any]:
    return dict(zip(("N", "M", "K", "budget"), case, strict=True))


def _with_cvxpy(antennas: int, extent: Extent) -> bool:
    return antennas < _SLOW_FROM or (extent.slow and antennas <= _CVXPY_UP_TO)


def _usual_trials(antennas: int) -> int:
    return 10 if antennas < _SLOW_FROM else 3


def bound_speed(extent: Extent) -> list[Results]:
    """The part `bound`: its time beside CVXPY's, and how far it lies above an answer."""
    cases = _GAP_CASES[3:5] if extent.quick else _GAP_CASES
    seeds = range(extent.seed, extent.seed + (1 if extent.quick else _GAP_CHANNELS))
    gaps = Results(
        "upper_bound for sites, rows and bands",
        f"Means over {len(seeds)} channels, with a power of 1 for each site or antenna.",
        [_gap_row(*case, seeds) for case in cases],
    )
    return [_beside_sdr_bound(extent), gaps]


def _gap_row(
    model: str, antennas: int, users: int, more: dict[str, Any], limit: dict[str, Any], seeds: range
) -> dict[str, Any]:
    power = PerSitePower(1.0, more["sites"]) if "sites" in more else PerAntennaPower(1.0)
    pose = Problem.wideband if "subcarriers" in more else Problem
    seconds, gaps = [], []
    for done, seed in enumerate(seeds):
        report_progress(f"bounds at N={antennas}", done, len(seeds))
        problem = pose(draw_channel(antennas, users, model, seed, **more), power, **limit)
        with watch_progress(None):
            started = perf_counter()
            bound = upper_bound(problem)
            seconds.append(perf_counter() - started)
            gaps.append(to_db(bound) - solve(problem).min_snr_db)
    ((name, count),) = more.items()
    return {
        "channel": f"{model}, {count} {name.replace('_', ' ')}",
        "N, M": f"{antennas}, {users}",
        "chosen": f"{problem.max_units} {problem.unit_name}",
        "s": fmean(seconds),
        "dB above direct": fmean(gaps),
    }


def _beside_sdr_bound(extent: Extent) -> Results:
    cases, rows = _BOUND_CASES[: 1 if extent.quick else None], []
    sdr_bound(_problem((3, 2, 2, _SUM), 0))  # loads CVXPY's solvers, untimed
    for done, case in enumerate(cases):
        report_progress("bounds", done, len(cases))
        problem = _problem(case, extent.seed)
        with watch_progress(None):
            ours, work = to_db(upper_bound(problem)), partial(upper_bound, problem)
            seconds = median_seconds(work, 3)
            row = _heading(case) | {"upper_bound s": seconds, "peak MB": peak_bytes(work) / 1e6}
            row |= dict.fromkeys(("sdr_bound s", "times faster", "dB above sdr_bound"))
            if _with_cvxpy(problem.n_antennas, extent):
                started = perf_counter()
                row["dB above sdr_bound"] = ours - to_db(sdr_bound(problem))
                row["sdr_bound s"] = perf_counter() - started
                row["times faster"] = row["sdr_bound s"] / seconds
        rows.append(row)
    return Results(
        "upper_bound beside sdr_bound",
        "One multipath channel each. Ours is the median of three calls, and its memory is NumPy's "
        "peak. sdr_bound's time is one call's, with modelling; at N=200 it runs only with --slow.",
        rows,
    )


def sdr_speed(extent: Extent) -> Results:
    unit, rows = clarabel_unit(extent.seed, extent.quick), []
    for case, planned in list(_SDR_CASES.items())[: 1 if extent.quick else None]:
        usual = 2 if extent.quick else planned if extent.slow else _usual_trials(case[0])
        trials = min(planned, extent.trials or usual)
        names = ["sdr-fast", "sdr"] if _with_cvxpy(case[0], extent) else ["sdr-fast"]
        rows.append(_heading(case) | _sdr_row(case, names, trials, extent.seed, unit))
    return Results(
        "sdr-fast beside sdr",
        "Median times of the whole solve call on multipath channels, and the mean paired gap in "
        "SNR with its 95 % interval. The unit is Clarabel's own time for one subproblem at N=200, "
        f"M=50: {1e3 * unit:.1f} ms. At N=100 and 200, sdr runs only with --slow.",
        rows,
    )


def _sdr_row(
    case: tuple[int, int, int, str], names: list[str], trials: int, seed: int, unit: float
) -> dict[str, Any]:
    methods = {name: build_method(name) for name in names}
    seconds: dict[str, list[float]] = {name: [] for name in names}
    snr_db: dict[str, list[float]] = {name: [] for name in names}
    for trial in range(trials):
        report_progress(f"channels at N={case[0]}", trial, trials)
        for name, method in methods.items():
            problem = _problem(case, seed + trial)
            if trial == 0:
                warm_up(method, problem)
            with watch_progress(None):
                found = solve(problem, method, seed + trial)
            seconds[name].append(found.seconds)
            snr_db[name].append(found.min_snr_db)
    row: dict[str, Any] = {"channels": trials}
    for name in ("sdr-fast", "sdr"):
        typical = median(seconds[name]) if name in names else None
        row |= {f"{name} s": typical, f"{name} units": typical and typical / unit}
    row |= dict.fromkeys(("dB above sdr", "± dB"))
    if "sdr" in names:
        gaps = [ours - theirs for ours, theirs in zip(*snr_db.values(), strict=True)]
        row["dB above sdr"] = fmean(gaps)
        if trials > 1:
            row["± dB"] = mean_interval(gaps).high - fmean(gaps)
    return row
