"""The settings that decide what a study's rows mean, and the format version that they need.

A study may extend a run folder, and an export may be scored into it, only if these agree.
"""

from typing import Any

from comparison.posing import SETTINGS
from comparison.stored import earliest_version
from comparison.sweep.study.cases import Case
from comparison.sweep.study.scenario import PLAIN_AXES
from comparison.sweep.study.settings import DRAWING_SINCE, SHARED_NAMES, Study


def shared_record(study: Study) -> dict[str, Any]:
    """The settings of the problem and of the model that are not swept and are set, as JSON data."""
    stored = study.scenario.shared.record()
    record = {key: getattr(study, key) for key in SHARED_NAMES.values() if key.endswith("_limits")}
    record = {key: value for key, value in record.items() if value is not None}
    record |= {name: value for name, value in stored.items() if SHARED_NAMES[name] == name}
    return record | dict(study.scenario.drawing)


def identity(study: Study) -> dict[str, Any]:
    """All that fixes the problem of a case and a trial, by the names that a message gives it."""
    first = study.all_cases[0]
    return {
        "seed": study.seed,
        "model": study.model,
        "channels": study.channels,
        "noise": study.noise,
        **shared_record(study),
        "the kind of power budget": first.budget,
        "what is chosen": "whole sites" if study.scenario.chooses_sites else "antennas",
        "what else is swept": ", ".join(first.further) or None,
    }


def problems_version(study: Study, case: Case | None = None) -> int:
    """The earliest format version that can describe the problems of a case, or of every case."""
    case, scenario = case or study.all_cases[0], study.scenario  # the first has the fewest antennas
    settings = scenario.settings(case)
    needed = [SETTINGS[name].stored_since for name in settings.given()]
    needed += [DRAWING_SINCE[name] for name, _ in scenario.drawing]
    if scenario.axes != PLAIN_AXES:
        needed.append(3)
    # Version 3 would read a count of sites, or a list of limits, as being for the smaller case.
    shared = scenario.shared
    lists = [name for name in shared.budgets if getattr(shared, name) != getattr(settings, name)]
    keeps_sites = (
        study.model is None and isinstance(shared.sites, int) and settings.sites != shared.sites
    )
    if lists or keeps_sites or len(settings.budgets) > 1:
        needed.append(4)
    return earliest_version(needed)


def depends_on_regrouping(study: Study) -> bool:
    """Whether a count of sites meets a case that has only the first antennas of a given channel."""
    has_smaller_case = study.all_cases[0].antennas < (study.scenario.whole_array or 0)
    return has_smaller_case and isinstance(study.sites, int)
