"""Our figure of the weakest SNR against the number of active sites."""

from comparison.methods import PROOF
from comparison.reporting import paired_gaps
from comparison.reproduction import panels
from comparison.reproduction.catalogue import FigureEntry
from comparison.reproduction.drawing import Drawing
from comparison.reproduction.trials import Sources


def draw(entry: FigureEntry, sources: Sources) -> Drawing:
    (name,) = entry.studies
    study = sources.studies[name]
    rows = sources.rows(name)
    figure, (ax,) = panels.column_of_panels(panels.PANEL_INCHES)
    styles = panels.styles_of([study])
    summary = panels.draw_means(ax, rows, entry.x, entry.y, styles)
    ax.set(title=panels.heading(study, rows), xlabel="Active sites")
    panels.add_legend_of(figure, summary, styles)
    notes = [
        f"{panels.heading(study, rows)} of the model `{study.model}`.",
        "Each site has its own power limit, and is switched on or off with all its antennas.",
        panels.proofs_note(rows),
        "The table has each paired gap to the optimum, and the times.",
        panels.failures_note(rows),
    ]
    summary = panels.with_gaps(summary, paired_gaps(rows, PROOF))
    table = panels.numbers_drawn(summary, "min_snr_db", "gap_db", "cpu_seconds")
    return Drawing(entry, notes, figure, table)
