"""What branch and bound proves within a time limit."""

from statistics import median
from typing import Any

from comparison.benchmarks.results import Extent, Results
from comparison.channels.models import draw_channel
from comparison.methods import warm_up
from fastsolvers import (
    BranchAndBound,
    PerAntennaPower,
    Problem,
    Solution,
    SumPower,
    solve,
    watch_progress,
)
from fastsolvers.core import report_progress, to_db

_MAP_ANTENNAS, _MAP_USERS, _MAP_CHAINS = 16, (10, 20, 30, 50, 100), (2, 3, 4, 6, 8, 12, 16)
_SECONDS_EACH = 5.0
_LIMITS_IN_ALL = 9  # no cell begins after this many limits, so the map ends within a minute
_SHARE_TRIALS = 3
_BUDGETS: dict[str, SumPower | PerAntennaPower] = {
    "sum": SumPower(10.0),
    "per antenna": PerAntennaPower(1.0),
}


def _limit(extent: Extent) -> float:
    return extent.seconds_each or (0.2 if extent.quick else _SECONDS_EACH)


def _prove(problem: Problem, extent: Extent) -> Solution:
    method = BranchAndBound(time_limit=_limit(extent))
    warm_up(method, problem)
    with watch_progress(None):
        return solve(problem, method, extent.seed)


def _gap_db(found: Solution) -> float:
    assert found.bound is not None
    return to_db(found.bound) - found.min_snr_db


def proof_map(extent: Extent) -> Results:
    rows: list[dict[str, Any]] = []
    limit, spent, first_failed = _limit(extent), 0.0, max(_MAP_CHAINS) + 1
    for done, users in enumerate(_MAP_USERS):
        report_progress("rows of the map", done, len(_MAP_USERS))
        H = draw_channel(_MAP_ANTENNAS, users, seed=extent.seed)
        rows.append({"M": users} | {f"K={k}": None for k in _MAP_CHAINS})
        for k in _MAP_CHAINS:
            if k >= first_failed or spent > _LIMITS_IN_ALL * limit:
                break
            found = _prove(Problem(H, _BUDGETS["sum"], k), extent)
            spent += found.seconds
            if found.status == "optimal":
                rows[-1][f"K={k}"] = found.seconds
            else:
                rows[-1][f"K={k}"], first_failed = f"({_gap_db(found):.2f} dB)", k
    return Results(
        f"What is proven in {limit:g} s",
        f"Seconds to prove the optimum to 0.01 dB, on one multipath channel with N={_MAP_ANTENNAS} "
        "and sum power. In brackets is the gap that was left at the limit. An empty cell was not "
        f"tried: one with no larger M and K failed, or {_LIMITS_IN_ALL * limit:g} s had gone.",
        rows,
    )


def proven_share(extent: Extent) -> Results:
    trials, rows = extent.trials or (1 if extent.quick else _SHARE_TRIALS), []
    cells = [(budget, k) for budget in _BUDGETS for k in range(2, 11)]
    for done, (budget, k) in enumerate(cells):
        runs = []
        for trial in range(trials):
            report_progress("proofs", done * trials + trial, len(cells) * trials)
            H = draw_channel(10, 50, seed=extent.seed + trial)
            runs.append(_prove(Problem(H, _BUDGETS[budget], k), extent))
        seconds = [each.seconds for each in runs]
        rows.append(
            {
                "budget": budget,
                "K": k,
                "proven": f"{sum(each.status == 'optimal' for each in runs)}/{trials}",
                "median s": median(seconds),
                "longest s": max(seconds),
                "widest gap dB": max(map(_gap_db, runs)),
            }
        )
    return Results(
        "Proofs at N=10, M=50",
        f"Multipath channels, proven to 0.01 dB within {_limit(extent):g} s. An unproven one "
        "enters the times at that limit.",
        rows,
    )
