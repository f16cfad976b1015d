"""The paper's eight figures. Each has the tuned methods above, and all on shared trials below."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from comparison.reporting import (
    MethodStyle,
    add_legend,
    draw_lines,
    method_styles,
    summarize,
)
from comparison.reporting.plots import AXIS_LABELS
from comparison.reporting.style import BOUND_LABEL, BOUND_STYLE, COLUMN_INCHES
from comparison.reporting.summaries import CASE_COLUMNS, bound_rows, unfinished
from comparison.reproduction.catalogue import FigureEntry
from comparison.reproduction.drawing import LABELS, Drawing, counted
from comparison.reproduction.trials import Sources
from comparison.sweep.folder.bounds import tightest_bounds
from fastsolvers.sca.descent import ACTIVE_THRESHOLD

_PANEL_INCHES, _STRIP_INCHES = 2.1, 1.0
_NAMES = {"min_snr_db": "Min SNR", "cpu_seconds": "CPU time", "bisection_steps": "Bisection steps"}
_METHODS = {
    "min_snr_db": (
        "The mean is taken in dB. The tuned subsolvers and Clarabel solve the same subproblems to "
        "the same optimum, so their curves nearly coincide."
    ),
    "cpu_seconds": (
        "CPU time is that of the whole call on one thread, with any modelling. K = N needs no "
        "search for λ. A bar that runs off the bottom reaches zero."
    ),
    "bisection_steps": (
        f"An antenna is active above {ACTIVE_THRESHOLD:g} of its budget's amplitude. A search that "
        "the cap stops has not met K, and the strip under each panel shows how often one did. "
        "K = N needs no search and is left out."
    ),
}


def draw(spec: FigureEntry, sources: Sources) -> Drawing:
    setting = sources.setting(spec.studies[0])
    with_steps = spec.y == "bisection_steps"
    panels = {"tuned": setting.tuned, "shared": setting.shared}
    counts = {name: rows["trial"].nunique() for name, rows in panels.items()}
    heights = [_PANEL_INCHES - 0.6, _STRIP_INCHES] * 2 if with_steps else [_PANEL_INCHES] * 2
    figure = Figure(figsize=(COLUMN_INCHES, sum(heights)))
    axes = iter(figure.subplots(len(heights), height_ratios=heights))
    methods = [*setting.study.entries, *sorted(setting.slow["method"].unique())]
    styles = method_styles(methods) | {BOUND_LABEL: BOUND_STYLE}
    summaries = []
    for name, rows in panels.items():
        if with_steps:
            rows = rows[
                rows["method"].str.startswith("sca-") & (rows["rf_chains"] < rows["antennas"])
            ]
        if spec.bound:
            bounds = tightest_bounds(sources.runs[spec.studies[0]][1])
            rows = pd.concat([rows, bound_rows(bounds, rows, BOUND_LABEL)], ignore_index=True)
        summary = summarize(rows)
        ax = next(axes)
        draw_lines(ax, summary, spec.x, spec.y, styles)
        which = "(a) Tuned methods: " if name == "tuned" else "(b) All methods: "
        ax.set_title(which + counted(counts[name], "trial"), loc="left")
        if with_steps:
            ax.set(xlabel="", ylim=(0, 1.1 * rows["bisection_steps"].max()))
            _draw_met_k(next(axes), summary, spec.x, styles)
        summaries.append(summary.assign(panel=name))

    table = pd.concat(summaries, ignore_index=True)
    shown = {LABELS.get(m, m): style for m, style in styles.items() if m in set(table["method"])}
    add_legend(figure, shown, table.replace({"method": LABELS}))
    threshold = f"\nActive: above {ACTIVE_THRESHOLD:g} of the budget's amplitude"
    figure.suptitle(setting.study.title + threshold * with_steps, size=8)
    columns = [
        "panel",
        "method",
        *CASE_COLUMNS,
        "runs",
        "ok",
        spec.y,
        f"{spec.y}_low",
        f"{spec.y}_high",
    ]
    cap = setting.study.entries[0].options["max_bisection_steps"]
    caption = (
        f"{setting.study.title}. (a) {counted(counts['tuned'], 'trial')}. (b) The first "
        f"{counts['shared']} of them, on which the printed solvers and Clarabel ran "
        f"too. Mirror-prox and ADMM are subsolvers of SCA, whose bisection is capped at {cap} "
        f"steps. {_METHODS[spec.y]} Bars are 95 % intervals. {int(unfinished(table).sum())} of "
        "the runs failed or timed out."
    )
    if spec.bound:
        caption += (
            " Exhaustive search runs one local descent on each subset, so it is no optimum, and it "
            "falls as K nears N and subsets grow few."
        )
    title = f"Figure {spec.key}: {_NAMES[spec.y]} against {AXIS_LABELS[spec.x].split()[-1]}"
    return Drawing(spec.stem, title, caption, figure, table[columns + ["met_k"] * with_steps])


def _draw_met_k(ax: Axes, summary: pd.DataFrame, x: str, styles: dict[str, MethodStyle]) -> None:
    draw_lines(ax, summary.assign(met_k=100 * summary["met_k"]), x, "met_k", styles)
    ax.set(ylabel="Met K (%)", ylim=(-10, 110), yticks=[0, 50, 100])
