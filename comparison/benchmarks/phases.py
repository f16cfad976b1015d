"""What phase shifters cost the default method, and what it gains over rounding."""

from functools import partial
from statistics import mean, median
from typing import Any

from comparison.benchmarks.results import Results, median_seconds
from comparison.channels.models import draw_channel
from fastsolvers import PerAntennaPower, PhaseShifters, Problem, solve, watch_progress
from fastsolvers.core import report_progress, rounded_at_best_rotation, to_db

# N, M, K and the bits.
_CASES = (
    (64, 30, 8, 1),
    (64, 30, 8, 3),
    (200, 50, 25, 2),
    (64, 16, 64, 1),
    (64, 16, 64, None),
    (256, 16, 256, 2),
    (1024, 16, 1024, 2),
    (4096, 16, 4096, 2),
)
_CHANNELS = 3
_TARGET = 15


def phase_speed(seed: int, quick: bool) -> Results:
    """The part `phases`: the default method with phase shifters, beside the ideal problem."""
    cases, seeds = _CASES[: 1 if quick else None], range(seed, seed + (1 if quick else _CHANNELS))
    rows = []
    for done, (antennas, users, k, bits) in enumerate(cases):
        report_progress("sizes", done, len(cases))
        with watch_progress(None):
            rows.append(_row(antennas, users, k, bits, seeds))
    return Results(
        "Phase shifters against the ideal problem",
        f"The default method on {len(seeds)} multipath channels, with a power of 1 an antenna. "
        "Times are medians of the whole solve call. The losses are means, below the ideal answer. "
        "Rounding takes that answer's best common rotation.",
        rows,
    )


def _row(antennas: int, users: int, k: int, bits: int | None, seeds: range) -> dict[str, Any]:
    seconds, ratios, losses, rounding_losses = [], [], [], []
    for seed in seeds:
        free = Problem(draw_channel(antennas, users, seed=seed), PerAntennaPower(1.0), k)
        problem = free.replace(weights=PhaseShifters(bits))
        ideal = solve(free)
        losses.append(ideal.min_snr_db - solve(problem).min_snr_db)
        rounded = problem.min_snr(rounded_at_best_rotation(problem, ideal.w))
        rounding_losses.append(ideal.min_snr_db - to_db(rounded))
        seconds.append(median_seconds(partial(solve, problem), 1))
        ratios.append(seconds[-1] / median_seconds(partial(solve, free), 1))
    return {
        "N": antennas,
        "M": users,
        "K": k,
        "bits": str(bits or "any"),
        "ms": 1e3 * median(seconds),
        "times as long": median(ratios),
        "target": _TARGET,
        "loss dB": mean(losses),
        "rounding's loss dB": mean(rounding_losses),
    }
