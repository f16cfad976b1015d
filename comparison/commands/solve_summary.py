"""What `solve` says about its answer, and the settings that it stores with it."""

import hashlib
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from comparison.channels import Channels
from comparison.channels.channels import counted
from comparison.channels.labels import metric_name
from comparison.methods import PROOF
from comparison.solutions import SavedSolution
from comparison.solutions.record import OWN_CLAIM, RELAXATION
from fastsolvers import Problem, SumPower
from fastsolvers.core import FloatArray, to_db

_STATUS_MEANINGS = {
    "converged": "to a stationary point, which need not be the optimum",
    "max_iterations": "the last descent reached its cap",
    "stalled": "the last descent stopped gaining, with no certificate",
    "no_signal": "some user receives nothing",
}
_WHY_UNPROVEN = {
    "time_limit": "the search ran out of time; --time-limit gives it more",
    "max_iterations": "the search reached --max-nodes",
    "stalled": "rounding stopped the search",
    "no_signal": "the search found no signal either; --time-limit gives it more time",
}
_TIE_DB, _NEAR_DB, _ROUNDING_DB = 0.01, 0.1, 1e-9
_LABEL_WIDTH = 16
_NO_SIGNAL_PROVEN = "proven: no beamformer gives every user a signal"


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
    is_search = saved.settings["method"] == PROOF
    is_proven = (saved.search_status == "optimal" and not _better_text(saved)) or _reaches(saved)
    level, has_target = metric_name(problem.n_groups), "target_snr_db" in saved.settings
    meaning = None if is_search or is_proven else _STATUS_MEANINGS.get(saved.status)
    linear = f"{saved.min_snr:.6g} linear"
    lines = {
        "Channel": channels.describe(),
        "Problem": _problem_text(problem),
        "Method": f"{saved.settings['method']}, seed {saved.seed}",
        "Antennas": _antennas_text(channels, saved),
        f"Weakest {level}": f"{saved.min_snr_db:.2f} dB ({linear}, user {weakest})",
        "Multicast rate": f"{saved.rate:.4g} bit/s/Hz" + " for each group" * (problem.n_groups > 1),
        "Groups": _groups_text(problem, saved),
        **(_target_lines(problem, saved) if has_target else {}),
        "No signal": saved.details.get("reason") if saved.min_snr == 0 else "",
        "Upper bound": _bound_text(saved),
        "Optimality": (
            _least_power_text(problem, saved)
            if has_target
            else _relaxed_optimality_text(saved)
            if problem.n_groups > 1
            else _optimality_text(saved, saved.status if is_search else saved.search_status)
        ),
        "Better answer": _better_text(saved),
        "Selection": _selection_text(saved),
        "Fallback": saved.details.get("first_failure"),
        "Status": saved.status + (f" ({meaning})" if meaning else ""),
        "Time": _time_text(saved),
    }
    return "\n".join(f"{label:<{_LABEL_WIDTH}}{text}" for label, text in lines.items() if text)


def _problem_text(problem: Problem) -> str:
    power = problem.power
    budget = (
        f"sum power {power.total:g}"
        if isinstance(power, SumPower)
        else f"per-antenna power {_range_text(power.limits)}"
    )
    groups = "" if problem.groups is None else f", {counted(problem.n_groups, 'group')}"
    return f"K = {problem.rf_chains}, {budget}, noise {_range_text(problem.noise)}{groups}"


def _groups_text(problem: Problem, saved: SavedSolution) -> str:
    lines = []
    for group, label in enumerate(problem.group_labels or ()):
        own, power = saved.user_snr[problem.groups == group], np.linalg.norm(saved.w[:, group]) ** 2
        users = counted(len(own), "user")
        lines.append(f"{label}: {users}, weakest {to_db(own.min()):.2f} dB, power {power:.4g}")
    return ("\n" + " " * _LABEL_WIDTH).join(lines)


