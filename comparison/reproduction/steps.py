"""The paper's figures of bisection steps, under both rules, and how often each search met K."""

import pandas as pd
from matplotlib.axes import Axes

from comparison.reproduction import panels
from comparison.reproduction.catalogue import FigureEntry
from comparison.reproduction.drawing import Drawing
from comparison.reproduction.readings import DRAWN_ADMM, DRAWN_MIRROR_PROX, under_rescaled
from comparison.reproduction.trials import Sources

_NAMES = {
    DRAWN_MIRROR_PROX: "mirror-prox, Alg. 6",
    DRAWN_ADMM: "ADMM, Alg. 6",
    under_rescaled(DRAWN_MIRROR_PROX): "mirror-prox, rescaled",
    under_rescaled(DRAWN_ADMM): "ADMM, rescaled",
}
_POINTS_ABOVE, _POINTS_BELOW = 5, -12


def draw(entry: FigureEntry, sources: Sources) -> Drawing:
    studies = [sources.studies[name] for name in entry.studies]
    rows = sources.rows(*entry.studies)
    rows = rows[rows["method"].isin(_NAMES) & (rows["rf_chains"] < rows["antennas"])]
    figure, (ax,) = panels.column_of_panels(panels.PANEL_INCHES)
    styles = panels.styles_of(studies)
    summary = panels.draw_means(ax, rows, entry.x, entry.y, styles)
    ax.set_ylim(0, 1.15 * summary[entry.y].max())
    ax.margins(x=0.07)
    _write_shares(ax, summary, entry, styles)
    ax.set_title(f"{studies[0].title}\nBeside each point: the searches that met K")
    panels.add_legend_of(figure, summary, styles, _NAMES)

    printed, rescaled = (panels.trials_in(sources.rows(name)) for name in entry.studies)
    counts = "; ".join(
        f"{searches['met_k'].sum()} of {len(searches)} for {name}"
        for label, name in _NAMES.items()
        if len(searches := rows[rows["method"] == label])
    )
    notes = [
        f"{studies[0].title}: {printed} under Algorithm 6, and {rescaled} under the rescaled rule.",
        f"The searches that met K are {counts}.",
        panels.failures_note(rows),
    ]
    return Drawing(entry, notes, figure, panels.numbers_drawn(summary, entry.y, "met_k"))


def _write_shares(
    ax: Axes, summary: pd.DataFrame, entry: FigureEntry, styles: panels.Styles
) -> None:
    """Label each point with the share of searches that met K. ADMM's labels go below."""
    for point in summary.dropna(subset=[entry.y, "met_k"]).to_dict("records"):
        is_admm = point["method"].startswith(DRAWN_ADMM)
        lowest = min(point[entry.y], point[f"{entry.y}_low"])
        ax.annotate(
            f"{point['met_k']:.0%}",
            (point[entry.x], lowest if is_admm else point[entry.y]),
            (0, _POINTS_BELOW if is_admm else _POINTS_ABOVE),
            textcoords="offset points",
            horizontalalignment="center",
            size=6.5,
            color=styles[point["method"]].color,
        )
