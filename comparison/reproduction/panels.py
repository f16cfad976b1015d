"""The panels that the figures are made of, and the sentences that their captions share."""

from collections.abc import Iterable, Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from comparison.methods import PROOF
from comparison.reporting import (
    MethodStyle,
    add_legend,
    draw_lines,
    method_styles,
    paired_gaps,
    summarize,
)
from comparison.reporting.style import BOUND_LABEL, BOUND_STYLE, COLUMN_INCHES
from comparison.reporting.summaries import case_columns
from comparison.reproduction.drawing import LABELS, counted
from comparison.reproduction.readings import DRAWN_ADMM, DRAWN_MIRROR_PROX, under_rescaled
from comparison.sweep import Study
from comparison.sweep.folder.bounds import TIE_DB

PANEL_INCHES = 2.4
_OWN_CORE_SHARE = 0.95
_NO_RIVALS = (PROOF, BOUND_LABEL)
_DASHED, _DOTTED = (0, (4, 1.5)), (0, (1, 1.2))
# Variants of one method, which would otherwise get a spare look that differs between figures.
_VARIANTS = {
    DRAWN_MIRROR_PROX: MethodStyle(color="#0072b2", marker="P"),
    DRAWN_ADMM: MethodStyle(color="#d55e00", marker="v"),
    under_rescaled(DRAWN_MIRROR_PROX): MethodStyle(color="#003f63", marker="d", linestyle=_DASHED),
    under_rescaled(DRAWN_ADMM): MethodStyle(color="#8a3d00", marker=">", linestyle=_DASHED),
    "mirror-prox, bisection": MethodStyle(color="#003f63", marker="d", linestyle=_DOTTED),
    "continuation": MethodStyle(color="#009e73", marker="D"),
    "rescaled": MethodStyle(color="#0072b2", marker="s"),
    "bisection": MethodStyle(color="#d55e00", marker="^", linestyle=_DOTTED),
}

Styles = Mapping[str, MethodStyle]


def column_of_panels(*heights: float) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(COLUMN_INCHES, sum(heights)))
    axes = figure.subplots(len(heights), height_ratios=heights, squeeze=False)
    return figure, list(axes[:, 0])


def styles_of(studies: Iterable[Study]) -> Styles:
    """In the order of drawing: the optimum comes first, so that it hides no method."""
    entries = [entry for study in studies for entry in study.entries]
    entries.sort(key=lambda entry: entry.label != PROOF)
    styles = {BOUND_LABEL: BOUND_STYLE} | method_styles(entries)
    return {label: _VARIANTS.get(label, style) for label, style in styles.items()}


def draw_means(ax: Axes, rows: pd.DataFrame, x: str, y: str, styles: Styles) -> pd.DataFrame:
    summary = summarize(rows)
    draw_lines(ax, summary, x, y, styles)
    return summary


def draw_gaps(
    ax: Axes, rows: pd.DataFrame, reference: str, styles: Styles, x: str = "rf_chains"
) -> pd.DataFrame:
    """Each method's paired gap to the reference against x. Returns the summary with the gaps."""
    gaps = paired_gaps(rows, reference)
    ax.axhline(0, color=styles[reference].color, linewidth=0.7)
    draw_lines(ax, gaps, x, "gap_db", styles)
    ax.set_ylabel(f"SNR − {LABELS.get(reference, reference)} (dB)")
    return with_gaps(summarize(rows), gaps)


def with_gaps(summary: pd.DataFrame, gaps: pd.DataFrame) -> pd.DataFrame:
    columns = ["method", *case_columns(gaps), "gap_db", "gap_db_low", "gap_db_high"]
    return summary.merge(gaps[columns], how="left")


def add_legend_of(
    figure: Figure, summary: pd.DataFrame, styles: Styles, names: Mapping[str, str] | None = None
) -> None:
    """A legend of the methods in the summary."""
    labels = {**LABELS, **(names or {})}
    drawn = set(summary["method"])
    shown = {labels.get(label, label): style for label, style in styles.items() if label in drawn}
    add_legend(figure, shown, summary.replace({"method": labels}))


def within_trials_of(rows: pd.DataFrame, label: str) -> pd.DataFrame:
    """Keep only the trials that this method ran. A shared study may have more."""
    return rows[rows["trial"] <= rows.loc[rows["method"] == label, "trial"].max()]


def names_with_fewer_trials(rows: pd.DataFrame) -> dict[str, str]:
    """Give legend names, with their counts, for the methods that ran fewer trials."""
    counts = rows.groupby("method")["trial"].nunique()
    return {
        str(label): f"{LABELS.get(str(label), label)} ({counted(count, 'trial')})"
        for label, count in counts.items()
        if count < counts.max()
    }


def numbers_drawn(summary: pd.DataFrame, *quantities: str) -> pd.DataFrame:
    figures = summary.filter(regex=f"^({'|'.join(quantities)})").columns
    return summary[["method", *case_columns(summary), "runs", "ok", *figures]]


def trials_in(rows: pd.DataFrame) -> str:
    return counted(rows["trial"].nunique(), "trial")


def heading(study: Study, rows: pd.DataFrame) -> str:
    return f"{study.title}: {trials_in(rows)}"


def best_other_note(rows: pd.DataFrame, kind: str = "other method") -> str:
    """Names the method that comes nearest to `direct` in each case, or passes it by most."""
    others = rows[~rows["method"].str.startswith("direct") & ~rows["method"].isin(_NO_RIVALS)]
    if others.empty or "direct" not in set(rows["method"]):
        return ""
    gaps = paired_gaps(pd.concat([rows[rows["method"] == "direct"], others]), "direct")
    ranked = gaps.dropna(subset="gap_db").sort_values("gap_db", kind="stable")
    best = ranked.groupby(case_columns(gaps), dropna=False).tail(1)
    *first, last = (f"`{label}`" for label in best["method"].value_counts().index)
    names = f"{', '.join(first)} or {last}" if first else last
    ends = dict.fromkeys(f"{gap:z.1f}" for gap in (-best["gap_db"].max(), -best["gap_db"].min()))
    span = " to ".join(ends).replace("-", "−")
    return f"The best {kind} that we have is {names}, and `direct` leads it by {span} dB."


def failures_note(rows: pd.DataFrame) -> str:
    lost = int((rows["status"] != "ok").sum())
    return f"{counted(lost, 'run')} did not end ok." if lost else ""


def load_note(rows: pd.DataFrame) -> str:
    """Names the methods that had to share their core, which can raise a CPU time."""
    times = rows.groupby("method")[["cpu_seconds", "seconds"]].sum()
    shares = times["cpu_seconds"] / times["seconds"]
    shared = ", ".join(
        f"{LABELS.get(str(label), label)} {100 * share:.0f} %"
        for label, share in shares[shares < _OWN_CORE_SHARE].items()
    )
    return shared and f"These methods had their core for only a part of their wall time: {shared}."


def proofs_note(rows: pd.DataFrame) -> str:
    proofs = rows[rows["method"] == PROOF]
    finished = proofs["proven"].sum()
    note = f"{finished} of the {len(proofs)} proofs finished, to {TIE_DB:g} dB."
    if finished == len(proofs):
        return note
    room = (proofs["bound_db"] - proofs["min_snr_db"]).max()
    return f"{note} The rest enter with their best answer, at most {room:.2f} dB below its bound."
