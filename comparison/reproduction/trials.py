"""What a figure is drawn from: the studies that were asked for, and their rows."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from comparison.sweep import Run, Study
from comparison.sweep.folder.rows import TRIAL_COLUMNS


@dataclass(frozen=True, eq=False)
class Setting:
    """The tuned methods' rows on all trials, and the slow methods' on the first few."""

    study: Study
    tuned: pd.DataFrame
    slow: pd.DataFrame

    @property
    def shared(self) -> pd.DataFrame:
        """All methods' rows, on just the cases and trials that the slow methods ran."""
        return pd.concat([self.on_shared_trials(self.tuned), self.slow], ignore_index=True)

    def on_shared_trials(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows.merge(self.slow[TRIAL_COLUMNS].drop_duplicates())


@dataclass(frozen=True, eq=False)
class Sources:
    runs: Mapping[str, tuple[Study, Run]]
    quick: bool

    def rows(self, name: str) -> pd.DataFrame:
        """A folder can hold more methods and trials than its study asks for."""
        study, run = self.runs[name]
        labels = [entry.label for entry in study.entries]
        return run.rows[(run.rows["trial"] < study.trials) & run.rows["method"].isin(labels)]

    def setting(self, name: str) -> Setting:
        return Setting(self.runs[name][0], self.rows(name), self.rows(f"{name}_slow"))
