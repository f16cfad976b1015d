"""What `solve` says about its answer, and the settings that it stores with it."""

import hashlib
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from comparison.channels import Channels
from comparison.solutions import SavedSolution
from fastsolvers import Problem, SumPower
from fastsolvers.core import FloatArray, to_db

_STATUS_MEANINGS = {
    "converged": "to a stationary point, which need not be the optimum",
    "max_iterations": "the last descent reached its cap",
    "stalled": "the last descent stopped gaining, with no certificate",
    "no_signal": "some user receives nothing",
}


def run_settings(
    channels: Channels, problem: Problem, method: str, options: dict[str, Any]
) -> dict[str, Any]:
    """Power and noise are stored as the linear values that were used, however they were given."""
    power = problem.power
    budget = (
        {"sum_power": power.total}
        if isinstance(power, SumPower)
        else {"antenna_power": power.limits}
    )
    return {
        "method": method,
        "method_options": options,
        "rf_chains": problem.rf_chains,
        **budget,
        "noise": problem.noise if np.ptp(problem.noise) else problem.noise[0],
        "channel": channels.options,
        "channel_as_read": channels.describe(),
        "channel_warnings": channels.warnings,
        "channel_sha256": hashlib.sha256(problem.H.data).hexdigest(),
    }


def summary(channels: Channels, problem: Problem, saved: SavedSolution) -> str:
    weakest = channels.users.kept[saved.user_snr.argmin()]
    meaning = _STATUS_MEANINGS.get(saved.status)
    lines = {
        "Channel": channels.describe(),
        "Problem": _problem_text(problem),
        "Method": f"{saved.settings['method']}, seed {saved.seed}",
        "Antennas": _antennas_text(channels, saved),
        "Weakest SNR": f"{saved.min_snr_db:.2f} dB ({saved.min_snr:.6g} linear, user {weakest})",
        "Multicast rate": f"{saved.rate:.4g} bit/s/Hz",
        "Upper bound": _bound_text(saved),
        "Selection": _selection_text(saved),
        "Fallback": saved.details.get("first_failure"),
        "Status": saved.status + (f" ({meaning})" if meaning else ""),
        "Time": _time_text(saved),
    }
    return "\n".join(f"{label:<16}{text}" for label, text in lines.items() if text)


def _problem_text(problem: Problem) -> str:
    power = problem.power
    budget = (
        f"sum power {power.total:g}"
        if isinstance(power, SumPower)
        else f"per-antenna power {_range_text(power.limits)}"
    )
    return f"K = {problem.rf_chains}, {budget}, noise {_range_text(problem.noise)}"


def _range_text(values: FloatArray) -> str:
    return f"{values.min():g} to {values.max():g}" if np.ptp(values) else f"{values.min():g}"


def _antennas_text(channels: Channels, saved: SavedSolution) -> str:
    def listed(numbers: Iterable[int]) -> str:
        return " ".join(map(str, numbers))

    count = f"{len(saved.antennas)} of {len(saved.w)}"
    in_file = channels.antennas.kept[saved.antennas]
    if np.array_equal(in_file, saved.antennas):
        return f"{listed(in_file)} ({count}, counted from 0)"
    return (
        f"{listed(in_file)} ({count}, counted from 0 in the file; "
        f"entries {listed(saved.antennas)} of w)"
    )


def _bound_text(saved: SavedSolution) -> str:
    if saved.bound is None or saved.gap_db is None:
        return ""
    text = f"{to_db(saved.bound):.2f} dB"
    if not math.isfinite(saved.gap_db):
        return text
    gap = max(math.ceil(100 * saved.gap_db), 0) / 100  # rounded up, so that "at most" stays true
    return f"{text}, so this answer is at most {gap:.2f} dB below the optimum"


def _selection_text(saved: SavedSolution) -> str:
    if saved.met_k is None or not saved.bisection_steps:
        return ""
    steps = f"{saved.bisection_steps} tried"
    if saved.met_k:
        return f"a penalty left exactly K antennas ({steps})"
    return f"no penalty left exactly K antennas ({steps}), so the K strongest were kept"


def _time_text(saved: SavedSolution) -> str:
    text = f"{saved.seconds:.3g} s"
    if saved.modelling_seconds and saved.solve_seconds:
        text += f" ({saved.solve_seconds:.3g} s solving, {saved.modelling_seconds:.3g} s modelling)"
    return text
