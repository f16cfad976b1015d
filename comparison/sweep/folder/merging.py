"""Whether a study may extend the one that a folder holds, and what the two make together."""

import json
import textwrap
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from comparison.sweep.study.cases import SWEPT
from comparison.sweep.study.files import case_tables
from comparison.sweep.study.identity import depends_on_regrouping, identity
from comparison.sweep.study.settings import Study

_LONGEST_VALUE = 200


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
    no_grid: dict[str, Any] = dict.fromkeys(SWEPT, ())
    return replace(
        new,
        **no_grid,
        cases=case_tables({*stored.all_cases, *new.all_cases}, new.scenario),
        methods=tuple(entries.values()),
        trials=max(stored.trials or 0, new.trials or 0),
        timeout=None,
        bound=max(stored.bound, new.bound),
        title=new.title or stored.title,
        traces=stored.traces or new.traces,
        in_dbm=(*stored.in_dbm, *new.in_dbm),
    )


def _paired_settings(stored: Study, new: Study) -> Iterator[tuple[str, Any, Any]]:
    settings_there, settings_here = identity(stored), identity(new)
    for name in settings_there | settings_here:
        yield name, settings_there.get(name), settings_here.get(name)
    if depends_on_regrouping(stored) and depends_on_regrouping(new):
        yield "regroup_sites", stored.regroup_sites, new.regroup_sites
    entries = {entry.label: entry for entry in stored.entries}
    for here in new.entries:
        if there := entries.get(here.label):
            yield f"the method labelled {here.label}", there.name, here.name
            yield f"timeout of {here.label}", there.timeout, here.timeout
            for key in sorted({*there.options, *here.options}):
                yield f"{key} of {here.label}", there.options.get(key), here.options.get(key)


def _shown(value: Any) -> str:
    if value is None:
        return "not set"
    if hasattr(value, "digest"):
        return f"{value.name} (shape {value.H.shape}, checksum {value.digest})"
    return textwrap.shorten(value if isinstance(value, str) else json.dumps(value), _LONGEST_VALUE)