def _target_lines(problem: Problem, saved: SavedSolution) -> dict[str, str]:
    share, total = saved.details["power_share"], np.linalg.norm(saved.w) ** 2
    power = f"{total:.6g} in all, at {100 * share:.4g} % of the budget"
    if not isinstance(problem.power, SumPower):
        power = (
            f"{100 * share:.4g} % of its limit on the fullest antenna; "
            f"the total, {total:.6g}, is not minimised"
        )
    targets = _range_text(np.asarray(saved.settings["target_snr_db"]))
    lines = {
        "Target": f"{targets} dB, met by every user",
        "Least power": power,
    }
    if saved.settings["fewest_antennas"]:
        verdict = "proven" if saved.details["fewest_proven"] else "unproven: fewer may be enough"
        lines["Fewest antennas"] = f"{saved.details['rf_chains']} ({verdict})"
    return lines


def _least_power_text(problem: Problem, saved: SavedSolution) -> str:
    if saved.settings["method"] == PROOF and saved.status == "optimal":
        gap_db = saved.settings["method_options"].get("gap_db", _TIE_DB)
        what = "power" if isinstance(problem.power, SumPower) else "fullest antenna's load"
        return f"the {what} is proven least for this many radio chains, to {gap_db:g} dB"
    return "unproven: less power may be enough"


def _reaches(saved: SavedSolution) -> bool:
    """Whether the answer meets a relaxation's bound that no search went with."""
    is_relaxed = saved.bound_from == RELAXATION and saved.search_status is None
    return is_relaxed and saved.groups is not None and (saved.gap_db or 0) <= _TIE_DB


def _relaxed_optimality_text(saved: SavedSolution) -> str:
    if saved.bound == 0:
        return _NO_SIGNAL_PROVEN
    if saved.bound_from != RELAXATION:
        return "unproven; --bound says how far off it can be"
    if _reaches(saved):
        return f"proven optimal, to {_rounded_up(saved.gap_db or 0)} dB, since it reaches the bound"
    return "unproven: no beamformer need reach the relaxation's level"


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
    level = f"{to_db(saved.bound):.2f} dB" if saved.bound else "an SNR of 0"
    text = f"{level}, from {saved.bound_from}"
    if not saved.bound or not math.isfinite(saved.gap_db) or saved.bound_from == OWN_CLAIM:
        return text
    return f"{text}, so this answer is at most {_rounded_up(saved.gap_db)} dB below the optimum"


def _rounded_up(gap_db: float) -> str:
    """So that "at most" stays true. A gap under a hundredth keeps its first digit."""
    gap_db = max(gap_db - _ROUNDING_DB, 0)
    if not 0 < gap_db < _TIE_DB:
        return f"{math.ceil(100 * gap_db) / 100:.2f}"
    step = 10.0 ** math.floor(math.log10(gap_db))
    return f"{math.ceil(gap_db / step) * step:.1g}"


def _optimality_text(saved: SavedSolution, search_status: str | None) -> str:
    if search_status == "interrupted":
        return "unproven: the search was interrupted"
    if search_status is None or saved.gap_db is None:
        return "unproven; --bound searches for a proof, or for how far off it can be"
    if saved.bound == 0:
        return _NO_SIGNAL_PROVEN
    if search_status != "optimal":
        return f"unproven: {_WHY_UNPROVEN[search_status]}"
    if _better_text(saved):
        low, high = to_db(saved.search_min_snr or 0), to_db(saved.bound or 0)
        return f"not optimal: the optimum is proven to lie between {low:.2f} and {high:.2f} dB"
    if saved.gap_db > _NEAR_DB:
        return f"proven to be within {_rounded_up(saved.gap_db)} dB of the optimum"
    return f"proven optimal, to {_rounded_up(saved.gap_db)} dB"


def _better_text(saved: SavedSolution) -> str:
    if not saved.search_min_snr:
        return ""
    found_db = to_db(saved.search_min_snr)
    if (gain := found_db - saved.min_snr_db) < _TIE_DB:
        return ""
    more = f", which is {gain:.2f} dB more" if math.isfinite(gain) else ""
    return f"the search found {found_db:.2f} dB{more}; to get such an answer, use --method {PROOF}"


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
