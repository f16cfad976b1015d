"""The instances that a new baseline is recorded on."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from comparison.benchmarks.kinds import PROVABLE
from comparison.methods import METHOD_NAMES, PROOF, build_method
from comparison.regression import bounded
from comparison.regression.baseline import MethodTask
from comparison.sweep import Study
from comparison.validation.solvers import CONIC, PRINTED, TUNED
from fastsolvers.core import SUM_OR_ANTENNA_POWER, Features, served_by

METHODS = (*METHOD_NAMES, bounded.NAME)
SUBSOLVERS = (*TUNED, *PRINTED, "scs")

_COMMON = {"model": "multipath", "seed": 2003}
_SMALL = (
    {"antennas": 6, "users": 6, "rf_chains": 3, "sum_power": 10.0},
    {"antennas": 6, "users": 6, "rf_chains": 3, "antenna_power": 0.5},
)
_LARGE = (
    {"antennas": 16, "users": 12, "rf_chains": 6, "sum_power": 10.0},
    {"antennas": 32, "users": 12, "rf_chains": 8, "antenna_power": 0.5},
)
_FOR_CONTINUATION = ({"antennas": 24, "users": 12, "rf_chains": 6, "antenna_power": 0.5},)
# Hard enough that a weaker search shows, where the smaller cases are solved by any.
_HARD = ({"antennas": 64, "users": 32, "rf_chains": 12, "antenna_power": 0.5},)
_TRIALS = 24
_HARD_TRIALS = 12
# On distributed arrays, rounding can change one search's count of iterations several times over.
_DISTRIBUTED_TRIALS = 72
_FEW_TRIALS = 4
_THOROUGH_TRIALS = 2
# Late bisection steps split λ so finely that rounding picks the antennas, and CPUs would disagree.
_SEARCH = {"max_bisection_steps": 8}
_SHORT_SEARCH = {"max_bisection_steps": 4, "max_sca_steps": 5}
_SLOW = ("sdr", "sdr-sca", "sdr-fast", "exhaustive", "max-min-gain", "backward")
_SIMPLE = ("sca-restarts", "mu-sla", "random", "strongest", "greedy")
_FOR_RESCALED = ({"antennas": 20, "users": 12, "rf_chains": 6, "antenna_power": 0.5},)
_ALL_ANTENNAS = ({"antennas": 8, "users": 12, "antenna_power": 0.5},)
_KINDS = tuple(PROVABLE.values())  # each of the suite's blocked channels can have a signal
_NO_CLOCK = {"time_limit": None, "max_nodes": 5_000_000}  # so that a busy machine gets the same
_GROUPED = (
    {"antennas": 16, "users": 12, "rf_chains": 8, "sum_power": 10.0, "groups": 3},
    {"antennas": 12, "users": 8, "rf_chains": 6, "antenna_power": 0.5, "groups": 2},
)
_SMALL_GROUPED = (
    {"antennas": 4, "users": 4, "rf_chains": 3, "sum_power": 10.0, "groups": 2},
    {"antennas": 5, "users": 6, "antenna_power": 0.5, "groups": 2},
)
_AT_SITES = {"antennas": 8, "users": 6, "sites": 4, "site_power": 1.0}
_WITH_MORE_AXES = {"model": "rayleigh", "antennas": 8, "users": 6, "rf_chains": 3}
_SITES_ROWS_AND_BANDS = (
    _AT_SITES | {"rf_chains": 3},
    _AT_SITES | {"active_sites": 2},
    _WITH_MORE_AXES | {"receive_antennas": 2, "antenna_power": 0.5},
    _WITH_MORE_AXES | {"subcarriers": 3, "sum_power": 10.0},
)


class _Cases(NamedTuple):
    """A method runs on those of the cases that it serves."""

    cases: tuple[dict[str, Any], ...]
    trials: int
    options: dict[str, Any] | None = None


_WITH_GROUPS = {
    "direct": _Cases(_GROUPED, _FEW_TRIALS),
    "direct-fast": _Cases(_GROUPED, _TRIALS),
    "direct-thorough": _Cases(_GROUPED[:1], trials=1),
    "sca-clarabel": _Cases(_SMALL_GROUPED, _THOROUGH_TRIALS, _SHORT_SEARCH),
    "sca-scs": _Cases(_SMALL_GROUPED, _THOROUGH_TRIALS, _SHORT_SEARCH),
    "sdr": _Cases(_SMALL_GROUPED, _THOROUGH_TRIALS),
    bounded.NAME: _Cases((*_SMALL_GROUPED, *_GROUPED), _THOROUGH_TRIALS),
}
_WITH_SITES_ROWS_AND_BANDS = {
    "direct": _Cases(_SITES_ROWS_AND_BANDS, _HARD_TRIALS),
    "sca-primal-dual": _Cases(_SITES_ROWS_AND_BANDS, _HARD_TRIALS, _SEARCH),
    "sca-clarabel": _Cases(_SITES_ROWS_AND_BANDS, _THOROUGH_TRIALS, _SHORT_SEARCH),
    "sdr": _Cases(_SITES_ROWS_AND_BANDS, _THOROUGH_TRIALS),
    "sdr-fast": _Cases(_SITES_ROWS_AND_BANDS, _THOROUGH_TRIALS),
    PROOF: _Cases(_SITES_ROWS_AND_BANDS, _FEW_TRIALS, _NO_CLOCK),
    bounded.NAME: _Cases(_SITES_ROWS_AND_BANDS, _THOROUGH_TRIALS),
}
_SHIFTERS = (
    {"antennas": 32, "users": 16, "rf_chains": 12, "antenna_power": 0.5, "phase_bits": 2},
    {"antennas": 48, "users": 8, "sum_power": 10.0, "phase_bits": 1},
    {"antennas": 16, "users": 24, "rf_chains": 12, "sum_power": 10.0, "phase_bits": 5},
)
_FEW_SHIFTERS = (_SMALL[0] | {"phase_bits": 1}, _ALL_ANTENNAS[0] | {"phase_bits": 2})
_WITH_PHASE_SHIFTERS = {
    "direct": _Cases(_SHIFTERS, _HARD_TRIALS),
    "direct-fast": _Cases(_SHIFTERS, _TRIALS),
    "rounded": _Cases(_SHIFTERS[:2], _TRIALS),
    "sdr": _Cases(_FEW_SHIFTERS, _FEW_TRIALS),
    PROOF: _Cases(_FEW_SHIFTERS, _FEW_TRIALS, _NO_CLOCK),
    bounded.NAME: _Cases(_FEW_SHIFTERS, _THOROUGH_TRIALS),
}
_SERVED = (
    {"antennas": 32, "users": 48, "rf_chains": 8, "antenna_power": 0.5, "served_users": 44},
    {"antennas": 8, "users": 60, "sum_power": 10.0, "served_users": 40},
)
_FEW_SERVED = tuple(case | {"users": 10, "served_users": 7} for case in _SMALL)
_WITH_SERVED_USERS = {
    "direct": _Cases(_SERVED, _HARD_TRIALS),
    "direct-fast": _Cases(_SERVED, _TRIALS),
    "strongest-users": _Cases(_FEW_SERVED, _HARD_TRIALS),
    "deflation": _Cases(_FEW_SERVED, _HARD_TRIALS),
    PROOF: _Cases(_FEW_SERVED, _HARD_TRIALS, _NO_CLOCK),
    bounded.NAME: _Cases(_FEW_SERVED, _THOROUGH_TRIALS),
}
_CAPPED = (
    _LARGE[1] | {"protected": 3, "interference_limit": 1e-3},
    _LARGE[0] | {"protected": 2, "interference_limit": 0.0, "antenna_power": 2.0},
)
_SMALL_CAPPED = (_SMALL[0] | {"protected": 1, "interference_limit": 0.1},)
_GROUPED_CAPPED = (_SMALL_GROUPED[1] | {"protected": 1, "interference_limit": 0.01},)
_WITH_CAPS = {
    "direct": _Cases(_CAPPED, _FEW_TRIALS),
    "direct-fast": _Cases(_CAPPED, _TRIALS),
    "sca-clarabel": _Cases((*_SMALL_CAPPED, *_GROUPED_CAPPED), _THOROUGH_TRIALS, _SHORT_SEARCH),
    "sdr": _Cases(_GROUPED_CAPPED, _THOROUGH_TRIALS),
    PROOF: _Cases(_SMALL_CAPPED, _FEW_TRIALS, _NO_CLOCK),
    bounded.NAME: _Cases(_SMALL_CAPPED, _THOROUGH_TRIALS),
}
_STRIDES = {"paper-mirror-prox": 2, "paper-admm": 8, "scs": 4}


def method_tasks(name: str) -> list[MethodTask]:
    """The method's cases, of those that it serves. Slow methods get small cases or few trials."""
    plans = [_WITH_GROUPS.get(name), _WITH_SITES_ROWS_AND_BANDS.get(name)]
    plans += [_WITH_PHASE_SHIFTERS.get(name), _WITH_SERVED_USERS.get(name)]
    plans.append(_WITH_CAPS.get(name))
    if ":" in name:
        plans = [_Cases(_SITES_ROWS_AND_BANDS, _HARD_TRIALS)]
    tasks = _plain_tasks(name) + [
        MethodTask(name, plan.options or {}, _COMMON | case, plan.trials)
        for plan in filter(None, plans)
        for case in plan.cases
    ]
    served = _served(name)
    return [task for task in tasks if _features(task) <= served]


