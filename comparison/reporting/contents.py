"""The numbers behind one report: the chosen rows, their summary, and what follows from them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from comparison.reporting.answers import answers_of_first_trials
from comparison.reporting.layout import ReportLayout, choose_layout
from comparison.reporting.measures import MEANS, Measure, measure_of
from comparison.reporting.shortfalls import trial_shortfalls
from comparison.reporting.summaries import common_trials, summarize
from comparison.sweep import MethodEntry, Run
from comparison.sweep.folder.bounds import tightest_bounds
from comparison.sweep.folder.rows import case_columns


@dataclass(frozen=True, eq=False)
class Contents:
    """`unused` counts the chosen methods' rows that were left out as not common to all."""

    run: Run
    rows: pd.DataFrame
    summary: pd.DataFrame
    layout: ReportLayout
    measure: Measure
    unused: int

    @classmethod
    def of(
        cls,
        run: Run,
        *,
        methods: Sequence[str] | None = None,
        against: str | None = None,
        mean: str = "db",
        only_common_trials: bool = False,
    ) -> "Contents":
        if mean not in MEANS:
            raise ValueError(f"mean must be {' or '.join(MEANS)}, not {mean!r}")
        study, chosen = run.study, run.rows
        if methods is not None:
            labels = labels_named(run, methods)
            entries = {entry.label: entry for entry in study.entries}
            study = replace(study, methods=[entries[label] for label in labels])
            chosen = chosen[chosen["method"].isin(labels)]
        if chosen.empty:
            raise ValueError(f"{run.folder} has no finished run yet")
        rows, summary = chosen, summarize(chosen, study)
        if only_common_trials:
            if (rows := common_trials(chosen)).empty:
                raise ValueError(f"{run.folder} has no trial that every method has run")
            summary = summarize(rows, study).assign(not_run=summary["not_run"])
        subsets = [start["scored"] for start in run.manifest["starts"] if start.get("subset")]
        summary.loc[summary["method"].isin(subsets), "not_run"] = 0
        layout = choose_layout(summary, against, study)
        measure = measure_of(study, layout, mean)
        return cls(run, rows, summary, layout, measure, len(chosen) - len(rows))

    @cached_property
    def labels(self) -> list[str]:
        return list(self.summary["method"].unique())

    @cached_property
    def bounds(self) -> pd.DataFrame:
        return tightest_bounds(self.run)

    @cached_property
    def shortfalls(self) -> pd.DataFrame:
        return trial_shortfalls(self.rows, self.bounds)

    @cached_property
    def answers(self) -> pd.DataFrame:
        return answers_of_first_trials(self.run, self.rows)

    def in_order(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table with a row for some of the methods and cases, in the summary's order."""
        order = self.summary[["method", *case_columns(self.summary)]]
        return order.merge(table) if len(table) else table

    def entry(self, label: str, drawn_as: str) -> MethodEntry:
        """The entry from which the method's style follows, under the label of its curve."""
        names = {entry.label: entry.name for entry in self.run.study.entries}
        return MethodEntry(names.get(label, label), drawn_as)

    def curve_label(self, label: str) -> str:
        """Against a swept option, the entries that differ only in it make one curve."""
        entry = next((each for each in self.run.study.entries if each.label == label), None)
        option = self.layout.x.removeprefix("option_")
        if entry is None or self.layout.x in case_columns(self.rows) or option not in entry.sweep:
            return label
        others = [f"{key}={value}" for key, value in entry.swept_options.items() if key != option]
        return f"{entry.family} ({', '.join(others)})" if others else entry.family


def labels_named(run: Run, names: str | Sequence[str]) -> list[str]:
    """The labels in the order given. The name of a method with a sweep stands for all of them."""
    labels: list[str] = []
    for name in [names] if isinstance(names, str) else names:
        found = [entry.label for entry in run.study.entries if name in (entry.label, entry.family)]
        if not found or not name:
            known = ", ".join(dict.fromkeys(e.family or e.label for e in run.study.entries))
            raise ValueError(f"this run has no method {name!r}; choose from {known}")
        labels += found
    return list(dict.fromkeys(labels))
