"""What caps cost the default method, and what the usual remedies lose."""

from functools import partial
from statistics import mean, median
from typing import Any

import numpy as np

from comparison.benchmarks.results import Results, median_seconds
from comparison.channels.models import draw_channel
from fastsolvers import (
    BranchAndBound,
    PerAntennaPower,
    Problem,
    ProtectedReceivers,
    SumPower,
    solve,
    watch_progress,
)
from fastsolvers.core import Budget, report_progress, restricted, to_db

# N, M, the protected receivers, K, their limit and the budget.
_CASES: tuple[tuple[int, int, int, int, float, Budget], ...] = (
    (16, 12, 2, 4, 0.1, SumPower(1.0)),
    (16, 12, 2, 4, 0.0, PerAntennaPower(1.0)),
    (24, 10, 30, 8, 0.3, SumPower(1.0)),
    (32, 20, 4, 8, 0.1, PerAntennaPower(1.0)),
    (64, 30, 6, 12, 1e-3, SumPower(1.0)),
    (64, 30, 6, 12, 1e-6, SumPower(1.0)),
)
_CHANNELS = 5
_MOST_CHAINS_PROVEN = 4


def cap_speed(seed: int, quick: bool) -> list[Results]:
    """The part `caps`: the search, against choosing the antennas first, and against a proof."""
    seeds = range(seed, seed + (1 if quick else _CHANNELS))
    cases, rows = _CASES[: 1 if quick else None], []
    for done, case in enumerate(cases):
        report_progress("sizes", done, len(cases))
        with watch_progress(None):
            rows.append(_row(*case, seeds))
    method = (
        f"The default method on {len(seeds)} Rayleigh channels: its median time, and that over its "
        "time without caps. The loss is the mean for the antennas that are best without caps, with "
        "the best weights under the caps. The gap is the largest to a proven bound."
    )
    return [Results("Protected receivers", method, rows)]


def _row(
    n: int, users: int, protected: int, k: int, limit: float, power: Budget, seeds: range
) -> dict[str, Any]:
    seconds, ratios, losses, gaps, proof_seconds = [], [], [], [], []
    for seed in seeds:
        H, G = np.split(draw_channel(n, users + protected, "rayleigh", seed), [users])
        plain = Problem(H, power, k)
        problem = plain.replace(caps=[ProtectedReceivers(G, limit)])
        seconds.append(median_seconds(partial(solve, problem), 1))
        ratios.append(seconds[-1] / median_seconds(partial(solve, plain), 1))
        ours = solve(problem).min_snr_db
        losses.append(ours - solve(restricted(problem, solve(plain).antennas)).min_snr_db)
        if k <= _MOST_CHAINS_PROVEN:
            proof = solve(problem, BranchAndBound())
            gaps.append(to_db(proof.bound or 0.0) - ours)
            proof_seconds.append(proof.seconds)
    return {"N": n, "M": users, "protected": protected, "K": k, "limit": f"{limit:g}"} | {
        "budget": power.kind,
        "ms": 1e3 * median(seconds),
        "times as long": median(ratios),
        "loss if antennas come first dB": mean(losses),
        "gap dB": max(gaps, default=None),
        "proof s": median(proof_seconds) if gaps else None,
    }
