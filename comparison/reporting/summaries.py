"""From one row a run to one row a method and case: means, counts and paired gaps."""

from typing import Any

import numpy as np
import pandas as pd

from comparison.reporting.intervals import Estimate, geometric_mean_interval, mean_interval
from comparison.sweep import Case, Study
from comparison.sweep.folder.rows import STATUSES, TRIAL_COLUMNS
from fastsolvers.core import to_db

CASE_COLUMNS = list(Case._fields)
_FEASIBLE = ("ok", "no_signal")
_CLOCK_TICK = 1e-9


def summarize(rows: pd.DataFrame, study: Study | None = None) -> pd.DataFrame:
    """One row for each case and method in a run's `rows`; docs/run-files.md lists the columns.

    `min_snr_db`, `linear_snr_db`, `seconds`, `cpu_seconds` and `bisection_steps` are means, each
    with the ends of its 95 % interval in NAME_low and NAME_high. A time-out enters the two times at
    its limit. With the `study`, methods keep its order, and runs that it still lacks are `not_run`.
    """
    cells: dict[Any, pd.DataFrame] = dict(iter(rows.groupby([*CASE_COLUMNS, "method"])))
    planned = {} if study is None else {entry.label: entry.trials or 0 for entry in study.entries}
    expected = [(*case, label) for case in study.all_cases for label in planned] if study else []
    records = []
    for key in dict.fromkeys([*expected, *cells]):
        *case, label = key
        cell = cells.get(key, rows.iloc[:0])
        counts = {status: int((cell["status"] == status).sum()) for status in STATUSES}
        records.append(
            {"method": label, **Case(*case)._asdict(), "runs": len(cell), **counts}
            | {"not_run": max(planned.get(label, 0) - len(cell), 0)}
            | _means(cell)
        )
    return pd.DataFrame(records)


def _means(cell: pd.DataFrame) -> dict[str, float]:
    feasible = cell[cell["status"].isin(_FEASIBLE)]
    limits = _numbers(cell[cell["status"] == "timeout"], "seconds")
    snr_db = _numbers(feasible, "min_snr_db")
    linear = np.pad(10 ** (snr_db / 10), (0, len(feasible) - len(snr_db)))  # no signal is zero
    seconds = np.append(_numbers(feasible, "seconds"), limits)
    return {
        **mean_interval(snr_db).columns("min_snr_db"),
        **mean_interval(linear).mapped(to_db).columns("linear_snr_db"),
        **_not_negative(seconds).columns("seconds"),
        **_not_negative(np.append(_numbers(feasible, "cpu_seconds"), limits)).columns(
            "cpu_seconds"
        ),
        **_not_negative(_numbers(feasible, "bisection_steps")).columns("bisection_steps"),
        "median_seconds": float(np.median(seconds)) if seconds.size else np.nan,
        **{
            name: mean_interval(_numbers(feasible, name)).mean
            for name in ("modelling_seconds", "solve_seconds", "iterations", "met_k")
        },
    }


def _numbers(rows: pd.DataFrame, column: str) -> np.ndarray:
    return rows[column].dropna().to_numpy(dtype=float)


def _not_negative(values: np.ndarray) -> Estimate:
    return mean_interval(values).mapped(lambda value: max(value, 0.0))


def paired_gaps(rows: pd.DataFrame, reference: str, time: str = "seconds") -> pd.DataFrame:
    """Each other method against `reference`, case by case, on the trials where both are ok.

    `gap_db` is the mean of (method − reference) in dB, and `time_ratio` the geometric mean of
    (method / reference) in the column `time`; each has NAME_low and NAME_high. `pairs` counts the
    trials used, and `left_out` those that both ran but one did not end ok.
    """
    is_reference = rows["method"] == reference
    if not is_reference.any():
        known = ", ".join(rows["method"].unique())
        raise ValueError(f"the reference {reference!r} has no rows; choose from {known}")
    columns = [*TRIAL_COLUMNS, "method", "status", "min_snr_db", time]
    joined = rows.loc[~is_reference, columns].merge(
        rows.loc[is_reference, columns], how="left", on=TRIAL_COLUMNS, suffixes=("", "_base")
    )
    records = []
    for (*case, label), cell in joined.groupby([*CASE_COLUMNS, "method"]):
        both = cell[(cell["status"] == "ok") & (cell["status_base"] == "ok")]
        ratios = both[time].clip(lower=_CLOCK_TICK) / both[f"{time}_base"].clip(lower=_CLOCK_TICK)
        records.append(
            (
                *(label, reference, *case),
                *(len(both), int(cell["status_base"].notna().sum()) - len(both)),
                *mean_interval(both["min_snr_db"] - both["min_snr_db_base"]),
                *geometric_mean_interval(ratios.dropna()),  # a scored run may have no time
            )
        )
    estimates = [name + end for name in ("gap_db", "time_ratio") for end in ("", "_low", "_high")]
    names = ["method", "reference", *CASE_COLUMNS, "pairs", "left_out", *estimates]
    return pd.DataFrame(records, columns=names)


def bound_rows(bounds: pd.DataFrame, rows: pd.DataFrame, label: str) -> pd.DataFrame:
    """The bounds on the trials of `rows`, as if they were a method's rows, for `summarize`.

    A case where some trial has none is left out: a mean over other channels would bound nothing.
    """
    found = rows[TRIAL_COLUMNS].drop_duplicates().merge(bounds, how="left")
    cases = found.groupby(CASE_COLUMNS)["bound_db"]
    found = found[cases.transform("count") == cases.transform("size")]
    has_signal = np.isfinite(found["bound_db"])
    return found.assign(
        method=label,
        status=np.where(has_signal, "ok", "no_signal"),
        min_snr_db=found["bound_db"].where(has_signal),
    ).reindex(columns=rows.columns)


def common_trials(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows of the trials that every method ran, with any outcome, in each case."""
    methods = rows.groupby(TRIAL_COLUMNS)["method"].transform("size")
    return rows[methods == rows["method"].nunique()]


def unfinished(summary: pd.DataFrame) -> pd.Series:
    """How many of each summary row's runs did not end ok."""
    return summary["runs"] - summary["ok"]
