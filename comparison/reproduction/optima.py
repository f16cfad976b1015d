"""Figure 1's optima, as a table that others can test against."""

import numpy as np
import pandas as pd

from comparison.reproduction.trials import rows_asked_for
from comparison.sweep import Case, Run, Study

OPTIMA_STEM = "optima_n10"
OPTIMA_NOTE = (
    f"\n\n[The table of optima]({OPTIMA_STEM}.csv) has a row for each channel and K. The antennas "
    "in `selected`, counted from 0, reach `best_known_db`, and nothing exceeds `bound_db`. The "
    "channel is `comparison.draw_channel(antennas, users, seed=channel_seed)`, and `channel_norm` "
    "is its Frobenius norm, to check your copy by."
)
_STEPS_PER_DB = 1e4


def optima_table(study: Study, run: Run) -> pd.DataFrame:
    """The SNR and its bound are rounded outwards, so that they stay true."""
    rows = rows_asked_for(study, run)
    rows = rows[rows["status"] == "ok"]
    records = rows.to_dict("records")
    return rows[[*Case._fields, "trial", "channel_seed"]].assign(
        channel_norm=[float(np.linalg.norm(run.problem(row).H)) for row in records],
        best_known_db=np.floor(rows["min_snr_db"] * _STEPS_PER_DB) / _STEPS_PER_DB,
        bound_db=np.ceil(rows["bound_db"] * _STEPS_PER_DB) / _STEPS_PER_DB,
        proven=rows["proven"].eq(True),
        selected=[" ".join(map(str, np.flatnonzero(run.beamformer(row)))) for row in records],
    )
