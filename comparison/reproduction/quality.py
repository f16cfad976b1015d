"""Our figure of quality against time."""

import numpy as np
import pandas as pd

from comparison.reporting import draw_trade_off, paired_gaps, summarize
from comparison.reproduction import panels
from comparison.reproduction.catalogue import FigureEntry
from comparison.reproduction.drawing import Drawing
from comparison.reproduction.labelling import label_points
from comparison.reproduction.trials import Sources

_REFERENCE = "direct-thorough"
_ROOM_FOR_NAMES = 4
_SHORT_NAMES = {
    "sca-mirror-prox": "MP",
    "sca-admm": "ADMM",
    "sca-primal-dual": "PD",
    "sca-clarabel": "Clarabel",
    "sca-restarts": "restarts",
    "mirror-prox, bisection": "MP, bisection",
    "mirror-prox, printed": "MP, printed",
    "branch-and-bound": "proof",
}


def draw(entry: FigureEntry, sources: Sources) -> Drawing:
    studies = {name: sources.studies[name] for name in entry.studies}
    figure, axes = panels.column_of_panels(*[2.9] * len(studies))
    styles = panels.styles_of(studies.values())
    summaries, notes = [], []
    for ax, (name, study) in zip(axes, studies.items(), strict=True):
        rows = sources.rows(name)
        summary = panels.with_gaps(summarize(rows), paired_gaps(rows, _REFERENCE))
        summaries.append(summary)
        summary.loc[summary["method"] == _REFERENCE, "gap_db"] = 0.0
        # Bars would run through the names, so the intervals are left to the table.
        points = summary.assign(cpu_seconds_low=np.nan, cpu_seconds_high=np.nan, gap_db_low=np.nan)
        ax.set_ymargin(0.13)
        draw_trade_off(ax, points, styles, x="cpu_seconds", y="gap_db")
        ax.set_xlim(right=_ROOM_FOR_NAMES * ax.get_xlim()[1])
        notes.append(f"{panels.heading(study, rows)}. {panels.best_other_note(rows)}")
        ax.set(title=panels.heading(study, rows), ylabel=f"SNR − {_REFERENCE} (dB)")
    figure.draw_without_rendering()
    for ax, summary in zip(axes, summaries, strict=True):
        drawn = summary.dropna(subset=["cpu_seconds", "gap_db"]).replace({"method": _SHORT_NAMES})
        places = zip(drawn["cpu_seconds"], drawn["gap_db"], strict=True)
        label_points(ax, dict(zip(drawn["method"], places, strict=True)))
    rows = sources.rows(*studies)
    notes += [
        "Up and left is better. The table has the 95 % intervals. MP (mirror-prox), ADMM, PD "
        '(primal-dual) and Clarabel are subsolvers of SCA. "MP, bisection" and "MP, printed" use '
        "Algorithm 6, capped at 30 steps here. "
        'The point "proof" is branch and bound.',
        panels.failures_note(rows),
        panels.load_note(rows),
    ]
    table = panels.numbers_drawn(pd.concat(summaries), "gap_db", "min_snr_db", "cpu_seconds")
    return Drawing(entry, notes, figure, table)
