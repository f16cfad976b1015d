"""What `solve` says about its answer, and the settings that it stores with it."""

import hashlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from comparison.channels import Channels
from comparison.channels.channels import counted
from comparison.channels.lists.labels import metric_name
from comparison.commands.solve_optimality import (
    better_answer_text,
    bound_text,
    is_proven,
    optimality_text,
)
from comparison.methods import PROOF
from comparison.solutions import SavedSolution
from fastsolvers import Problem
from fastsolvers.core import FloatArray, to_db

_STATUS_MEANINGS = {
    "converged": "to a stationary point, which need not be the optimum",
    "max_iterations": "the last solve reached its limit of steps",
    "stalled": "the last solve stopped improving, with no certificate",
    "no_signal": "some user receives nothing",
}
_LABEL_WIDTH = 16


def run_settings(
    channels: Channels, problem: Problem, method: str, options: dict[str, Any]
) -> dict[str, Any]:
    """Power and noise are stored as the linear values that were used, however they were given."""
    settings = {
        "method": method,
        "method_options": options,
        "rf_chains": problem.rf_chains,
        f"{problem.power.kind}_power": _one_if_equal(_limits(problem)),
        "noise": _one_if_equal(problem.noise),
        "channel": channels.options,
        "channel_as_read": channels.describe(),
        "channel_warnings": channels.warnings,
        "channel_sha256": hashlib.sha256(np.ascontiguousarray(channels.H, "<c16").data).hexdigest(),
    }
    if problem.active_sites is not None:
        settings["active_sites"] = problem.active_sites
    if len(channels.axes) > 2:
        settings["channel_axes"] = channels.axes
        settings["one_beam"] = _has_one_beam(channels, problem)
    return settings


def summary(channels: Channels, problem: Problem, saved: SavedSolution) -> str:
    lines = {
        "Channel": channels.describe(),
        "Problem": _problem_text(channels, problem, saved),
        "Method": f"{saved.settings['method']}, seed {saved.seed}",
        "Sites": _sites_text(saved),
        "Antennas": _antennas_text(channels, saved),
        f"Weakest {metric_name(problem.n_groups)}": _weakest_text(channels, problem, saved),
        "Multicast rate": _rate_text(channels, problem, saved),
        "Groups": _groups_text(problem, saved),
        **_target_lines(problem, saved),
        "No signal": saved.details.get("reason") if saved.min_snr == 0 else "",
        "Relaxation": _relaxation_text(problem, saved),
        "Upper bound": bound_text(saved),
        "Optimality": optimality_text(problem, saved),
        "Better answer": better_answer_text(saved),
        "Selection": _selection_text(problem, saved),
        "Fallback": saved.details.get("first_failure"),
        "Status": _status_text(problem, saved),
        "Time": _time_text(saved),
    }
    return "\n".join(f"{label:<{_LABEL_WIDTH}}{text}" for label, text in lines.items() if text)


def _limits(problem: Problem) -> FloatArray:
    return problem.power.block_limits(problem.n_antennas)


def _one_if_equal(values: FloatArray) -> Any:
    return values if np.ptp(values) else values[0]


def _has_one_beam(channels: Channels, problem: Problem) -> bool:
    return "subcarriers" in channels.axes and not problem.is_wideband


def _problem_text(channels: Channels, problem: Problem, saved: SavedSolution) -> str:
    limit = f"K = {problem.rf_chains}"
    if problem.active_sites is not None:
        limit = f"{problem.active_sites} of {counted(problem.units.count, 'site')}"
    budget = f"{problem.power.feature} {_range_text(_limits(problem))}"
    if not saved.settings.get("budget_given", True):
        budget = "no power budget"
    elif problem.is_wideband:
        budget += " over the band"
    parts = [limit, budget, f"noise {_range_text(problem.noise)}"]
    if problem.group_labels:
        parts.append(counted(problem.n_groups, "group"))
    if problem.is_wideband:
        parts.append("a beamformer for each subcarrier")
    if _has_one_beam(channels, problem):
        parts.append("one beamformer for all subcarriers")
    return ", ".join(parts)


def _sites_text(saved: SavedSolution) -> str:
    if saved.site_labels is None:
        return ""
    separator = ", " if isinstance(saved.site_labels[0], str) else " "
    in_use = saved.sites_in_use or ()
    return f"{separator.join(map(str, in_use))} ({len(in_use)} of {len(saved.site_labels)})"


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


