"""What a report takes from the stored answers: users' SNRs, traces, and the chosen antennas."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from comparison.reporting.intervals import mean_interval
from comparison.sweep import Run
from comparison.sweep.folder.rows import FEASIBLE_STATUSES, case_columns, trial_columns
from fastsolvers.core import antenna_sizes

# Each trial's channel is drawn again, and a distribution needs no more than these.
MOST_TRIALS = 200


def answers_of_first_trials(run: Run, rows: pd.DataFrame) -> pd.DataFrame:
    """The feasible runs of each method's first trials, each with its `user_snr` and `trace`."""
    first = rows.groupby(["method", *case_columns(rows)]).head(MOST_TRIALS)
    records = []
    for runs in _by_trial(run, first):
        problem = run.problem(runs[0])
        for row in runs:
            trace = run.trace(row) if run.study.traces else None
            records.append(row | {"user_snr": problem.snr(run.beamformer(row)), "trace": trace})
    return pd.DataFrame(records, columns=[*rows.columns, "user_snr", "trace"])


def antenna_agreement(run: Run, rows: pd.DataFrame, reference: str) -> pd.DataFrame:
    """For each case and method: how often it uses the same antennas as the reference."""
    records = []
    for runs in _by_trial(run, rows):
        chosen = {row["method"]: antenna_sizes(run.beamformer(row)) > 0 for row in runs}
        theirs = chosen.pop(reference, np.zeros(0, bool))
        for row in (row for row in runs if row["method"] in chosen and theirs.any()):
            mine = chosen[row["method"]]
            records.append(row | {"same": (mine == theirs).all(), "shared": mine[theirs].mean()})
    keys = ["method", *case_columns(rows)]
    cells = pd.DataFrame(records, columns=[*keys, "same", "shared"]).groupby(keys)
    return pd.DataFrame(
        dict(zip(keys, key, strict=True))
        | {"reference": reference, "pairs": len(cell), "same_antennas": cell["same"].mean()}
        | {"shared_antennas": mean_interval(cell["shared"]).mean}
        for key, cell in cells
    )


def _by_trial(run: Run, rows: pd.DataFrame) -> Iterator[list[dict[Any, Any]]]:
    trials: dict[tuple[Any, ...], list[dict[Any, Any]]] = {}
    columns = trial_columns(rows)
    for row in filter(
        run.has_beamformer, rows[rows["status"].isin(FEASIBLE_STATUSES)].to_dict("records")
    ):
        trials.setdefault(tuple(row[name] for name in columns), []).append(row)
    return iter(trials.values())
