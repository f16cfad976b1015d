"""Our own methods in the paper's three settings: SNR, its paired gap to `direct`, and time."""

from matplotlib.figure import Figure

from comparison.methods import PROOF
from comparison.reporting import draw_lines
from comparison.reporting.style import BOUND_LABEL, COLUMN_INCHES
from comparison.reproduction import panels
from comparison.reproduction.catalogue import FigureEntry
from comparison.reproduction.drawing import Drawing
from comparison.reproduction.trials import Sources

_REFERENCE = "direct"
_UNTIMED = (PROOF, BOUND_LABEL)


def draw(entry: FigureEntry, sources: Sources) -> Drawing:
    studies = [sources.studies[name] for name in entry.studies]
    rows = sources.rows_with_bound(*entry.studies)
    rows = panels.within_trials_of(rows, _REFERENCE)
    figure = Figure(figsize=(2 * COLUMN_INCHES, panels.PANEL_INCHES))
    left, middle, right = figure.subplots(1, 3)
    styles = panels.styles_of(studies)
    # Means over fewer trials would stand apart by chance, so only their paired gaps are drawn.
    fewer = panels.names_with_fewer_trials(rows)
    panels.draw_means(left, rows[~rows["method"].isin(fewer)], entry.x, "min_snr_db", styles)
    summary = panels.draw_gaps(middle, rows, _REFERENCE, styles, entry.x)
    draw_lines(right, summary[~summary["method"].isin(_UNTIMED)], entry.x, "cpu_seconds", styles)
    heading = panels.heading(studies[0], rows)
    figure.suptitle(heading, size=8)
    panels.add_legend_of(figure, summary, styles, fewer)

    notes = [
        f"{heading}.",
        panels.best_other_note(rows),
        panels.failures_note(rows),
        panels.load_note(rows[~rows["method"].isin(_UNTIMED)]),
    ]
    notes += [f"The upper bound got {each.bound:g} s a channel." for each in studies if each.bound]
    if PROOF in set(rows["method"]):
        notes.append(panels.proofs_note(rows))
    table = panels.numbers_drawn(summary, "min_snr_db", "gap_db", "cpu_seconds")
    return Drawing(entry, notes, figure, table)
