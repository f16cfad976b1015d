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
from comparison.sweep.folder.rows import TRIAL_COLUMNS
from fastsolvers.core import to_db


def _with_bound(sources: Sources, name: str) -> pd.DataFrame:
    """A study's own bound for several groups is quicker, but says little about K."""
    run, rows = sources.runs[name][1], sources.rows(name)
    trials = rows[TRIAL_COLUMNS].drop_duplicates()
    levels = [to_db(sdr_bound(run.problem(row))) for row in trials.to_dict("records")]
    bounds = bound_rows(trials.assign(bound_db=levels), rows, BOUND_LABEL)
    return pd.concat([rows, bounds], ignore_index=True)


def draw(entry: FigureEntry, sources: Sources) -> Drawing:
    (name,) = entry.studies
    study, rows = sources.study(name), _with_bound(sources, name)
    figure, (ax,) = panels.column_of_panels(study.title, 2.5)
    styles = panels.styles_of([study])
    summary = panels.draw_means(ax, rows, "rf_chains", "min_snr_db", styles)
    ax.set_ylabel("Min SINR (dB), mean in dB")
    panels.name_panel(ax, "Several groups", rows)
    panels.explain(ax, summary, styles)
    caption = (
        f"{study.title}: {panels.trials_in(rows)}. Each group has its own message, and the others "
        "interfere. SCA uses the rescaled rule. The bound is the relaxation's, from `sdr_bound`, "
        "so the optimum may lie well below it, most of all at small K. The table has each paired "
        f"gap to `direct`, and the times. {panels.failures_note(rows)}"
    )
    gaps = paired_gaps(rows, "direct").filter(regex="^(method|rf_chains|gap_db)")
    summary = summary.merge(gaps, how="left")
    table = panels.numbers_drawn({name: summary}, "min_snr_db", "gap_db", "cpu_seconds")
    return Drawing(entry.stem, "Several groups", caption, figure, table)
