"""Our figure of the rules for choosing antennas, side by side."""

import pandas as pd

from comparison.reproduction import panels
from comparison.reproduction.catalogue import FigureEntry
from comparison.reproduction.drawing import Drawing
from comparison.reproduction.trials import Sources

_REFERENCE = "direct"


def draw(entry: FigureEntry, sources: Sources) -> Drawing:
    studies = {name: sources.studies[name] for name in entry.studies}
    figure, axes = panels.column_of_panels(*[panels.PANEL_INCHES] * len(studies))
    styles = panels.styles_of(studies.values())
    summaries, notes = [], []
    for ax, (name, study) in zip(axes, studies.items(), strict=True):
        rows = sources.rows(name)
        summaries.append(panels.draw_gaps(ax, rows, _REFERENCE, styles))
        ax.set_title(panels.heading(study, rows))
        notes.append(f"{panels.heading(study, rows)}. {panels.best_other_note(rows, 'rule')}")
    summary = pd.concat(summaries, ignore_index=True)
    panels.add_legend_of(figure, summary[summary["method"] != _REFERENCE], styles)
    notes += [
        f"The line at 0 is `{_REFERENCE}`. Every rule ends with one SCA descent on a tuned "
        "subsolver, so only its antennas and its start differ. Bisection is capped at 30 steps.",
        panels.failures_note(sources.rows(*studies)),
    ]
    table = panels.numbers_drawn(summary, "gap_db", "min_snr_db", "cpu_seconds")
    return Drawing(entry, notes, figure, table)
