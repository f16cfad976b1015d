"""The plots of a report."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from comparison.reporting.layout import BUDGET_NAMES, SYMBOLS, Layout, settings_text, split
from comparison.reporting.plots import (
    Styles,
    add_legend,
    draw_distribution,
    draw_lines,
    draw_trade_off,
)
from comparison.reporting.style import COLUMN_INCHES
from comparison.sweep.folder.rows import case_columns
from fastsolvers.sca.descent import ACTIVE_THRESHOLD

PLOT_NAMES = ("snr", "time", "bisection_steps", "quality_time", "below_best", "below_bound")
_PANELS_ACROSS = 2
_PANELS_A_FILE = 8
_PANEL_HEIGHT_INCHES = 2.5
_MOST_TIED_VALUES = 6
_WITHOUT_MARKED_POINTS = ("below_best", "below_bound")  # so the legend explains no hollow one
_BARS = "Bars are 95 % intervals."


@dataclass(frozen=True)
class Plot:
    name: str
    caption: str
    figure: Figure


def draw_plots(
    summary: pd.DataFrame,
    bounds: pd.DataFrame,
    runs: pd.DataFrame,
    layout: Layout,
    styles: Styles,
    snr: str,
) -> Iterator[Plot]:
    """`bounds` is a summary of `bound_rows`, and `runs` are the `trial_shortfalls`.

    `snr` is the summary's column for the SNR. Many panels go on to NAME_2, NAME_3 and so on.
    """

    def against_x(y: str) -> Callable[[Axes, pd.DataFrame], None]:
        def draw(ax: Axes, panel: pd.DataFrame) -> None:
            draw_lines(ax, panel, layout.x, y, styles)
            ax.set_xlabel(_x_label(ax.get_xlabel(), panel, layout))

        return draw

    mean = "in dB" if snr == "min_snr_db" else "in linear terms and then shown in dB"
    pages = partial(_pages, styles=styles, layout=layout)
    lines = partial(pages, by=layout.panels, also=set(layout.fixed) - {layout.x})
    caption = f"The weakest user's {layout.metric}, averaged {mean}. {_BARS}"
    if len(bounds):
        caption += " The bound is drawn for the cases where every trial has one."
    with_bounds = pd.concat([summary, bounds], ignore_index=True) if len(bounds) else summary
    yield from lines("snr", caption, with_bounds, against_x(snr))
    caption = f"Wall time of one run. A time-out counts at its limit. {_BARS}"
    yield from lines("time", caption, summary, against_x("seconds"))
    searching = summary[summary.groupby("method")["bisection_steps"].transform("count") > 0]
    if len(searching):
        caption = (
            "Bisection steps. A search that reached its limit of steps counts at that limit; the "
            "summary says how often K was met. "
            "The built-in sca- methods count an antenna as active above "
            f"{ACTIVE_THRESHOLD:g} of the budget's amplitude. {_BARS}"
        )
        yield from lines("bisection_steps", caption, searching, against_x("bisection_steps"))
    by_case = partial(pages, by=layout.varying, also=set(layout.fixed))
    caption = f"Quality against time, a panel a case: up and left is better. {_BARS}"
    yield from by_case(
        "quality_time", caption, summary, partial(draw_trade_off, styles=styles, y=snr)
    )

    cell = ["method", *case_columns(summary)]

    def distribution(x: str, of: pd.DataFrame) -> Callable[[Axes, pd.DataFrame], None]:
        return lambda ax, panel: draw_distribution(ax, of.merge(panel[cell]), x, styles)

    for name, target in (("below_best", "the best answer"), ("below_bound", "the upper bound")):
        known = runs.dropna(subset=name)
        if len(known) and (name == "below_bound" or known["method"].nunique() > 1):
            caption = (
                f"The share of each method's runs that come within a gap of {target} of their "
                "trial: up and left is better. Runs that did not end ok keep a curve under 100 %."
            )
            cells = summary.merge(known[cell].drop_duplicates())
            yield from by_case(name, caption, cells, distribution(name, known))


def _pages(
    name: str,
    caption: str,
    summary: pd.DataFrame,
    draw: Callable[[Axes, pd.DataFrame], None],
    *,
    by: Sequence[str],
    also: set[str],
    styles: Styles,
    layout: Layout,
) -> Iterator[Plot]:
    panels = split(summary, by)
    for page, first in enumerate(range(0, len(panels), _PANELS_A_FILE), start=1):
        shown = panels[first : first + _PANELS_A_FILE]
        across = min(len(shown), _PANELS_ACROSS)
        down = -(-len(shown) // across)
        figure = Figure(figsize=(across * COLUMN_INCHES, down * _PANEL_HEIGHT_INCHES))
        for index, panel in enumerate(shown, start=1):
            ax = figure.add_subplot(down, across, index)
            draw(ax, panel)
            ax.set_title(settings_text(panel.iloc[0], {*by, *also}, layout.n_groups))
            ax.set_ylabel(ax.get_ylabel().replace("SNR", layout.metric))
        together = pd.concat(shown)
        present = set(together["method"])
        if name in _WITHOUT_MARKED_POINTS:
            together = together.iloc[:0]
        add_legend(figure, {key: styles[key] for key in styles if key in present}, together)
        yield Plot(name if page == 1 else f"{name}_{page}", caption, figure)


def _x_label(label: str, panel: pd.DataFrame, layout: Layout) -> str:
    cases = panel.drop_duplicates(layout.x).sort_values(layout.x)
    if layout.x == "power":
        label = f"{BUDGET_NAMES[cases['budget'].iloc[0]].capitalize()} P (linear)"
    for name in layout.tied:
        values = [f"{value:g}" for value in cases[name]]
        if len(values) > _MOST_TIED_VALUES:
            values = [*values[:2], "…", values[-1]]
        label += f"\nwith {SYMBOLS[name]} = {', '.join(values)}"
    return label
