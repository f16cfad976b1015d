"""The tables of a report."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from comparison.reporting.layout import AXES, ReportLayout
from comparison.reporting.markup import Table
from comparison.reporting.measures import Measure
from comparison.reporting.summaries import gap_column, unfinished
from comparison.sweep.folder.bounds import TIE_DB
from comparison.sweep.folder.rows import STATUSES, case_columns, setting_columns

NO_VALUE = "–"
_TIMES = {
    "seconds": "Wall (s)",
    "median_seconds": "Median wall (s)",
    "cpu_seconds": "CPU (s)",
    "modelling_seconds": "Modelling (s)",
    "solve_seconds": "Solve (s)",
}
_WITH_TIME_OUTS = ("seconds", "median_seconds", "cpu_seconds")
TIME_OUT_RULE = "A time-out enters the time at its limit, which makes it a lower bound (≥)."
_QUANTILES = {"median_db": "Median (dB)", "p90_db": "90 % (dB)", "worst_db": "Worst (dB)"}

Columns = Mapping[str, Callable[[Any], str]]


def summary_table(summary: pd.DataFrame, layout: ReportLayout, measure: Measure) -> Table:
    columns = {
        "Ok": lambda row: f"{row['ok']}/{row['runs']}",
        measure.heading: lambda row: _with_interval(
            row, measure.column, lambda value: _decibels(value + measure.offset)
        ),
        "Wall time (s)": lambda row: _bound(row) + _with_interval(row, "seconds", three_digits),
    }
    if "percent_met" in summary:
        columns["Target met"] = lambda row: _shown(row["percent_met"] / 100, _percent)
    if summary["bisection_steps"].notna().any():
        columns["Steps"] = lambda row: _shown(row["bisection_steps"], "{:.1f}".format)
    if summary["met_k"].notna().any():
        columns["Met K"] = lambda row: _shown(row["met_k"], _percent)
    if measure.is_snr:
        columns["Rate (bit/s/Hz)"] = lambda row: _shown(row["rate"], _decibels)
    caption = (
        f"Means with 95 % intervals. {measure.sentence} Ok counts the runs that ended ok, out of "
        f"all that were made. {TIME_OUT_RULE if summary['timeout'].any() else ''}"
    )
    if "Met K" in columns:
        caption = (
            f"{caption.strip()} Steps counts the penalties that a method tried. Met K is the share "
            "of runs in which one of them left exactly as many antennas or sites as allowed; the "
            "other runs kept the strongest, so they are feasible too."
        )
    return _table("summary", "Summary", caption, summary, layout, columns)


def times_table(summary: pd.DataFrame, layout: ReportLayout) -> Table:
    def column(name: str) -> Callable[[Any], str]:
        return lambda row: (
            (_bound(row) if name in _WITH_TIME_OUTS else "") + _shown(row[name], three_digits)
        )

    caption = (
        "Mean times of one run, on one thread, after a warm-up. Modelling and solve times are the "
        f"method's own account. {TIME_OUT_RULE if summary['timeout'].any() else ''}"
    )
    data = summary[["method", *case_columns(summary), "runs", "ok", "timeout", *_TIMES]]
    columns = {"Ok": lambda row: f"{row['ok']}/{row['runs']}"} | {
        title: column(name) for name, title in _TIMES.items()
    }
    return _table("times", "Times", caption, data, layout, columns)


def gaps_table(gaps: pd.DataFrame, layout: ReportLayout, measure: Measure, reference: str) -> Table:
    columns = {
        "Pairs": lambda row: f"{row['pairs']}/{row['pairs'] + row['left_out']}",
        measure.gap_heading: lambda row: _with_interval(
            row, gap_column(measure.of_runs), "{:+.2f}".format
        ),
        "Time ratio": lambda row: _with_interval(row, "time_ratio", three_digits),
    }
    caption = (
        f"Each method against {reference} on the same channels, with 95 % intervals. The gap is "
        f"the mean difference, and {measure.better_side} 0 the method is better. The ratio is the "
        "geometric mean of the wall time ratios, and above 1 the method is slower. Pairs counts "
        "the trials where both ended ok, out of those that both ran."
    )
    return _table("gaps", "Paired gaps", caption, gaps, layout, columns)


def shortfalls_table(data: pd.DataFrame, layout: ReportLayout, reference: str) -> Table:
    def score(name: str) -> Callable[[Any], str]:
        return lambda row: NO_VALUE if row["method"] == reference else str(row[name])

    columns = {
        "Best": lambda row: f"{row['best']}/{row['runs']}",
        **{title: _in_decibels(name) for name, title in _QUANTILES.items()},
        **{name.title(): score(name) for name in ("wins", "ties", "losses")},
    }
    caption = (
        "How far each method falls below the best answer that any gave in the same trial, and in "
        f"how many trials it gave the best. Wins, ties and losses are against {reference}, on the "
        f"trials that both ran. Answers within {TIE_DB} dB are equal. A run that did not end ok is "
        "infinitely far below, and loses to any that did."
    )
    return _table("shortfalls", "Shortfalls and wins", caption, data, layout, columns)


def bounds_table(data: pd.DataFrame, layout: ReportLayout) -> Table:
    columns = {
        "Ok": lambda row: f"{row['ok']}/{row['runs']}",
        "Gap (dB)": lambda row: _with_interval(row, "gap_db", _decibels),
        **{title: _in_decibels(name) for name, title in _QUANTILES.items()},
        "Proven": lambda row: _percent(row["proven"] / row["runs"]),
        "Optimal": lambda row: _percent(row["optimal"] / row["runs"]),
    }
    caption = (
        "How far each method lies below the tightest upper bound, on its trials that have one. The "
        "gap is the mean over the runs that ended ok, with its 95 % interval. Proven is the share "
        f"of those trials where the bound is the optimum, to {TIE_DB} dB; in the others a part of "
        "the gap may be the bound's. Optimal is the share that is proven with this method within "
        "0.02 dB of the bound: 0.01 dB for the proof's gap, and as much for a tie."
    )
    return _table("bounds", "Gaps to the bound", caption, data, layout, columns)


def antennas_table(data: pd.DataFrame, layout: ReportLayout, reference: str) -> Table:
    columns = {
        "Pairs": lambda row: str(row["pairs"]),
        "Same set": lambda row: _percent(row["same_antennas"]),
        "Shared": lambda row: _percent(row["shared_antennas"]),
    }
    caption = (
        f"Each method's antennas against those of {reference}, on the trials where both are "
        "feasible. Same set is the share of trials in which all agree. Shared is the mean share "
        "of the reference's antennas that the method uses too."
    )
    return _table("antennas", "Chosen antennas", caption, data, layout, columns)


def failures_table(rows: pd.DataFrame, summary: pd.DataFrame, layout: ReportLayout) -> Table:
    keys = [*case_columns(rows), "method", "status"]
    counted = rows[rows["status"] != "ok"].groupby(keys, as_index=False)
    data = counted.agg(runs=("trial", "size"), first_reason=("reason", "first"))
    columns = {
        "Status": lambda row: row["status"],
        "Runs": lambda row: str(row["runs"]),
        "Reason": lambda row: row["first_reason"],
    }
    caption = f"{outcome_counts(summary)} " + (
        "The reason is that of the first such trial." if len(data) else ""
    )
    return _table("failures", "Failures and time-outs", caption, data, layout, columns)


def outcome_counts(summary: pd.DataFrame) -> str:
    runs = summary["runs"].sum()
    lost = unfinished(summary).sum()
    if not lost:
        return f"All {runs} runs ended ok."
    totals = summary[[status for status in STATUSES if status != "ok"]].sum()
    kinds = ", ".join(f"{count} {status}" for status, count in totals.items() if count)
    return f"{lost} of {runs} runs did not end ok: {kinds}."


def _table(
    name: str, title: str, caption: str, data: pd.DataFrame, layout: ReportLayout, columns: Columns
) -> Table:
    records = data.to_dict("records")
    cells = [
        [layout.value_text(setting, row[setting]) for setting in layout.varying]
        + [row["method"], *(cell(row) for cell in columns.values())]
        for row in records
    ]
    header = [*map(layout.heading, layout.varying), "Method", *columns]
    if records:
        caption = f"{caption.strip()} {settings_sentence(records[0], layout)}"
    return Table(name, title, caption.strip(), header, cells, data)


def settings_sentence(row: Any, layout: ReportLayout) -> str:
    """The settings that all rows share, and what their symbols stand for."""
    meanings = []
    if row["power"] < math.inf:
        kind = row["budget"]
        meanings.append(f"P is the {'sum power' if kind == 'sum' else f'power of each {kind}'}")
    for name in setting_columns(row):
        title = " ".join(word for word in AXES[name].title.split() if word != AXES[name].symbol)
        title = f"number of {title.lower()}" if AXES[name].kind is int else title
        meanings.append(f"{AXES[name].symbol} is the {title[0].lower()}{title[1:]}")
    parts = [layout.settings_text(row, layout.fixed), ", and ".join(meanings)]
    return "; ".join(filter(None, parts)) + "."


def _with_interval(row: Any, name: str, written: Callable[[float], str]) -> str:
    mean, low, high = (_shown(row[name + end], written) for end in ("", "_low", "_high"))
    return mean if high == NO_VALUE else f"{mean} [{low}, {high}]"


def _shown(value: float, written: Callable[[float], str]) -> str:
    if math.isnan(value):
        return NO_VALUE
    text = str(value).replace("inf", "∞") if math.isinf(value) else written(value)
    return "−" + text[1:] if text.startswith("-") else text


def _bound(row: Any) -> str:
    return "≥ " if row["timeout"] else ""


def _in_decibels(name: str) -> Callable[[Any], str]:
    return lambda row: _shown(row[name], _decibels)


def _decibels(value: float) -> str:
    return f"{value:.2f}"


def three_digits(value: float) -> str:
    if value == 0:
        return "0"
    return f"{value:.{max(2 - math.floor(math.log10(float(f'{value:.3g}'))), 0)}f}"


def _percent(share: float) -> str:
    """Only all is 100 % and only none is 0 %."""
    return f"{share * 100 if share in (0, 1) else min(max(share * 100, 1), 99):.0f} %"
