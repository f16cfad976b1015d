"""From a study's lists of values to its cases, each checked against its channels."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any

from comparison.posing import SETTINGS, ProblemSettings
from comparison.posing.building import check_settings
from comparison.posing.parsers import Share
from comparison.sweep.study.cases import FURTHER_SETTINGS, Case, case_of, listed
from comparison.sweep.study.channel_set import ChannelSet
from comparison.sweep.study.scenario import Scenario

Lists = Mapping[str, Sequence[Any]]


def expand_cases(
    lists: Lists,
    tables: Sequence[Mapping[str, Any]],
    scenario: Scenario,
    channels: ChannelSet | None,
) -> tuple[Case, ...]:
    """Every combination that the study asks for, sorted. Each table fixes some of the settings."""
    for key, values in lists.items():
        if values and tables and all(key in table for table in tables):
            raise ValueError(
                f"{key} would have no effect, since every one of the cases has its own; "
                "change it there, or leave it out"
            )
    cases = []
    for table in tables or ({},):
        fixed = {key: (value,) for key, value in table.items()}
        for point in _combinations({**lists, **fixed}, channels):
            antennas, users = point.pop("antennas"), point.pop("users")
            _check_sizes(antennas, users, channels)
            cases.append(_case(antennas, users, point, scenario))
    _check_alike(cases)
    for case in cases:
        _check_case(case, scenario.settings(case), channels)
    return tuple(sorted(set(cases)))


def _combinations(lists: Lists, channels: ChannelSet | None) -> Iterator[dict[str, Any]]:
    values = {key: each for key, each in lists.items() if each}
    if channels is not None:
        values = {"antennas": (channels.antennas,), "users": (channels.users,)} | values
    for key in ("antennas", "users"):
        if key not in values:
            raise ValueError(f"give the number of {key}, or a channel file")
    return (dict(zip(values, each, strict=True)) for each in itertools.product(*values.values()))


def _case(antennas: int, users: int, swept: dict[str, Any], scenario: Scenario) -> Case:
    shared = scenario.shared_on(antennas)
    for name in swept.keys() & shared.given():
        raise ValueError(f"give exactly one of {name} and {SETTINGS[name].limits_name}")
    settings = replace(shared, **swept)
    check_settings(settings, str, channel_has_sites=scenario.model == "sites")
    rf_chains = settings.rf_chains or antennas
    if scenario.chooses_sites:
        if settings.active_sites is None:
            raise ValueError("only some cases have active_sites; give it for every case")
        rf_chains = scenario.chains_for_sites(antennas, settings.active_sites)
    budget = (*settings.budgets, settings.free_budget)[0]
    further = {
        name: value.of(users) if isinstance(value, Share) else value
        for name, value in swept.items()
        if name in FURTHER_SETTINGS and name != budget
    }
    sizes = {"antennas": antennas, "users": users, "rf_chains": rf_chains}
    power = fmean(listed(getattr(settings, budget) or math.inf))
    return case_of(sizes | {"budget": budget.removesuffix("_power"), "power": power} | further)


def _check_alike(cases: Sequence[Case]) -> None:
    """All rows of a run have the same columns and the same kind of budget."""
    budgets = sorted({f"{case.budget}_power" for case in cases}, reverse=True)
    if len(budgets) > 1:
        raise ValueError(f"the cases mix {' and '.join(budgets)}; make them separate studies")
    for name in FURTHER_SETTINGS:
        if len({name in case.further for case in cases}) > 1:
            raise ValueError(f"only some cases have {name}; give it for every case")


def _check_sizes(antennas: int, users: int, channels: ChannelSet | None) -> None:
    if channels is not None and (users > channels.users or antennas > channels.antennas):
        raise ValueError(
            f"a case has {users} users × {antennas} antennas, "
            f"but {channels.name} holds {channels.users} × {channels.antennas}"
        )


def _check_case(case: Case, settings: ProblemSettings, channels: ChannelSet | None) -> None:
    advice = "to pair sizes instead of combining them, list `cases` in a study file"
    if case.rf_chains > case.antennas:
        raise ValueError(
            f"rf_chains (K) is {case.rf_chains} in a case with {case.antennas} antennas; {advice}"
        )
    if isinstance(settings.groups, int) and settings.groups > case.users:
        raise ValueError(f"there are {settings.groups} groups, but a case has {case.users} users")
    if settings.csi_error and channels is not None and channels.axes.count("antennas") == 2:
        raise ValueError("csi_error is an error of a channel, and these are covariance matrices")
    for name, values in settings.given().items():
        noun = SETTINGS[name].one_for_each
        if noun is None or not isinstance(values, tuple):
            continue
        name, count = SETTINGS[name].limits_name or name, getattr(case, noun)
        if len(values) != count:
            raise ValueError(f"{name} has {len(values)} values but a case has {count} {noun}")
        if noun == "users" and channels is not None and count < channels.users:
            raise ValueError(
                f"each trial draws {count} of the {channels.users} users, so {name} must be one "
                "number"
            )