def _plain_tasks(name: str) -> list[MethodTask]:
    def tasks(cases: Iterable[dict[str, Any]], trials: int, **options: Any) -> list[MethodTask]:
        return [MethodTask(name, options, _COMMON | case, trials) for case in cases]

    if name in [f"sca-{subsolver}" for subsolver in TUNED]:
        continuation = tasks(_FOR_CONTINUATION, _TRIALS, selection="continuation")
        rescaled = tasks(_FOR_RESCALED, _TRIALS, selection="rescaled")
        selections = continuation + (rescaled if name == "sca-primal-dual" else [])
        return tasks(_LARGE, _TRIALS, **_SEARCH) + selections
    if name in [f"sca-{subsolver}" for subsolver in (*PRINTED, *CONIC)]:
        return tasks(_SMALL, _FEW_TRIALS, **_SHORT_SEARCH)
    if name in ("rounded", "strongest-users", "deflation"):  # on a plain problem they are `direct`
        return []
    if name in _SLOW:
        return tasks(_SMALL, _FEW_TRIALS)
    if name == "direct-thorough":
        return tasks(_LARGE, _THOROUGH_TRIALS)
    if name == PROOF:
        return tasks(_SMALL, _TRIALS, **_NO_CLOCK) + tasks(_KINDS, 1, **_NO_CLOCK)
    if name == bounded.NAME:
        return tasks((*_SMALL, *_ALL_ANTENNAS, *_LARGE), _FEW_TRIALS)
    if name in _SIMPLE or ":" in name:
        return tasks(_LARGE, _TRIALS)
    planned = tasks(_LARGE, _TRIALS) + tasks(_HARD, _HARD_TRIALS)
    if name == "direct":
        for kind, case in PROVABLE.items():
            trials = _DISTRIBUTED_TRIALS if kind == "distributed" else _HARD_TRIALS
            planned += tasks([case], trials)
    return planned


def _served(name: str) -> Features:
    """A user's method that declares nothing gets only the plain cases."""
    if name == bounded.NAME:
        return bounded.Bounded().serves
    return served_by(build_method(name), undeclared=SUM_OR_ANTENNA_POWER)


def _features(task: MethodTask) -> Features:
    study = Study(**task.study)
    return study.problem(study.all_cases[0], 0).features


def subsolver_stride(name: str) -> int:
    return _STRIDES.get(name, 1)
