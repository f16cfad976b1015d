"""The paper's figures of bisection steps, and how often each rule ends."""

import pandas as pd

from comparison.reporting import draw_lines, summarize
from comparison.reporting.plots import AXIS_LABELS
from comparison.reproduction import panels
from comparison.reproduction.catalogue import FigureEntry
from comparison.reproduction.drawing import LABELS, Drawing
from comparison.reproduction.trials import Sources
from fastsolvers import Rescaled
from fastsolvers.sca.descent import ACTIVE_THRESHOLD


def draw(spec: FigureEntry, sources: Sources) -> Drawing:
    studies = [sources.study(name) for name in spec.studies]
    fast, slow = (_searches(sources, name) for name in spec.studies)
    figure, (top, bottom) = panels.column_of_panels(studies[0].title, panels.PANEL_INCHES, 1.7)
    styles = panels.styles_of(studies)

    steps = panels.draw_means(top, fast, spec.x, spec.y, styles)
    top.set_ylim(0, 1.3 * steps[spec.y].max())
    ends = summarize(slow)
    draw_lines(bottom, ends.assign(met_k=100 * ends["met_k"]), spec.x, "met_k", styles)
    bottom.set(ylabel="Met K (%)", ylim=(-8, 108), yticks=[0, 25, 50, 75, 100])
    panels.name_panel(top, "(a) Steps of the rescaled rule", fast)
    panels.name_panel(bottom, "(b) Searches that end", slow)
    panels.explain(top, steps, styles)
    panels.explain(bottom, ends, styles)

    counts = "; ".join(
        f'{_met_k(slow[slow["method"] == each.label])} for "{LABELS.get(each.label, each.label)}"'
        for each in studies[1].entries
        if each.options.get("selection") == "bisection"
    )
    caption = (
        f"{studies[0].title}. (a) {panels.trials_in(fast)} under the rescaled rule, which met K in "
        f"{_met_k(fast)} searches. The rest count as its cap of {Rescaled().max_steps} steps. "
        f"(b) The first {slow['trial'].nunique()} of them. "
        f"The printed rule, bisection, capped at {panels.cap_of(studies[1])} steps, met K in "
        f"{counts}. Its step count is thus mostly the cap, and is not drawn. An antenna is active "
        f"above {ACTIVE_THRESHOLD:g} of its budget's amplitude. {panels.failures_note(fast, slow)}"
    )
    title = f"Figure {spec.key}: Bisection steps against {AXIS_LABELS[spec.x].split()[-1]}"
    table = panels.numbers_drawn({"tuned": steps, "shared": ends}, spec.y, "met_k")
    return Drawing(spec.stem, title, caption, figure, table)


def _searches(sources: Sources, name: str) -> pd.DataFrame:
    """K = N needs no search."""
    rows = sources.rows(name)
    labels = [entry.label for entry in sources.study(name).entries if "selection" in entry.options]
    return rows[rows["method"].isin(labels) & (rows["rf_chains"] < rows["antennas"])]


def _met_k(rows: pd.DataFrame) -> str:
    return f"{rows['met_k'].eq(True).sum()} of {len(rows)}"
