"""The tightest upper bound on each trial, from bounds.csv and from the methods' own rows."""

import numpy as np
import pandas as pd

from comparison.sweep.folder.rows import TRIAL_COLUMNS
from comparison.sweep.folder.run import Run

TIE_DB = 0.01  # answers this close are equal, and a bound this close to one proves it optimal
ROUNDING_DB = 1e-6


def tightest_bounds(run: Run) -> pd.DataFrame:
    """One row for each case and trial that has a bound: `bound_db`, `proven` and its `source`.

    A source with any bound below an SNR that was reached is wrong, and none of its bounds is used.
    """
    claims = _claims(run)
    claims = claims[~claims["source"].isin(claims["source"][claims["is_false"]])]
    trials = claims.sort_values("bound_db", kind="stable").groupby(TRIAL_COLUMNS, as_index=False)
    return trials.agg({"bound_db": "first", "proven": "any", "source": "first"})


def false_bounds(run: Run) -> dict[str, int]:
    """How many of each source's bounds lie below an SNR that some method reached."""
    claims = _claims(run)
    return dict(claims["source"][claims["is_false"]].value_counts())


def _claims(run: Run) -> pd.DataFrame:
    # A method's word that it is optimal counts for nothing: its bound has to show it.
    own = run.rows.assign(source=run.rows["method"], proven=False)
    columns = [*TRIAL_COLUMNS, "bound", "proven", "source"]
    claims = pd.concat([run.bounds[columns], own[columns]]).dropna(subset="bound")
    best = run.rows.groupby(TRIAL_COLUMNS, as_index=False)["min_snr_db"].max()
    claims = claims.merge(best, how="left")
    with np.errstate(divide="ignore"):
        bound_db = 10 * np.log10(claims["bound"])
    room = bound_db - claims["min_snr_db"]
    proven = claims["proven"].astype(bool) | (room <= TIE_DB + ROUNDING_DB) | (claims["bound"] == 0)
    return claims.assign(bound_db=bound_db, proven=proven, is_false=room < -ROUNDING_DB)
