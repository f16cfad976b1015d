"""What `solve` says about how far its answer can be from the optimum."""

import math

from comparison.methods import PROOF, is_provable
from comparison.solutions import SavedSolution
from comparison.solutions.record import OWN_CLAIM, RELAXATION
from fastsolvers import Problem
from fastsolvers.core import to_db

_WHY_UNPROVEN = {
    "time_limit": "the search ran out of time; --time-limit gives it more",
    "max_iterations": "the search reached --max-nodes",
    "stalled": "rounding stopped the search",
    "no_signal": "the search found no signal either; --time-limit gives it more time",
}
_TIE_DB = 0.01
_NEAR_DB = 0.1
_ROUNDING_DB = 1e-9
_NO_SIGNAL_PROVEN = "proven: no beamformer gives every user a signal"
_MORE_USERS_POSSIBLE = "unproven: another beamformer may serve more users"


def is_proven(problem: Problem, saved: SavedSolution) -> bool:
    if is_provable(problem):
        return saved.search_status == "optimal" and not better_answer_text(saved)
    return saved.bound_from == RELAXATION and (saved.gap_db or 0) <= _TIE_DB


def optimality_text(problem: Problem, saved: SavedSolution) -> str:
    if saved.settings.get("most_users"):
        is_most = saved.details.get("most_proven")
        return "proven: no beamformer serves more users" if is_most else _MORE_USERS_POSSIBLE
    if "target_snr_db" in saved.settings:
        return _least_power_text(problem, saved)
    if not is_provable(problem):
        return _relaxation_text(problem, saved)
    is_search = saved.settings["method"] == PROOF
    return _search_text(saved, saved.status if is_search else saved.search_status)


def bound_text(saved: SavedSolution) -> str:
    if saved.bound is None or saved.gap_db is None:
        return ""
    value = f"{to_db(saved.bound):.2f} dB" if saved.bound else "an SNR of 0"
    text = f"{value}, from {saved.bound_from}"
    if not saved.bound or not math.isfinite(saved.gap_db) or saved.bound_from == OWN_CLAIM:
        return text
    return f"{text}, so this answer is at most {_rounded_up(saved.gap_db)} dB below the optimum"


def better_answer_text(saved: SavedSolution) -> str:
    if not saved.search_min_snr:
        return ""
    found_db = to_db(saved.search_min_snr)
    if (gain := found_db - saved.min_snr_db) < _TIE_DB:
        return ""
    more = f", which is {gain:.2f} dB more" if math.isfinite(gain) else ""
    return f"the search found {found_db:.2f} dB{more}; to get such an answer, use --method {PROOF}"


def _least_power_text(problem: Problem, saved: SavedSolution) -> str:
    if saved.settings["method"] != PROOF or saved.status != "optimal":
        return "unproven: less power may be enough"
    gap_db = saved.settings["method_options"].get("gap_db", _TIE_DB)
    kind = problem.power.kind
    what = "power" if kind == "sum" else f"fullest {kind}'s load"
    units = "radio chains" if problem.active_sites is None else "sites"
    return f"the {what} is proven least for this many {units}, to {gap_db:g} dB"


def _relaxation_text(problem: Problem, saved: SavedSolution) -> str:
    if saved.bound == 0:
        return _NO_SIGNAL_PROVEN
    if saved.bound_from != RELAXATION:
        return "unproven; --bound says how far off it can be"
    if is_proven(problem, saved):
        return f"proven optimal, to {_rounded_up(saved.gap_db or 0)} dB, since it reaches the bound"
    return "unproven: the relaxation's bound may lie above the optimum"


def _search_text(saved: SavedSolution, search_status: str | None) -> str:
    if search_status == "interrupted":
        return "unproven: the search was interrupted"
    if search_status is None or saved.gap_db is None:
        return "unproven; --bound searches for a proof, or for how far off it can be"
    if saved.bound == 0:
        return _NO_SIGNAL_PROVEN
    if search_status != "optimal":
        return f"unproven: {_WHY_UNPROVEN[search_status]}"
    if better_answer_text(saved):
        low = to_db(saved.search_min_snr or 0)
        high = to_db(saved.bound or 0)
        return f"not optimal: the optimum is proven to lie between {low:.2f} and {high:.2f} dB"
    if saved.gap_db > _NEAR_DB:
        return f"proven to be within {_rounded_up(saved.gap_db)} dB of the optimum"
    return f"proven optimal, to {_rounded_up(saved.gap_db)} dB"


def _rounded_up(gap_db: float) -> str:
    """Round up, so that "at most" stays true. A gap under a hundredth keeps its first digit."""
    gap_db = max(gap_db - _ROUNDING_DB, 0)
    if not 0 < gap_db < _TIE_DB:
        return f"{math.ceil(100 * gap_db) / 100:.2f}"
    step = 10.0 ** math.floor(math.log10(gap_db))
    return f"{math.ceil(gap_db / step) * step:.1g}"
