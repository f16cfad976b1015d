"""The tables with one row for each run. Every figure and verdict is drawn from these alone."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from comparison.methods import PROOF
from comparison.reporting import tightest_bounds
from comparison.reporting.style import BOUND_LABEL
from comparison.reporting.summaries import bound_rows
from comparison.reproduction.drawing import write_table
from comparison.sweep import Run, Study
from comparison.sweep.folder.rows import COLUMNS, KEY_COLUMNS, TRIAL_COLUMNS

_PUBLISHED = (
    *KEY_COLUMNS,
    "active_sites",
    "status",
    "min_snr_db",
    "seconds",
    "cpu_seconds",
    "bisection_steps",
    "met_k",
    "bound_db",
    "proven",
)
_FLAGS = {"met_k": "boolean", "proven": "boolean"}


def rows_asked_for(study: Study, run: Run) -> pd.DataFrame:
    """Give the rows that the study asks for. Its folder may hold others too.

    Branch and bound's rows gain `bound_db` and `proven`, which are checked against all answers.
    """
    rows = run.rows.merge(pd.DataFrame(study.all_cases)[TRIAL_COLUMNS[:-1]])
    labels = [entry.label for entry in study.entries]
    rows = rows[(rows["trial"] < study.trials) & rows["method"].isin(labels)]
    if PROOF not in labels:
        return rows
    bounds = tightest_bounds(run)[[*TRIAL_COLUMNS, "bound_db", "proven"]]
    return rows.merge(bounds.assign(method=PROOF), how="left")


def write_trials(study: Study, run: Run, path: Path, keep_others: bool = False) -> None:
    """Write the study's rows and, if it asks for one, the upper bound as one more method.

    With `keep_others`, the rows of other methods that are already in the table stay.
    """
    rows = rows_asked_for(study, run)
    if study.bound:
        bounds = bound_rows(tightest_bounds(run), rows, BOUND_LABEL)
        rows = pd.concat([rows, bounds], ignore_index=True)
    if keep_others and path.is_file():
        earlier = pd.read_csv(path, dtype=_FLAGS)
        others = earlier[~earlier["method"].isin(rows["method"])]
        rows = pd.concat([others, rows.dropna(axis=1, how="all")], ignore_index=True)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_table(rows.filter(_PUBLISHED), path)


def read_trials(path: Path) -> pd.DataFrame:
    """A table that `write_trials` wrote, with a run folder's other columns left empty."""
    if not path.is_file():
        raise ValueError(f"there is no {path} to draw from; leave out --redraw to run its study")
    rows = pd.read_csv(path, dtype=_FLAGS)
    if missing := [name for name in (*KEY_COLUMNS, "status", "min_snr_db") if name not in rows]:
        raise ValueError(f"{path} is not a table of trials: it has no column {missing[0]}")
    return rows.reindex(columns=list(dict.fromkeys([*rows.columns, *COLUMNS])))


@dataclass(frozen=True, eq=False)
class Sources:
    """What a figure is drawn from: the studies by name, and the folder of their tables."""

    studies: Mapping[str, Study]
    folder: Path
    quick: bool

    def rows_with_bound(self, *names: str) -> pd.DataFrame:
        tables = [read_trials(self.folder / f"{name}.csv") for name in names]
        return pd.concat(tables, ignore_index=True)

    def rows(self, *names: str) -> pd.DataFrame:
        rows = self.rows_with_bound(*names)
        return rows[rows["method"] != BOUND_LABEL]
