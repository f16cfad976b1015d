"""Our own methods in the paper's three settings: SNR on the left, and time on the right."""

from matplotlib.figure import Figure

from comparison.methods import PROOF
from comparison.reporting import draw_lines, paired_gaps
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
    left, right = figure.subplots(1, 2)
    styles = panels.styles_of(studies)
    summary = panels.draw_means(left, rows, entry.x, "min_snr_db", styles)
    draw_lines(right, summary[~summary["method"].isin(_UNTIMED)], entry.x, "cpu_seconds", styles)
    heading = panels.heading(studies[0], rows)
    figure.suptitle(heading, size=8)
    panels.add_legend_of(figure, summary, styles, panels.names_with_fewer_trials(rows))

    notes = [
        f"{heading}.",
        panels.failures_note(rows),
        panels.load_note(rows[~rows["method"].isin(_UNTIMED)]),
    ]
    notes += [f"The upper bound got {each.bound:g} s a channel." for each in studies if each.bound]
    if PROOF in set(rows["method"]):
        notes.append(panels.proofs_note(rows))
    summary = panels.with_gaps(summary, paired_gaps(rows, _REFERENCE))
    table = panels.numbers_drawn(summary, "min_snr_db", "gap_db", "cpu_seconds")
    return Drawing(entry, notes, figure, table)
