"""The instances that a new baseline is recorded on."""

from collections.abc import Iterable
from typing import Any

from comparison.benchmarks.kinds import PROVABLE
from comparison.methods import METHOD_NAMES, PROOF, declared_features
from comparison.regression import bounded
from comparison.regression.baseline import MethodTask
from comparison.validation.solvers import CONIC, PRINTED, TUNED
from fastsolvers import Feature
from fastsolvers.core import EVERY_FEATURE, Features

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
_TRIALS, _HARD_TRIALS, _FEW_TRIALS, _THOROUGH_TRIALS = 24, 12, 4, 2
# Late bisection steps split λ so finely that rounding picks the antennas, and CPUs would disagree.
_SEARCH = {"max_bisection_steps": 8}
_SHORT_SEARCH = {"max_bisection_steps": 4, "max_sca_steps": 5}
_SLOW = ("sdr", "sdr-sca", "sdr-fast", "exhaustive")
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
# For each solver of several groups: its cases, trials and options.
_WITH_GROUPS: dict[str, tuple[tuple[dict[str, Any], ...], int, dict[str, Any]]] = {
    "direct": (_GROUPED, _FEW_TRIALS, {}),
    "direct-fast": (_GROUPED, _TRIALS, {}),
    "direct-thorough": (_GROUPED[:1], 1, {}),
    "sca-clarabel": (_SMALL_GROUPED, _THOROUGH_TRIALS, _SHORT_SEARCH),
    "sca-scs": (_SMALL_GROUPED, _THOROUGH_TRIALS, _SHORT_SEARCH),
    "sdr": (_SMALL_GROUPED, _THOROUGH_TRIALS, {}),
    bounded.NAME: ((*_SMALL_GROUPED, *_GROUPED), _THOROUGH_TRIALS, {}),
}
_STRIDES = {"paper-mirror-prox": 2, "paper-admm": 8, "scs": 4}


def method_tasks(name: str) -> list[MethodTask]:
    """Every method meets each budget that it takes. Slow ones get small cases or few trials."""
    cases, trials, options = _WITH_GROUPS.get(name, ((), 0, {}))
    grouped = [MethodTask(name, options, _COMMON | case, trials) for case in cases]
    return _one_group_tasks(name) + grouped


def _one_group_tasks(name: str) -> list[MethodTask]:
    def tasks(cases: Iterable[dict[str, Any]], trials: int, **options: Any) -> list[MethodTask]:
        suited = [
            case for case in cases if "sum_power" in case or Feature.ANTENNA_POWER in _served(name)
        ]
        return [MethodTask(name, options, _COMMON | case, trials) for case in suited]

    if name in [f"sca-{subsolver}" for subsolver in TUNED]:
        continuation = tasks(_FOR_CONTINUATION, _TRIALS, selection="continuation")
        rescaled = tasks(_FOR_RESCALED, _TRIALS, selection="rescaled")
        selections = continuation + (rescaled if name == "sca-primal-dual" else [])
        return tasks(_LARGE, _TRIALS, **_SEARCH) + selections
    if name in [f"sca-{subsolver}" for subsolver in (*PRINTED, *CONIC)]:
        return tasks(_SMALL, _FEW_TRIALS, **_SHORT_SEARCH)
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
    kinds = tasks(_KINDS, _HARD_TRIALS) if name == "direct" else []
    return tasks(_LARGE, _TRIALS) + tasks(_HARD, _HARD_TRIALS) + kinds


def _served(name: str) -> Features:
    return declared_features().get(name, EVERY_FEATURE)


def subsolver_stride(name: str) -> int:
    return _STRIDES.get(name, 1)
