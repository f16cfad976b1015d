"""From one row a run to one row a method and case: means, counts and paired gaps."""

from typing import Any

import numpy as np
import pandas as pd

from comparison.reporting.intervals import (
    Estimate,
    geometric_mean_interval,
    mean_interval,
    share_interval,
)
from comparison.sweep import Study
from comparison.sweep.folder.rows import FEASIBLE_STATUSES, STATUSES, case_columns, trial_columns
from comparison.sweep.folder.run import with_option_columns
from fastsolvers.core import to_db

_CLOCK_TICK = 1e-9


def summarize(rows: pd.DataFrame, study: Study | None = None) -> pd.DataFrame:
    """Reduce a run's rows to one row for each case and method.

    Parameters
    ----------
    rows : pandas.DataFrame
        `Run.rows`, or a part of them.
    study : Study, optional
        With it, methods keep its order, and `not_run` counts the runs that are still missing.

    Returns
    -------
    pandas.DataFrame
        The columns of a report's summary.csv. `min_snr_db`, `linear_snr_db`, `rate`, `seconds`,
        `cpu_seconds` and `bisection_steps` are means. Each has the ends of its 95 % interval in
        NAME_low and NAME_high. A time-out enters the two times at its limit.
    """
    columns = case_columns(rows)
    cells: dict[Any, pd.DataFrame] = dict(iter(rows.groupby([*columns, "method"])))
    planned = {} if study is None else {entry.label: entry.trials or 0 for entry in study.entries}
    cases = (
        []
        if study is None
        else [c.columns | {"active_sites": study.active_sites_of(c)} for c in study.all_cases]
    )
    expected: list[Any] = [(*map(case.get, columns), label) for case in cases for label in planned]
    records = []
    for key in dict.fromkeys([*expected, *cells]):
        *case, label = key
        cell = cells.get(key, rows.iloc[:0])
        counts = {status: int((cell["status"] == status).sum()) for status in STATUSES}
        records.append(
            {"method": label, **dict(zip(columns, case, strict=True)), "runs": len(cell), **counts}
            | {"not_run": max(planned.get(label, 0) - len(cell), 0)}
            | _means(cell)
        )
    summary = pd.DataFrame(records)
    return with_option_columns(summary, study) if study and records else summary


def _means(cell: pd.DataFrame) -> dict[str, float]:
    feasible = cell[cell["status"].isin(FEASIBLE_STATUSES)]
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
        **_not_negative(np.log2(1 + linear)).columns("rate"),
        **_means_at_target(cell),
    }


def _means_at_target(cell: pd.DataFrame) -> dict[str, float]:
    if "users_served" in cell:
        return _not_negative(_numbers(cell, "users_served")).columns("users_served")
    if "least_power" not in cell:
        return {}
    powers = _numbers(cell, "least_power")
    return {
        **mean_interval(10 * np.log10(powers)).columns("least_power_db"),
        **mean_interval(powers).mapped(to_db).columns("linear_least_power_db"),
        **share_interval(len(powers), len(cell)).mapped(lambda x: 100 * x).columns("percent_met"),
    }


def _numbers(rows: pd.DataFrame, column: str) -> np.ndarray:
    return rows[column].dropna().to_numpy(dtype=float)


def _not_negative(values: np.ndarray) -> Estimate:
    return mean_interval(values).mapped(lambda value: max(value, 0.0))


def gap_column(of: str) -> str:
    return "gap_db" if of.endswith("_db") else "gap"


def paired_gaps(
    rows: pd.DataFrame, reference: str, time: str = "seconds", *, of: str = "min_snr_db"
) -> pd.DataFrame:
    """Compare each method with a reference, case by case, on the trials where both ended ok.

    Parameters
    ----------
    rows : pandas.DataFrame
        `Run.rows`, or a part of them.
    reference : str
        The label of one method.
    time : {"seconds", "cpu_seconds"}
        The column of times to compare.
    of : {"min_snr_db", "least_power_db", "users_served"}
        What to compare. For the last, `gap_db` is called `gap`.

    Returns
    -------
    pandas.DataFrame
        `gap_db` is the mean of (method − reference) in dB. `time_ratio` is the geometric mean of
        (method / reference). Each has the ends of its 95 % interval in NAME_low and NAME_high.
        `pairs` counts the trials used, and `left_out` those where one of the two did not end ok.

    Raises
    ------
    ValueError
        If the reference has no rows.
    """
    is_reference = rows["method"] == reference
    if not is_reference.any():
        known = ", ".join(rows["method"].unique())
        raise ValueError(f"the reference {reference!r} has no rows; choose from {known}")
    if of == "least_power_db":
        rows = rows.assign(least_power_db=10 * np.log10(rows["least_power"]))
    of_case = case_columns(rows)
    of_trial = [*of_case, "trial"]
    columns = [*of_trial, "method", "status", of, time]
    joined = rows.loc[~is_reference, columns].merge(
        rows.loc[is_reference, columns], how="left", on=of_trial, suffixes=("", "_base")
    )
    records = []
    for (*case, label), cell in joined.groupby([*of_case, "method"]):
        both = cell[(cell["status"] == "ok") & (cell["status_base"] == "ok")]
        ratios = both[time].clip(lower=_CLOCK_TICK) / both[f"{time}_base"].clip(lower=_CLOCK_TICK)
        records.append(
            (
                *(label, reference, *case),
                *(len(both), int(cell["status_base"].notna().sum()) - len(both)),
                *mean_interval(both[of] - both[f"{of}_base"]),
                *geometric_mean_interval(ratios.dropna()),  # a scored run may have no time
            )
        )
    estimates = [
        name + end for name in (gap_column(of), "time_ratio") for end in ("", "_low", "_high")
    ]
    names = ["method", "reference", *of_case, "pairs", "left_out", *estimates]
    return pd.DataFrame(records, columns=names)


def bound_rows(bounds: pd.DataFrame, rows: pd.DataFrame, label: str) -> pd.DataFrame:
    """The bounds on the trials of `rows`, as if they were a method's rows, for `summarize`.

    A case where some trial has none is left out: a mean over other channels would bound nothing.
    """
    found = rows[[*case_columns(rows), "trial"]].drop_duplicates().merge(bounds, how="left")
    cases = found.groupby(case_columns(found))["bound_db"]
    found = found[cases.transform("count") == cases.transform("size")]
    has_signal = np.isfinite(found["bound_db"])
    return found.assign(
        method=label,
        status=np.where(has_signal, "ok", "no_signal"),
        min_snr_db=found["bound_db"].where(has_signal),
    ).reindex(columns=rows.columns)


def common_trials(rows: pd.DataFrame) -> pd.DataFrame:
    """Keep the trials that every method ran, with any outcome, in each case.

    Parameters
    ----------
    rows : pandas.DataFrame
        `Run.rows`, or a part of them.

    Returns
    -------
    pandas.DataFrame
    """
    methods = rows.groupby(trial_columns(rows))["method"].transform("size")
    return rows[methods == rows["method"].nunique()]


def unfinished(summary: pd.DataFrame) -> pd.Series:
    """How many of each summary row's runs did not end ok."""
    return summary["runs"] - summary["ok"]
