"""Our figure of the methods on a distributed array, against its optimum."""

from comparison.methods import PROOF
from comparison.reproduction import panels
from comparison.reproduction.catalogue import FigureEntry
from comparison.reproduction.drawing import Drawing
from comparison.reproduction.trials import Sources

_NAMES = {rule: f"SCA, {rule}" for rule in ("continuation", "rescaled")}


def draw(entry: FigureEntry, sources: Sources) -> Drawing:
    studies = [sources.studies[name] for name in entry.studies]
    study, rows = studies[0], sources.rows(*entry.studies)
    figure, (ax,) = panels.column_of_panels(panels.PANEL_INCHES)
    styles = panels.styles_of(studies)
    summary = panels.draw_gaps(ax, rows, PROOF, styles)
    ax.set_title(panels.heading(study, rows))
    panels.add_legend_of(figure, summary[summary["method"] != PROOF], styles, _NAMES)
    notes = [
        f"{panels.heading(study, rows)} of the model `{study.model}`, where each user hears a few "
        "antennas far better than the rest. The line at 0 is the optimum.",
        panels.proofs_note(rows),
        panels.best_other_note(rows),
        "Exhaustive search is run only while it has under 2,000 subsets.",
        panels.failures_note(rows),
    ]
    table = panels.numbers_drawn(summary, "gap_db", "min_snr_db", "cpu_seconds")
    return Drawing(entry, notes, figure, table)
