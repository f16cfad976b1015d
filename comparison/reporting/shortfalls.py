"""How far each run falls short of the best answer or the bound of its trial, and who wins."""

from typing import Any

import numpy as np
import pandas as pd

from comparison.reporting.intervals import mean_interval
from comparison.sweep.folder.bounds import ROUNDING_DB, TIE_DB
from comparison.sweep.folder.rows import case_columns, trial_columns

_TIE = TIE_DB + ROUNDING_DB
_QUANTILES = {"median_db": 0.5, "p90_db": 0.9, "worst_db": 1.0}


def trial_shortfalls(rows: pd.DataFrame, bounds: pd.DataFrame | None = None) -> pd.DataFrame:
    """How far each run is below the best answer of its trial, and below its bound.

    A run that did not end ok is infinitely far below, so that failing never helps a method.

    Parameters
    ----------
    rows : pandas.DataFrame
        `Run.rows`, or a part of them.
    bounds : pandas.DataFrame, optional
        From `tightest_bounds`.

    Returns
    -------
    pandas.DataFrame
        One row for each run, with `below_best` in dB. With `bounds`, also `below_bound`.
    """
    runs = rows[["method", *trial_columns(rows), "status"]].assign(
        snr_db=rows["min_snr_db"].fillna(-np.inf)
    )
    best = runs.groupby(trial_columns(runs))["snr_db"].transform("max")
    runs["below_best"] = (best - runs["snr_db"]).where(runs["status"] == "ok", np.inf)
    if bounds is not None:
        runs = runs.merge(bounds, how="left")
        below = (runs["bound_db"] - runs["snr_db"]).clip(lower=0)
        runs["below_bound"] = below.where(
            (runs["status"] == "ok") | runs["bound_db"].isna(), np.inf
        )
    return runs


def shortfalls(runs: pd.DataFrame, reference: str) -> pd.DataFrame:
    """For each case and method of `trial_shortfalls`: quantiles, and the score against one."""
    theirs = runs.loc[runs["method"] == reference, [*trial_columns(runs), "snr_db"]]
    runs = runs.merge(theirs, how="left", on=trial_columns(runs), suffixes=("", "_base"))

    def figures(cell: pd.DataFrame) -> dict[str, Any]:
        paired = cell[cell["snr_db_base"].notna() & (cell["method"] != reference)]
        wins = int((paired["snr_db"] > paired["snr_db_base"] + _TIE).sum())
        losses = int((paired["snr_db"] < paired["snr_db_base"] - _TIE).sum())
        score = {"wins": wins, "ties": len(paired) - wins - losses, "losses": losses}
        best = int((cell["below_best"] <= _TIE).sum())
        return {"best": best, **_quantiles(cell["below_best"]), "reference": reference, **score}

    return _by_cell(runs, figures)


def bound_gaps(runs: pd.DataFrame) -> pd.DataFrame:
    """For each case and method: its gap to the bound, over the runs whose trial has one."""

    def figures(cell: pd.DataFrame) -> dict[str, Any]:
        gaps = cell["below_bound"]
        return {
            "ok": int((cell["status"] == "ok").sum()),
            "proven": int(cell["proven"].sum()),
            # A proof leaves its own answer 0.01 dB under the bound, and a tie with that counts.
            "optimal": int(((gaps <= TIE_DB + _TIE) & cell["proven"].astype(bool)).sum()),
            **mean_interval(gaps[np.isfinite(gaps)]).columns("gap_db"),
            **_quantiles(gaps),
        }

    return _by_cell(runs[runs["below_bound"].notna()], figures)


def _by_cell(runs: pd.DataFrame, figures: Any) -> pd.DataFrame:
    names = ["method", *case_columns(runs)]
    return pd.DataFrame(
        dict(zip(names, key, strict=True)) | {"runs": len(cell)} | figures(cell)
        for key, cell in runs.groupby(names)
    )


def _quantiles(gaps: pd.Series) -> dict[str, float]:
    """Each is a gap that occurred, since nothing lies between a finite and an infinite one."""
    values = np.quantile(gaps, list(_QUANTILES.values()), method="inverted_cdf")
    return dict(zip(_QUANTILES, map(float, values), strict=True))
