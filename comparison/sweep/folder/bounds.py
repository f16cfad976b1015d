"""The tightest upper bound on each trial, from bounds.csv and from the methods' own rows."""

import numpy as np
import pandas as pd

from comparison.sweep.folder.rows import trial_columns
from comparison.sweep.folder.run import Run

TIE_DB = 0.01  # answers this close are equal, and a bound this close to one proves it optimal
ROUNDING_DB = 1e-6


def tightest_bounds(run: Run) -> pd.DataFrame:
    """The tightest upper bound on each trial, from bounds.csv and from the methods' own rows.

    A source with any bound below an SNR that was reached is wrong, and none of its bounds is used.

    Parameters
    ----------
    run : Run

    Returns
    -------
    pandas.DataFrame
        One row for each case and trial that has a bound. `bound_db` is the bound in dB, `proven`
        says whether it is known to be the optimum to 0.01 dB, and `source` is what gave it.
    """
    stated = _stated_bounds(run)
    stated = stated[~stated["source"].isin(stated["source"][stated["is_false"]])]
    trials = stated.sort_values("bound_db", kind="stable").groupby(
        trial_columns(stated), as_index=False
    )
    return trials.agg({"bound_db": "first", "proven": "any", "source": "first"})


def false_bounds(run: Run) -> dict[str, int]:
    """How many of each source's bounds lie below an SNR that some method reached."""
    stated = _stated_bounds(run)
    return dict(stated["source"][stated["is_false"]].value_counts())


def _stated_bounds(run: Run) -> pd.DataFrame:
    # A method's word that it is optimal counts for nothing: its bound has to show it.
    own = run.rows.assign(source=run.rows["method"], proven=False)
    columns = [*trial_columns(own), "bound", "proven", "source"]
    stated = pd.concat([run.bounds[columns], own[columns]]).dropna(subset="bound")
    best = run.rows.groupby(trial_columns(own), as_index=False)["min_snr_db"].max()
    stated = stated.merge(best, how="left")
    with np.errstate(divide="ignore"):
        bound_db = 10 * np.log10(stated["bound"])
    room = bound_db - stated["min_snr_db"]
    proven = stated["proven"].astype(bool) | (room <= TIE_DB + ROUNDING_DB) | (stated["bound"] == 0)
    return stated.assign(bound_db=bound_db, proven=proven, is_false=room < -ROUNDING_DB)
