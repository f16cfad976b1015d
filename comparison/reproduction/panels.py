"""The panels that the figures are made of, and the sentences that their captions share."""

from collections.abc import Iterable, Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from comparison.methods import PROOF
from comparison.reporting import MethodStyle, draw_lines, method_styles, paired_gaps, summarize
from comparison.reporting.plots import add_panel_legend
from comparison.reporting.style import BOUND_LABEL, BOUND_STYLE, COLUMN_INCHES
from comparison.reporting.summaries import CASE_COLUMNS
from comparison.reproduction.drawing import LABELS, counted
from comparison.sweep import Study
from comparison.sweep.folder.bounds import TIE_DB

PANEL_INCHES, SHORT_INCHES = 2.1, 1.45
OPTIMUM = {PROOF: "optimum"}
_RESCALED = {"sca-mirror-prox": "mirror-prox, rescaled", "sca-admm": "ADMM, rescaled"}
# Variants of one method, which would otherwise get a spare look that differs between figures.
_VARIANTS = {
    "mirror-prox, bisection": MethodStyle("#003f63", "d", (0, (1, 1.2))),
    "ADMM, bisection": MethodStyle("#8a3d00", ">", (0, (1, 1.2))),
    "continuation": MethodStyle("#009e73", "D"),
    "rescaled": MethodStyle("#0072b2", "s"),
    "bisection": MethodStyle("#d55e00", "^", (0, (1, 1.2))),
}

Styles = Mapping[str, MethodStyle]


def column_of_panels(title: str, *heights: float) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(COLUMN_INCHES, sum(heights)))
    figure.suptitle(title, size=8)
    axes = figure.subplots(len(heights), height_ratios=heights, squeeze=False)
    return figure, list(axes[:, 0])


def styles_of(studies: Iterable[Study]) -> Styles:
    entries = [entry for study in studies for entry in study.entries]
    styles = {BOUND_LABEL: BOUND_STYLE} | method_styles(entries)
    return {label: _VARIANTS.get(label, style) for label, style in styles.items()}


def draw_means(ax: Axes, rows: pd.DataFrame, x: str, y: str, styles: Styles) -> pd.DataFrame:
    summary = summarize(rows)
    draw_lines(ax, summary, x, y, styles)
    return summary


def draw_gaps(ax: Axes, rows: pd.DataFrame, reference: str, styles: Styles) -> pd.DataFrame:
    """Each method's paired gap to the reference against K. Returns the summary with the gaps."""
    gaps = paired_gaps(rows, reference)
    ax.axhline(0, color=styles[reference].color, linewidth=0.7)
    draw_lines(ax, gaps, "rf_chains", "gap_db", styles)
    ax.set_ylabel(f"SNR − {OPTIMUM.get(reference, reference)} (dB)")
    columns = ["method", *CASE_COLUMNS, "gap_db", "gap_db_low", "gap_db_high"]
    return summarize(rows).merge(gaps[columns], how="left")


def name_panel(ax: Axes, name: str, rows: pd.DataFrame) -> None:
    ax.set_title(f"{name}: {trials_in(rows)}", loc="left")


def explain(
    ax: Axes, summary: pd.DataFrame, styles: Styles, names: Mapping[str, str] | None = None
) -> None:
    """A legend of the methods in the summary."""
    labels = {**LABELS, **_RESCALED, **(names or {})}
    shown = {labels.get(m, m): style for m, style in styles.items() if m in set(summary["method"])}
    add_panel_legend(ax, shown, summary.replace({"method": labels}))


def numbers_drawn(summaries: Mapping[str, pd.DataFrame], *quantities: str) -> pd.DataFrame:
    table = pd.concat([s.assign(panel=name) for name, s in summaries.items()], ignore_index=True)
    figures = table.filter(regex=f"^({'|'.join(quantities)})").columns
    return table[["panel", "method", *CASE_COLUMNS, "runs", "ok", *figures]]


def trials_in(rows: pd.DataFrame) -> str:
    return counted(rows["trial"].nunique(), "trial")


def cap_of(study: Study) -> int:
    return max(entry.options.get("max_bisection_steps", 0) for entry in study.entries)


def failures_note(*tables: pd.DataFrame) -> str:
    lost = sum(int((rows["status"] != "ok").sum()) for rows in tables)
    return f"{counted(lost, 'run')} did not end ok." if lost else "Every run ended ok."


def load_note(*tables: pd.DataFrame) -> str:
    rows = pd.concat(tables)
    share = min(rows["cpu_seconds"].sum() / rows["seconds"].sum(), 1)
    return f"These runs had their core for {100 * share:.0f} % of their wall time."


def proofs_note(proofs: pd.DataFrame) -> str:
    note = f"{proofs['proven'].sum()} of the {len(proofs)} proofs finished, to {TIE_DB:g} dB."
    if proofs["proven"].all():
        return note
    room = (proofs["bound_db"] - proofs["min_snr_db"]).max()
    return f"{note} The rest enter with their best answer, at most {room:.2f} dB below its bound."
