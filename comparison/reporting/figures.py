"""The plots of a report."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from comparison.reporting.answers import MOST_TRIALS
from comparison.reporting.contents import Contents
from comparison.reporting.curves import draw_progress, draw_user_snrs
from comparison.reporting.layout import AXES, BUDGET_NAMES, ReportLayout, split
from comparison.reporting.plots import (
    Styles,
    add_legend,
    draw_distribution,
    draw_lines,
    draw_trade_off,
)
from comparison.reporting.style import (
    BOUND_LABEL,
    BOUND_STYLE,
    COLUMN_INCHES,
    method_styles,
    styles_for_print,
)
from comparison.reporting.summaries import bound_rows, summarize
from comparison.sweep.folder.rows import case_columns
from comparison.sweep.study.entries import BOUND
from fastsolvers.sca.descent import ACTIVE_THRESHOLD

PLOT_NAMES = (
    *("snr", "least_power", "users_served", "target_met", "rate", "time", "bisection_steps"),
    *("quality_time", "user_snrs", "below_best", "below_bound", "trace_time", "trace_iterations"),
)
_PANELS_ACROSS = 2
_PANELS_A_FILE = 8
_PANEL_HEIGHT_INCHES = 2.5
_PRINTED_HEIGHT_INCHES = 2.3
_MOST_TIED_VALUES = 6
_BARS = "Bars are 95 % intervals."

_Draw = Callable[[Axes, pd.DataFrame], None]


@dataclass(frozen=True)
class Plot:
    name: str
    caption: str
    figure: Figure


class Plotter:
    """Draws a report's plots. Many panels go on to NAME_2, NAME_3 and so on.

    A figure `for_print` has one panel, one column wide, and its title is in its caption.
    """

    def __init__(self, contents: Contents, on_top: Sequence[str] | None, for_print: bool) -> None:
        self._contents, self._layout, self._for_print = contents, contents.layout, for_print
        self._bound_label = BOUND if BOUND_LABEL in contents.labels else BOUND_LABEL
        self._cell = ["method", *case_columns(contents.summary)]
        self._curve_of = {label: contents.curve_label(label) for label in contents.labels}
        self._on_top = on_top
        self._styles = self._styles_for({label: label for label in contents.labels})
        self._line_styles = self._styles_for(self._curve_of)

    def main_plots(self) -> Iterator[Plot]:
        """What the study seeks, and the time, against the x axis."""
        yield from self._measure_plots()
        yield from self._time_plots()

    def plots(self) -> Iterator[Plot]:
        yield from self._measure_plots()
        yield from self._second_measure_plots()
        yield from self._time_plots()
        yield from self._search_plots()
        if self._contents.measure.is_snr:
            yield from self._distribution_plots()
            yield from self._trace_plots()

    def _styles_for(self, drawn_as: dict[str, str]) -> Styles:
        entries = [self._contents.entry(label, drawn) for label, drawn in drawn_as.items()]
        on_top = self._on_top and [drawn_as[label] for label in self._on_top]
        styles = method_styles(entries, on_top=on_top)
        styles = styles_for_print(styles) if self._for_print else styles
        return styles | {self._bound_label: BOUND_STYLE}

    def _with_bounds(self) -> tuple[pd.DataFrame, str]:
        """The summary with the bound as one more method, and a sentence about it."""
        contents = self._contents
        bounds = summarize(bound_rows(contents.bounds, contents.rows, self._bound_label))
        if bounds.empty:
            return contents.summary, ""
        sentence = " The bound is drawn for the cases where every trial has one."
        return pd.concat([contents.summary, bounds], ignore_index=True), sentence

    def _measure_plots(self) -> Iterator[Plot]:
        measure = self._contents.measure
        summary, about_bound = self._with_bounds()
        summary = summary.copy()
        summary[[measure.column + end for end in ("", "_low", "_high")]] += measure.offset
        caption = f"{measure.sentence} {_BARS}{about_bound}"
        yield from self._lines(measure.name, caption, summary, measure.column, measure.axis_label)

    def _second_measure_plots(self) -> Iterator[Plot]:
        summary, about_bound = self._with_bounds()
        if self._contents.measure.is_snr:
            caption = (
                f"The multicast rate log2(1 + weakest {self._layout.metric}), averaged over the "
                f"feasible runs. {_BARS}{about_bound}"
            )
            yield from self._lines("rate", caption, summary, "rate")
        elif "percent_met" in summary:
            caption = "The share of all runs that met the target. Bars are 95 % Wilson intervals."
            counted_whole = summary.assign(ok=summary["runs"])
            yield from self._lines("target_met", caption, counted_whole, "percent_met")

    def _time_plots(self) -> Iterator[Plot]:
        caption = f"Wall time of one run. A time-out counts at its limit. {_BARS}"
        yield from self._lines("time", caption, self._contents.summary, "seconds")

    def _search_plots(self) -> Iterator[Plot]:
        summary, measure = self._contents.summary, self._contents.measure
        searching = summary[summary.groupby("method")["bisection_steps"].transform("count") > 0]
        if len(searching):
            caption = (
                "Bisection steps. A search that reached its limit of steps counts at that limit; "
                "the summary says how often K was met. The built-in sca- methods count an antenna "
                f"as active above {ACTIVE_THRESHOLD:g} of the budget's amplitude. {_BARS}"
            )
            yield from self._lines("bisection_steps", caption, searching, "bisection_steps")
        if measure.is_snr:
            caption = f"Quality against time, a panel a case: up and left is better. {_BARS}"
            draw = partial(draw_trade_off, styles=self._styles, y=measure.column)
            yield from self._by_case("quality_time", caption, summary, draw, has_points=True)

    def _distribution_plots(self) -> Iterator[Plot]:
        answers, runs = self._contents.answers, self._contents.shortfalls

        def users(ax: Axes, panel: pd.DataFrame) -> None:
            by_method = answers.merge(panel[self._cell]).groupby("method")["user_snr"]
            snrs = {str(label): np.concatenate(list(each)) for label, each in by_method}
            draw_user_snrs(ax, snrs, self._styles)

        caption = (
            f"The distribution of all users' {self._layout.metric}s, over the feasible runs among "
            f"each method's first {MOST_TRIALS} trials: further right is better."
        )
        if len(answers):
            yield from self._by_case("user_snrs", caption, self._contents.summary, users)
        for name, target in (("below_best", "the best answer"), ("below_bound", "the upper bound")):
            known = runs.dropna(subset=name)
            if len(known) and (name == "below_bound" or known["method"].nunique() > 1):
                caption = (
                    f"The share of each method's runs that come within a gap of {target} of their "
                    "trial: up and left is better. Runs that did not end ok keep a curve under "
                    "100 %."
                )
                cells = self._contents.summary.merge(known[self._cell].drop_duplicates())
                yield from self._by_case(
                    name, caption, cells, partial(self._draw_gaps, known, name)
                )

    def _draw_gaps(self, runs: pd.DataFrame, gap: str, ax: Axes, panel: pd.DataFrame) -> None:
        draw_distribution(ax, runs.merge(panel[self._cell]), gap, self._styles)

    def _trace_plots(self) -> Iterator[Plot]:
        traced = self._contents.answers.dropna(subset="trace")
        if traced.empty:
            return
        cells = self._contents.summary.merge(traced[self._cell].drop_duplicates())
        caption = (
            f"The best feasible {self._layout.metric} so far: the median over the trials, in a "
            "band between the quartiles. An iterate on too many antennas counts as cut to K."
        )
        draw = partial(self._draw_traces, traced, "seconds", "Wall time (s)")
        yield from self._by_case("trace_time", caption, cells, draw)
        caption += " The cost of an iteration differs between methods."
        draw = partial(self._draw_traces, traced, "iterations", "Iterations")
        yield from self._by_case("trace_iterations", caption, cells, draw)

    def _draw_traces(
        self, traced: pd.DataFrame, x: str, x_label: str, ax: Axes, panel: pd.DataFrame
    ) -> None:
        by_method = traced.merge(panel[self._cell]).groupby("method")["trace"]
        with np.errstate(divide="ignore"):
            curves = {
                str(label): [(getattr(each, x), 10 * np.log10(each.min_snr)) for each in traces]
                for label, traces in by_method
            }
        draw_progress(ax, curves, self._styles, before=-np.inf)
        ax.set(xlabel=x_label, ylabel="Best min SNR so far (dB)")

    def _lines(
        self, name: str, caption: str, summary: pd.DataFrame, y: str, y_label: str | None = None
    ) -> Iterator[Plot]:
        layout = self._layout

        def draw(ax: Axes, panel: pd.DataFrame) -> None:
            shown = panel.assign(**{layout.x: panel[layout.x].map(partial(layout.shown, layout.x))})
            draw_lines(ax, shown, layout.x, y, self._line_styles)
            ax.set_xlabel(_x_label(panel, layout), parse_math=False)
            ax.set_ylabel(y_label or ax.get_ylabel())

        curves = summary.assign(method=summary["method"].replace(self._curve_of))
        titled = {*layout.panels, *layout.fixed} - {layout.x}
        panels = split(curves, layout.panels)
        return self._pages(name, caption, panels, draw, titled, self._line_styles, has_points=True)

    def _by_case(
        self, name: str, caption: str, summary: pd.DataFrame, draw: _Draw, has_points: bool = False
    ) -> Iterator[Plot]:
        layout = self._layout
        panels, titled = split(summary, layout.varying), {*layout.varying, *layout.fixed}
        return self._pages(name, caption, panels, draw, titled, self._styles, has_points=has_points)

    def _pages(
        self,
        name: str,
        caption: str,
        panels: list[pd.DataFrame],
        draw: _Draw,
        titled: set[str],
        styles: Styles,
        *,
        has_points: bool,
    ) -> Iterator[Plot]:
        """Only a plot that `has_points` can have hollow ones, which its legend then explains."""
        layout, in_a_file = self._layout, 1 if self._for_print else _PANELS_A_FILE
        height = _PRINTED_HEIGHT_INCHES if self._for_print else _PANEL_HEIGHT_INCHES
        for page, first in enumerate(range(0, len(panels), in_a_file), start=1):
            shown, settings = panels[first : first + in_a_file], ""
            across = min(len(shown), _PANELS_ACROSS)
            down = -(-len(shown) // across)
            figure = Figure(figsize=(across * COLUMN_INCHES, down * height))
            for index, panel in enumerate(shown, start=1):
                ax = figure.add_subplot(down, across, index)
                draw(ax, panel)
                settings = layout.settings_text(panel.iloc[0], titled)
                ax.set_title("" if self._for_print else settings, wrap=True)
                ax.set_ylabel(ax.get_ylabel().replace("SNR", layout.metric))
                ax.set_xlabel(ax.get_xlabel().replace("SNR", layout.metric))
            together = pd.concat(shown)
            present = {key: styles[key] for key in styles if key in set(together["method"])}
            add_legend(figure, present, together if has_points else together.iloc[:0])
            full_caption = f"{caption} {settings}." if self._for_print else caption
            yield Plot(name if page == 1 else f"{name}_{page}", full_caption, figure)


def _x_label(panel: pd.DataFrame, layout: ReportLayout) -> str:
    x = layout.x
    if x not in AXES:
        return x.removeprefix("option_")
    cases = panel.drop_duplicates(x).sort_values(x)
    label = AXES[x].title
    if x == "power":
        label = f"{BUDGET_NAMES[cases['budget'].iloc[0]].capitalize()} P"
    if AXES[x].unit is not None:
        label += f" ({layout.units.get(x, 'linear')})"
    for name in layout.tied:
        values = [layout.value_text(name, value) for value in cases[name]]
        if len(values) > _MOST_TIED_VALUES:
            values = [*values[:2], "…", values[-1]]
        label += f"\nwith {layout.heading(name)} = {', '.join(values)}"
    return label
