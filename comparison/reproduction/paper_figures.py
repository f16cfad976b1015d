"""The paper's figures of SNR and of time."""

from comparison.methods import PROOF
from comparison.reproduction import panels
from comparison.reproduction.catalogue import FigureEntry
from comparison.reproduction.drawing import Drawing
from comparison.reproduction.optima import OPTIMA_NOTE
from comparison.reproduction.readings import DRAWN_ADMM, DRAWN_MIRROR_PROX
from comparison.reproduction.trials import Sources

_DRAWN = (DRAWN_MIRROR_PROX, DRAWN_ADMM, "sdr", "exhaustive", PROOF)


def draw(entry: FigureEntry, sources: Sources) -> Drawing:
    studies = [sources.studies[name] for name in entry.studies]
    rows = sources.rows(*entry.studies)
    rows = panels.within_trials_of(rows[rows["method"].isin(_DRAWN)], DRAWN_ADMM)
    figure, (ax,) = panels.column_of_panels(panels.PANEL_INCHES)
    styles = panels.styles_of(studies)
    summary = panels.draw_means(ax, rows, entry.x, entry.y, styles)
    ax.set_title(panels.heading(studies[0], rows))
    panels.add_legend_of(figure, summary, styles, panels.names_with_fewer_trials(rows))

    notes = [f"{panels.heading(studies[0], rows)}.", panels.failures_note(rows)]
    if entry.y == "cpu_seconds":
        notes.append(panels.load_note(rows))
    if PROOF in set(rows["method"]):
        notes.append(panels.proofs_note(rows) + OPTIMA_NOTE)
    return Drawing(entry, notes, figure, panels.numbers_drawn(summary, entry.y))
