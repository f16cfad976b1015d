"""Our figure of the weakest SNR against the number of active sites."""

from comparison.methods import PROOF
from comparison.reproduction import panels
from comparison.reproduction.catalogue import FigureEntry
from comparison.reproduction.drawing import Drawing
from comparison.reproduction.trials import Sources


def draw(entry: FigureEntry, sources: Sources) -> Drawing:
    (name,) = entry.studies
    study = sources.studies[name]
    rows = sources.rows(name)
    figure, (ax, below) = panels.column_of_panels(*[0.8 * panels.PANEL_INCHES] * 2)
    styles = panels.styles_of([study])
    panels.draw_means(ax, rows, entry.x, entry.y, styles)
    summary = panels.draw_gaps(below, rows, PROOF, styles, entry.x)
    below.set_xlabel("Active sites")
    ax.set(title=panels.heading(study, rows), xlabel="Active sites")
    panels.add_legend_of(figure, summary, styles)
    notes = [
        f"{panels.heading(study, rows)} of the model `{study.model}`.",
        "Each site has its own power limit, and is switched on or off with all its antennas.",
        panels.proofs_note(rows),
        panels.best_other_note(rows),
        panels.failures_note(rows),
    ]
    table = panels.numbers_drawn(summary, "min_snr_db", "gap_db", "cpu_seconds")
    return Drawing(entry, notes, figure, table)
