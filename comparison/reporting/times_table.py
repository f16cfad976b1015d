"""The table of times, methods × sizes, that fits one column of a paper."""

import pandas as pd

from comparison.reporting.layout import AXES, ReportLayout, split
from comparison.reporting.markup import Table
from comparison.reporting.tables import NO_VALUE, TIME_OUT_RULE, settings_sentence, three_digits
from comparison.sweep.folder.rows import case_columns

_MOST_SIZES_ACROSS = 4


def times_by_size(summary: pd.DataFrame, layout: ReportLayout) -> Table:
    """Sizes that do not fit across, and further panels, go below under headings of their own."""
    x = layout.x if layout.x in AXES else (*layout.varying, "antennas")[0]
    panels = [name for name in layout.panels if name != x]
    unit, factor = ("ms", 1000) if summary["seconds"].max() < 10 else ("s", 1)
    across = min(summary[x].nunique(), _MOST_SIZES_ACROSS)
    rows: list[list[str]] = []
    headers = []
    for panel in split(summary, panels):
        values = sorted(panel[x].unique())
        for first in range(0, len(values), across):
            shown = values[first : first + across]
            padding = [""] * (across - len(shown))
            headers.append(len(rows))
            title = layout.settings_text(panel.iloc[0], panels, with_groups=False) or "Method"
            sizes = [f"{AXES[x].symbol}={layout.value_text(x, value)}" for value in shown]
            rows.append([title, *sizes, *padding])
            for label, runs in panel.groupby("method", sort=False):
                cells = [_cell(runs[runs[x] == value], factor) for value in shown]
                rows.append([str(label), *cells, *padding])
    sentences = [
        f"Mean wall time of one run in {unit}, on one thread.",
        f"{AXES[x].symbol} is in {layout.units[x]}." if x in layout.units else "",
        *(_tied_sentence(summary.sort_values(x), name, layout) for name in layout.tied),
        TIME_OUT_RULE if summary["timeout"].any() else "",
        settings_sentence(summary.iloc[0], layout),
    ]
    return Table(
        "times_by_size",
        "Times by size",
        " ".join(filter(None, sentences)),
        rows[0],
        rows[1:],
        summary[["method", *case_columns(summary), "seconds", "timeout"]],
        fits_a_column=True,
        further_headers=tuple(row - 1 for row in headers[1:]),
    )


def _tied_sentence(summary: pd.DataFrame, name: str, layout: ReportLayout) -> str:
    values = ", ".join(layout.value_text(name, value) for value in summary[name].unique())
    return f"{layout.heading(name)} is {values}, in the order of the columns."


def _cell(runs: pd.DataFrame, factor: float) -> str:
    if runs["seconds"].isna().all():
        return NO_VALUE
    return "≥ " * int(runs["timeout"].any()) + three_digits(factor * runs["seconds"].iloc[0])
