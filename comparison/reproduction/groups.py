"""Our figure of the weakest SINR against K, for several groups."""

import pandas as pd

from baselines import sdr_bound
from comparison.reporting import paired_gaps
from comparison.reporting.style import BOUND_LABEL
from comparison.reporting.summaries import bound_rows
from comparison.reproduction import panels
from comparison.reproduction.catalogue import FigureEntry
from comparison.reproduction.drawing import Drawing
from comparison.reproduction.trials import Sources
from comparison.sweep import Study
from comparison.sweep.folder.rows import TRIAL_COLUMNS
from comparison.sweep.study.cases import case_of
from fastsolvers.core import to_db


def _with_bound(study: Study, rows: pd.DataFrame) -> pd.DataFrame:
    """Add `sdr_bound` as a method. It is tighter at small K than the study's own bound."""
    trials = rows[TRIAL_COLUMNS].drop_duplicates()
    bounds_db = [
        to_db(sdr_bound(study.problem(case_of(row), row["trial"])))
        for row in trials.to_dict("records")
    ]
    bounds = bound_rows(trials.assign(bound_db=bounds_db), rows, BOUND_LABEL)
    return pd.concat([rows, bounds], ignore_index=True)


def draw(entry: FigureEntry, sources: Sources) -> Drawing:
    (name,) = entry.studies
    study = sources.studies[name]
    rows = _with_bound(study, sources.rows(name))
    figure, (ax,) = panels.column_of_panels(panels.PANEL_INCHES)
    styles = panels.styles_of([study])
    summary = panels.draw_means(ax, rows, entry.x, entry.y, styles)
    ax.set(title=panels.heading(study, rows), ylabel="Min SINR (dB), mean in dB")
    panels.add_legend_of(figure, summary, styles)
    notes = [
        f"{panels.heading(study, rows)}. Each group has its own message, and the others interfere.",
        "The bound is from `sdr_bound`, and is loosest at small K.",
        panels.best_other_note(rows),
        "Continuation and `backward` run on Clarabel. Exhaustive search was not run.",
        panels.failures_note(rows),
    ]
    summary = panels.with_gaps(summary, paired_gaps(rows, "direct"))
    table = panels.numbers_drawn(summary, "min_snr_db", "gap_db", "cpu_seconds")
    return Drawing(entry, notes, figure, table)
