"""What sites and subcarriers cost the default method, beside the plain problem on the same H."""

from functools import partial
from statistics import median
from time import perf_counter
from typing import Any

from comparison.benchmarks.results import Results, median_seconds
from comparison.benchmarks.scaling import peak_bytes
from comparison.channels.models import draw_channel
from comparison.methods import warm_up
from fastsolvers import (
    BranchAndBound,
    Direct,
    PerAntennaPower,
    PerSitePower,
    Problem,
    SumPower,
    solve,
    watch_progress,
)
from fastsolvers.core import Budget, report_progress

# The sites, the antennas of each, M, and the limit on what is chosen.
_SITE_CASES: tuple[tuple[int, int, int, dict[str, int]], ...] = (
    (12, 4, 16, {"active_sites": 3}),
    (24, 2, 24, {"active_sites": 6}),
    (50, 4, 50, {"active_sites": 6}),
    (4, 8, 20, {"rf_chains": 8}),
    (8, 4, 20, {"rf_chains": 32}),
    (25, 8, 50, {"rf_chains": 25}),
)
_SITE_CHANNELS = 5
_SITE_TARGET = 3
_PROOF_SECONDS = 20.0

_BAND_ANTENNAS = 64
_BAND_USERS = 30
_BAND_CHAINS = 8
_BAND_CASES: tuple[tuple[int, str, Budget], ...] = (
    (64, "tapped-delay-line", SumPower(10.0)),
    (64, "weak-echoes", PerAntennaPower(0.5)),
    (64, "tapped-delay-line", PerAntennaPower(0.5)),
    (64, "rayleigh", PerAntennaPower(0.5)),
    (320, "tapped-delay-line", PerAntennaPower(0.5)),
)
_NARROWBAND_SAMPLES = 16
_BAND_TARGET = 2


def site_speed(seed: int, quick: bool) -> list[Results]:
    """The part `sites`: the default method's time, and proofs with whole sites."""
    seeds = range(seed, seed + (1 if quick else _SITE_CHANNELS))
    cases = _SITE_CASES[: 1 if quick else None]
    rows = []
    for done, case in enumerate(cases):
        report_progress("sizes", done, len(cases))
        with watch_progress(None):
            rows.append(_site_row(*case, seeds))
    speed = Results(
        "Sites against per-antenna power",
        f"Medians of the default method's whole solve call, on {len(seeds)} of the sites model's "
        "channels, with a power of 1 a site. The other problem has the same H, each site's power "
        "shared equally among its antennas, and as many antennas in use.",
        rows,
    )
    proofs = Results(
        "Proofs with whole sites",
        f"Branch and bound to 0.01 dB on the same channels, with {_PROOF_SECONDS:g} s for each.",
        [_proof_row(*cases[0], seeds)],
    )
    return [speed, proofs]


def _site_problem(sites: int, size: int, users: int, limit: dict[str, Any], seed: int) -> Problem:
    H = draw_channel(sites * size, users, "sites", seed, sites=sites)
    return Problem(H, PerSitePower(1.0, sites), **limit)


def _site_heading(problem: Problem) -> dict[str, Any]:
    return {
        "sites": problem.blocks.count,
        "N": problem.n_antennas,
        "M": problem.n_users,
        "chosen": f"{problem.max_units} {problem.unit_name}",
    }


def _site_row(
    sites: int, size: int, users: int, limit: dict[str, int], seeds: range
) -> dict[str, Any]:
    with_sites, plain = [], []
    for seed in seeds:
        problem = _site_problem(sites, size, users, limit, seed)
        shared = Problem(problem.H, PerAntennaPower(1 / size), problem.rf_chains)
        with_sites.append(median_seconds(partial(solve, problem), 3))
        plain.append(median_seconds(partial(solve, shared), 3))
    ratios = [ours / other for ours, other in zip(with_sites, plain, strict=True)]
    return _site_heading(problem) | {
        "ms": 1e3 * median(with_sites),
        "per antenna ms": 1e3 * median(plain),
        "times as long": median(ratios),
        "worst": max(ratios),
        "target": _SITE_TARGET,
    }


def _proof_row(
    sites: int, size: int, users: int, limit: dict[str, int], seeds: range
) -> dict[str, Any]:
    method = BranchAndBound(time_limit=_PROOF_SECONDS)
    problems = [_site_problem(sites, size, users, limit, seed) for seed in seeds]
    warm_up(method, problems[0])
    with watch_progress(None):
        proofs = [solve(problem, method) for problem in problems]
    seconds = [each.seconds for each in proofs]
    return _site_heading(problems[0]) | {
        "proven": f"{sum(each.status == 'optimal' for each in proofs)}/{len(proofs)}",
        "median s": median(seconds),
        "longest s": max(seconds),
    }


def band_speed(seed: int, quick: bool) -> Results:
    """The part `band`: one solve for F subcarriers, beside F solves for one."""
    cases = [(4, *case[1:]) for case in _BAND_CASES[:2]] if quick else _BAND_CASES
    rows = []
    for done, case in enumerate(cases):
        report_progress("bands", done, len(cases))
        with watch_progress(None):
            rows.append(_band_row(*case, seed))
    return Results(
        "A band against narrowband solves",
        f"The default method at N={_BAND_ANTENNAS}, M={_BAND_USERS}, K={_BAND_CHAINS}. The "
        f"narrowband time is the mean over up to {_NARROWBAND_SAMPLES} of the subcarriers, times "
        "F. The gain is over choosing the antennas on the last subcarrier, and solving the band on "
        "them. An entry is one of the M·N·F, and memory is the peak during a solve, beyond its "
        "input.",
        rows,
    )


def _band_row(subcarriers: int, model: str, power: Budget, seed: int) -> dict[str, Any]:
    H = draw_channel(_BAND_ANTENNAS, _BAND_USERS, model, seed, subcarriers=subcarriers)
    band = Problem.wideband(H, power, _BAND_CHAINS)
    sampled = range(0, subcarriers, max(1, subcarriers // _NARROWBAND_SAMPLES))
    narrow = [Problem(H[:, f], power, _BAND_CHAINS) for f in sampled]
    each_narrow = median_seconds(lambda: [solve(each) for each in narrow], 1) / len(narrow)
    warm_up(Direct(), band)
    started = perf_counter()
    found = solve(band)
    seconds = perf_counter() - started
    peak = peak_bytes(partial(solve, band))
    antennas = solve(Problem(H[:, -1], power, _BAND_CHAINS)).antennas
    rival = solve(Problem.wideband(H[:, :, antennas], power))
    return {
        "F": subcarriers,
        "model": model,
        "budget": power.kind,
        "s": seconds,
        "F narrowband s": subcarriers * each_narrow,
        "times as long": seconds / (subcarriers * each_narrow),
        "target": _BAND_TARGET,
        "gain dB": found.min_snr_db - rival.min_snr_db,
        "peak MB": peak / 1e6,
        "bytes an entry": peak / H.size,
    }