def _weakest_text(channels: Channels, problem: Problem, saved: SavedSolution) -> str:
    user = saved.user_snr.argmin()
    where = f"user {channels.users.kept[user]}"
    if problem.is_wideband and channels.subcarriers is not None:
        subcarrier = problem.link_snr(saved.w)[user].argmin()
        where += f" on subcarrier {channels.subcarriers.kept[subcarrier]}"
    elif _has_one_beam(channels, problem):
        where += ", mean over the band"
    return f"{saved.min_snr_db:.2f} dB ({saved.min_snr:.6g} linear, {where})"


def _rate_text(channels: Channels, problem: Problem, saved: SavedSolution) -> str:
    rate = f"{saved.rate:.4g} bit/s/Hz"
    if channels.is_covariance or _has_one_beam(channels, problem):
        return f"{rate} at the mean SNR; that user's mean rate is at most this"
    if problem.is_wideband:
        return f"{rate} on each subcarrier"
    return f"{rate} for each group" if problem.n_columns > 1 else rate


def _groups_text(problem: Problem, saved: SavedSolution) -> str:
    lines = []
    for group, label in enumerate(problem.group_labels or ()):
        own = saved.user_snr[problem.groups == group]
        power = np.linalg.norm(saved.w[:, group]) ** 2
        users = counted(len(own), "user")
        lines.append(f"{label}: {users}, weakest {to_db(own.min()):.2f} dB, power {power:.4g}")
    return ("\n" + " " * _LABEL_WIDTH).join(lines)


def _target_lines(problem: Problem, saved: SavedSolution) -> dict[str, str]:
    if "target_snr_db" not in saved.settings:
        return {}
    targets = _range_text(np.asarray(saved.settings["target_snr_db"]))
    lines = {
        "Target": f"{targets} dB, met by every user",
        "Least power": _least_power_text(problem, saved),
    }
    if saved.settings["fewest_antennas"]:
        verdict = "proven" if saved.details["fewest_proven"] else "unproven: fewer may be enough"
        count = saved.details.get("active_sites", saved.details.get("rf_chains"))
        lines[f"Fewest {problem.unit_name}"] = f"{count} ({verdict})"
    return lines


def _least_power_text(problem: Problem, saved: SavedSolution) -> str:
    total = f"{np.linalg.norm(saved.w) ** 2:.6g}"
    share = f"{100 * saved.details['power_share']:.4g} %"
    has_budget = saved.settings.get("budget_given", True)
    if problem.power.kind == "sum":
        return f"{total} in all" + (f", at {share} of the budget" if has_budget else "")
    amount = f"{share} of its limit" if has_budget else f"{_limits(problem)[0]:.6g}"
    return f"{amount} on the fullest {problem.power.kind}; the total, {total}, is not minimised"


def _relaxation_text(problem: Problem, saved: SavedSolution) -> str:
    """An SDR method's last relaxation, which is on the antennas that it chose."""
    rank = saved.details.get("relaxation_rank")
    value_db = saved.details.get("relaxation_value_db")
    if rank is None or not isinstance(value_db, int | float):
        return ""
    text = f"rank {rank}, value {value_db:.2f} dB"
    return f"{text} on these {problem.unit_name}; others may give more" if problem.selects else text


def _range_text(values: FloatArray) -> str:
    return f"{values.min():g} to {values.max():g}" if np.ptp(values) else f"{values.min():g}"


def _selection_text(problem: Problem, saved: SavedSolution) -> str:
    if saved.met_k is None or not saved.bisection_steps:
        return ""
    units = counted(problem.active_sites, "site") if problem.active_sites else "K antennas"
    outcome = f"penalty left exactly {units} ({saved.bisection_steps} tried)"
    return f"a {outcome}" if saved.met_k else f"no {outcome}, so the strongest were kept"


def _status_text(problem: Problem, saved: SavedSolution) -> str:
    meaning = _STATUS_MEANINGS.get(saved.status)
    if meaning is None or saved.settings["method"] == PROOF or is_proven(problem, saved):
        return saved.status
    return f"{saved.status} ({meaning})"


def _time_text(saved: SavedSolution) -> str:
    text = f"{saved.seconds:.3g} s"
    if saved.modelling_seconds and saved.solve_seconds:
        text += f" ({saved.solve_seconds:.3g} s solving, {saved.modelling_seconds:.3g} s modelling)"
    return text
