"""What a figure is drawn from: the studies that were asked for, and their rows."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from comparison.methods import PROOF
from comparison.reporting import tightest_bounds
from comparison.reporting.style import BOUND_LABEL
from comparison.reporting.summaries import bound_rows
from comparison.sweep import Run, Study
from comparison.sweep.folder.rows import TRIAL_COLUMNS


@dataclass(frozen=True, eq=False)
class Sources:
    runs: Mapping[str, tuple[Study, Run]]
    quick: bool

    def study(self, name: str) -> Study:
        return self.runs[name][0]

    def rows(self, name: str) -> pd.DataFrame:
        """A folder can hold more methods, cases and trials than its study asks for."""
        study, run = self.runs[name]
        rows = run.rows.merge(pd.DataFrame(study.all_cases)[TRIAL_COLUMNS[:-1]])
        labels = [entry.label for entry in study.entries]
        return rows[(rows["trial"] < study.trials) & rows["method"].isin(labels)]

    def bounded_rows(self, name: str) -> pd.DataFrame:
        """The rows and, if the study asks for it, the upper bound as one more method."""
        (study, run), rows = self.runs[name], self.rows(name)
        if not study.bound:
            return rows
        bounds = bound_rows(tightest_bounds(run), rows, BOUND_LABEL)
        return pd.concat([rows, bounds], ignore_index=True)

    def proofs(self, name: str) -> pd.DataFrame:
        """Branch and bound's rows, with `bound_db` and `proven` checked against all answers."""
        rows = self.rows(name)
        rows = rows[rows["method"] == PROOF].merge(tightest_bounds(self.runs[name][1]), how="left")
        return rows.assign(proven=rows["proven"].eq(True))


def on_trials_of(rows: pd.DataFrame, others: pd.DataFrame) -> pd.DataFrame:
    return rows.merge(others[TRIAL_COLUMNS].drop_duplicates())
