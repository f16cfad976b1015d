"""From a study's lists of sizes and powers to its cases, each checked against its channels."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean
from typing import TYPE_CHECKING, Any

from comparison.sweep.study.cases import LIMIT_SETTINGS, POWER_SETTINGS, SWEPT_SETTINGS, Case

if TYPE_CHECKING:
    from comparison.sweep.study.settings import Study


def expand_cases(study: "Study") -> tuple[Case, ...]:
    """Every combination that the study asks for, sorted."""
    for key in SWEPT_SETTINGS:
        if getattr(study, key) and study.cases and all(key in table for table in study.cases):
            raise ValueError(
                f"{key} would have no effect, since every one of the cases has its own; "
                "change it there, or leave it out"
            )
    cases = [case for table in study.cases or ({},) for case in _combinations(study, table)]
    budgets = sorted({POWER_SETTINGS[case.budget] for case in cases}, reverse=True)
    if len(budgets) > 1:
        raise ValueError(f"the cases mix {' and '.join(budgets)}; make them separate studies")
    for case in cases:
        _check_case(study, case)
    return tuple(sorted(set(cases)))


def _combinations(study: "Study", table: Mapping[str, Any]) -> Iterator[Case]:
    values = {key: (table[key],) if key in table else getattr(study, key) for key in SWEPT_SETTINGS}
    if study.channels is not None:
        values["users"] = values["users"] or (study.channels.users,)
        values["antennas"] = values["antennas"] or (study.channels.antennas,)
    for key in ("antennas", "users"):
        if not values[key]:
            raise ValueError(f"give the number of {key}, or a channel file")
    budget, powers = _budget(study, values)
    if study.scenario.chooses_sites and budget != "site":
        raise ValueError("active_sites needs a budget for each site; give site_power")
    for antennas in values["antennas"]:
        chains = _chain_counts(study, antennas, values)
        for users, rf_chains, power in itertools.product(values["users"], chains, powers):
            yield Case(antennas, users, rf_chains, budget, power)


def _budget(study: "Study", values: Mapping[str, Any]) -> tuple[str, Sequence[float]]:
    """The kind of budget, and the powers to sweep."""
    given = [(kind, values[setting]) for kind, setting in POWER_SETTINGS.items() if values[setting]]
    for kind, setting in LIMIT_SETTINGS.items():
        if limits := getattr(study, setting):
            given.append((kind, (fmean(limits),)))
    if len(given) != 1:
        raise ValueError(
            "give exactly one of sum_power, antenna_power, antenna_limits, site_power and "
            "site_limits"
        )
    return given[0]


def _chain_counts(study: "Study", antennas: int, values: Mapping[str, Any]) -> Sequence[int]:
    if not study.scenario.chooses_sites:
        return values["rf_chains"] or (antennas,)
    if values["rf_chains"]:
        raise ValueError(
            "give rf_chains, to choose antennas, or active_sites, to choose whole sites, "
            "but not both"
        )
    if not values["active_sites"]:
        raise ValueError("only some cases have active_sites; give it for every case")
    return [study.scenario.chains_for_sites(antennas, count) for count in values["active_sites"]]


def _check_case(study: "Study", case: Case) -> None:
    if case.rf_chains > case.antennas:
        raise ValueError(
            f"rf_chains (K) is {case.rf_chains} in a case with {case.antennas} antennas; "
            "to pair sizes instead of combining them, list `cases` in a study file"
        )
    if study.n_groups > case.users:
        raise ValueError(f"there are {study.n_groups} groups, but a case has {case.users} users")
    channels = study.channels
    # A case on a file's first antennas takes the first of its sites' labels.
    labelled_antennas = case.antennas if channels is None else channels.antennas
    for name, of, counts in (
        ("noise", "users", [case.users]),
        ("groups", "users", [case.users]),
        ("antenna_limits", "antennas", [case.antennas]),
        ("sites", "antennas", [case.antennas, labelled_antennas]),
    ):
        values = getattr(study, name)
        if isinstance(values, tuple) and len(values) not in counts:
            raise ValueError(f"{name} has {len(values)} values but a case has {counts[0]} {of}")
    if channels is None:
        return
    if case.users > channels.users or case.antennas > channels.antennas:
        raise ValueError(
            f"a case has {case.users} users × {case.antennas} antennas, "
            f"but {channels.name} holds {channels.users} × {channels.antennas}"
        )
    for name in ("noise", "groups"):
        if case.users < channels.users and isinstance(getattr(study, name), tuple):
            raise ValueError(
                f"each trial draws {case.users} of the {channels.users} users, so {name} must be "
                "one number"
            )
