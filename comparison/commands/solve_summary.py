"""What `solve` says about its answer, and the settings that it stores with it."""

import hashlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from comparison.channels import Channels
from comparison.channels.channels import counted
from comparison.commands.solve_optimality import (
    better_answer_text,
    bound_text,
    is_proven,
    optimality_text,
)
from comparison.methods import PROOF
from comparison.posing import ProblemSettings
from comparison.posing.lists.labels import metric_name
from comparison.posing.records import for_solution
from comparison.posing.settings import range_text
from comparison.posing.words import describe
from comparison.solutions import SavedSolution
from fastsolvers import Problem, ProtectedReceivers
from fastsolvers.core import FloatArray, to_db

_STATUS_MEANINGS = {
    "converged": "to a stationary point, which need not be the optimum",
    "max_iterations": "the last solve reached its limit of steps",
    "stalled": "the last solve stopped improving, with no certificate",
    "no_signal": "some user receives nothing",
}
_LABEL_WIDTH = 16


def run_record(
    settings: ProblemSettings,
    channels: Channels,
    problem: Problem,
    method: str,
    options: dict[str, Any],
) -> dict[str, Any]:
    """What a solution file stores about how it was made."""
    record = {
        "method": method,
        "method_options": options,
        **for_solution(settings, problem, channels.axes),
        "channel": channels.options,
        "channel_as_read": channels.describe(),
        "channel_warnings": channels.warnings,
        "channel_sha256": hashlib.sha256(np.ascontiguousarray(channels.H, "<c16").data).hexdigest(),
    }
    return record | {"channel_axes": channels.axes} if len(channels.axes) > 2 else record


def summary(
    settings: ProblemSettings, channels: Channels, problem: Problem, saved: SavedSolution
) -> str:
    lines = {
        "Channel": channels.describe(),
        "Problem": describe(settings, problem),
        "Method": f"{saved.settings['method']}, seed {saved.seed}",
        "Sites": _sites_text(saved),
        "Antennas": _antennas_text(channels, saved),
        "Phases": _phases_text(saved),
        "Served": _served_text(channels, saved),
        f"Weakest {metric_name(problem.n_groups)}": _weakest_text(channels, problem, saved),
        "Multicast rate": _rate_text(channels, problem, saved),
        "Groups": _groups_text(problem, saved),
        "Limits used": _limits_text(problem, saved),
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
    return labelled_lines(lines)


def labelled_lines(lines: Mapping[str, Any]) -> str:
    return "\n".join(f"{label:<{_LABEL_WIDTH}}{text}" for label, text in lines.items() if text)


def _limits(problem: Problem) -> FloatArray:
    return problem.power.block_limits(problem.n_antennas)


def _is_mean_over_band(channels: Channels, problem: Problem) -> bool:
    return "subcarriers" in channels.axes and not problem.is_wideband


def _served_text(channels: Channels, saved: SavedSolution) -> str:
    if not saved.unserved and not saved.settings.get("most_users"):
        return ""
    left_out = " ".join(map(str, channels.users.kept[list(saved.unserved)])) or "none"
    return f"{len(saved.served)} of {counted(len(saved.user_snr), 'user')}; left out: {left_out}"


def _phases_text(saved: SavedSolution) -> str:
    if saved.phase_indices is None or saved.phase_bits is None:
        return ""
    steps = " ".join(map(str, saved.phase_indices[saved.antennas]))
    return f"{steps} (of those antennas, in steps of {360 / 2**saved.phase_bits:g}°)"


def _limits_text(problem: Problem, saved: SavedSolution) -> str:
    """With caps, an answer need not use its whole budget."""
    if not problem.caps:
        return ""
    lines = []
    has_budget = saved.settings.get("budget_given", True)
    for limit in (*[problem.power] * has_budget, *problem.caps):
        loads = 100 * limit.block_loads(saved.w)
        if isinstance(limit, ProtectedReceivers):
            shares = zip(loads, limit.limits, strict=True)
            each = ", ".join(f"{load:.3g} %" if cap else "a null" for load, cap in shares)
            lines.append(f"protected receivers: {each}")
        else:
            lines.append(f"{limit.feature}: {loads.max():.3g} %{' at most' * (len(loads) > 1)}")
    return ("\n" + " " * _LABEL_WIDTH).join(lines)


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
    user = saved.served[saved.user_snr[saved.served].argmin()]
    where = f"user {channels.users.kept[user]}"
    if problem.is_wideband and channels.subcarriers is not None:
        subcarrier = problem.link_snr(saved.w)[user].argmin()
        where += f" on subcarrier {channels.subcarriers.kept[subcarrier]}"
    elif _is_mean_over_band(channels, problem):
        where += ", mean over the band"
    return f"{saved.min_snr_db:.2f} dB ({saved.min_snr:.6g} linear, {where})"


def _rate_text(channels: Channels, problem: Problem, saved: SavedSolution) -> str:
    rate = f"{saved.rate:.4g} bit/s/Hz"
    if channels.is_covariance or _is_mean_over_band(channels, problem):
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
    targets = range_text(np.asarray(saved.settings["target_snr_db"]))
    whom = "every served user" if saved.unserved else "every user"
    if saved.settings.get("most_users"):
        return {"Target": f"{targets} dB, met by {whom}"}
    lines = {
        "Target": f"{targets} dB, met by {whom}",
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
