"""The upper bound on each trial of a study, kept in a file so that it resumes."""

import json
from pathlib import Path

import pandas as pd

from baselines import sdr_bound
from comparison.stored import read_versioned_json, write_json
from comparison.sweep import Study
from fastsolvers import watch_progress
from fastsolvers.core import report_progress, to_db

_FORMAT, FORMAT_VERSION = "beamselect file of bounds", 1


def bounds_db(study: Study, path: Path) -> pd.DataFrame:
    """One row for each case and trial, with the bound in `min_snr_db`."""
    known: dict[str, float] = {}
    if path.exists():
        known = read_versioned_json(path, _FORMAT, FORMAT_VERSION)["bounds_db"]
    rows = []
    for trial in range(study.trials or 0):
        report_progress("trials' upper bounds", trial, study.trials)
        before = len(known)
        for case in study.all_cases:
            key = json.dumps([study.model, study.seed, *case, trial])
            if key not in known:
                with watch_progress(None):
                    known[key] = to_db(sdr_bound(study.problem(case, trial)))
            rows.append(case._asdict() | {"trial": trial, "min_snr_db": known[key]})
        if len(known) > before:
            write_json(
                path, {"format": _FORMAT, "format_version": FORMAT_VERSION, "bounds_db": known}
            )
    return pd.DataFrame(rows)
