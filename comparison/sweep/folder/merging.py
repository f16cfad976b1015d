"""Whether a study may extend the one that a folder holds, and what the two make together."""

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from comparison.sweep.study.cases import SWEPT_SETTINGS
from comparison.sweep.study.files import case_tables
from comparison.sweep.study.settings import Study

_SHARED_SETTINGS = (
    "seed",
    "model",
    "channels",
    "receive_antennas",
    "subcarriers",
    "one_beam",
    "noise",
    "antenna_limits",
    "site_limits",
    "sites",
    "groups",
)


def conflicts(stored: Study, new: Study) -> list[str]:
    """The settings under which a stored row would have come out differently."""
    return [
        f"{name} is {_shown(there)} there and {_shown(here)} here"
        for name, there, here in _paired_settings(stored, new)
        if there != here
    ]


def merged(stored: Study, new: Study) -> Study:
    """Every method, case and trial of either study."""
    entries = {entry.label: entry for entry in stored.entries}
    for entry in new.entries:
        trials = max(entry.trials or 0, entries.get(entry.label, entry).trials or 0)
        entries[entry.label] = replace(entry, trials=trials)
    no_grid: dict[str, Any] = dict.fromkeys(SWEPT_SETTINGS, ())
    return replace(
        new,
        **no_grid,
        cases=case_tables({*stored.all_cases, *new.all_cases}, new.scenario),
        methods=tuple(entries.values()),
        trials=max(stored.trials or 0, new.trials or 0),
        timeout=None,
        bound=max(stored.bound, new.bound),
        title=new.title or stored.title,
    )


def _paired_settings(stored: Study, new: Study) -> Iterator[tuple[str, Any, Any]]:
    for name in _SHARED_SETTINGS:
        yield name, getattr(stored, name), getattr(new, name)
    yield "the kind of power budget", stored.all_cases[0].budget, new.all_cases[0].budget
    yield "what is chosen", _chosen(stored), _chosen(new)
    entries = {entry.label: entry for entry in stored.entries}
    for here in new.entries:
        if there := entries.get(here.label):
            yield f"the method labelled {here.label}", there.name, here.name
            yield f"timeout of {here.label}", there.timeout, here.timeout
            for key in sorted({*there.options, *here.options}):
                yield f"{key} of {here.label}", there.options.get(key), here.options.get(key)


def _chosen(study: Study) -> str:
    return "whole sites" if study.scenario.chooses_sites else "antennas"


def _shown(value: Any) -> str:
    if value is None:
        return "not set"
    if hasattr(value, "digest"):
        return f"{value.name} (shape {value.H.shape}, checksum {value.digest})"
    return value if isinstance(value, str) else json.dumps(value)
