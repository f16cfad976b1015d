"""Lines, points and legends from a summary. Call these inside `paper_style()`."""

import os
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from comparison.reporting.layout import AXES, number_text
from comparison.reporting.style import COLUMN_INCHES, MethodStyle
from comparison.reporting.summaries import unfinished

AXIS_LABELS = {
    **{name: axis.title for name, axis in AXES.items()},
    "power": "Power budget (linear)",
    "min_snr_db": "Min SNR (dB), mean in dB",
    "linear_snr_db": "Min SNR (dB), linear mean",
    "rate": "Multicast rate (bit/s/Hz)",
    "least_power_db": "Least power (dB), mean in dB",
    "percent_met": "Trials that met the target (%)",
    "users_served": "Users served",
    "seconds": "Mean wall time (s)",
    "cpu_seconds": "Mean CPU time (s)",
    "bisection_steps": "Mean bisection steps",
    "gap_db": "Paired SNR gap (dB)",
    "time_ratio": "Paired time ratio",
    "below_best": "Gap to the trial's best answer (dB)",
    "below_bound": "Gap to the trial's upper bound (dB)",
}
_ON_LOG_AXES = ("seconds", "cpu_seconds", "time_ratio")
_LEAST_GAP_RANGE_DB = 0.1
_MARKER_PLACES = 29
_MARKER_STEP = 7
_WIDE_RANGE = 50
_MOST_TICKS = 9
_CHARACTERS_PER_INCH = 15
_HANDLE_CHARACTERS = 8
_LEGEND_LINE_INCHES = 0.16
_AXIS_LABEL_INCHES = 0.46
_MARGIN_INCHES = 0.03

Styles = Mapping[str, MethodStyle]


def draw_lines(ax: Axes, summary: pd.DataFrame, x: str, y: str, styles: Styles) -> None:
    """Draw one column against another, with a line for each method and 95 % intervals.

    A marker is hollow where some of the runs behind it did not end ok. A method that has no value
    of `x`, as against another method's option, is a level line.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
    summary : pandas.DataFrame
        From `summarize` or `paired_gaps`, with one row for each method and value of `x`.
    x, y : str
        Column names, such as "rf_chains" and "min_snr_db". Times go on a log axis.
    styles : mapping
        From `method_styles`.

    Raises
    ------
    ValueError
        If a method has several rows at one value of `x`.
    """
    if summary.duplicated(["method", x]).any():
        raise ValueError(f"a method has several cases at one value of {x}; draw them separately")
    places = _places(summary[x].dropna().unique())
    positions = np.array(sorted(places.values()))
    drawn = summary[np.isfinite(summary[y].astype(float))]
    drawn = drawn.assign(**{x: drawn[x].map(places)}).sort_values(x)
    drawn = drawn[drawn[y] > 0] if y in _ON_LOG_AXES else drawn
    labels = [label for label in styles if (drawn["method"] == label).any()]
    for index, label in enumerate(labels):
        points = drawn[drawn["method"] == label]
        style = styles[label]
        at = points[x].to_numpy(dtype=float)
        if np.isnan(at).all():
            _draw_level(ax, points, y, style, (index + 0.5) / len(labels))
            continue
        if len(positions) == 1:  # side by side, or they would hide each other
            at = at + (abs(positions[0]) or 1) * 0.5 * (index - (len(labels) - 1) / 2) / len(labels)
        look: dict[str, Any] = style.line() | {"marker": ""}
        ax.plot(at, points[y].to_numpy(), linewidth=1.1, **look)
        _draw_points(ax, at, points, y, style)
    if any(value != place for value, place in places.items()):
        texts = [value if isinstance(value, str) else number_text(value) for value in places]
        ax.set_xticks(list(places.values()), texts, parse_math=False)
    elif len(positions):
        _label_swept_axis(ax, positions, may_be_log=x not in AXES or AXES[x].unit != "dB")
    if y in _ON_LOG_AXES and labels:
        _use_log_axis(ax, "y", _log_range(drawn, y))
    ax.set(xlabel=AXIS_LABELS.get(x, x), ylabel=AXIS_LABELS.get(y, y))
    say_if_empty(ax, bool(labels))


def draw_trade_off(
    ax: Axes, summary: pd.DataFrame, styles: Styles, x: str = "seconds", y: str = "min_snr_db"
) -> None:
    """Draw quality against time for one case: a point for each method, with both intervals.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
    summary : pandas.DataFrame
        The rows of `summarize` for one case.
    styles : mapping
        From `method_styles`.
    x, y : str
        The columns of the time, in seconds, and of the quality.
    """
    drawn = summary[np.isfinite(summary[y]) & (summary[x] > 0)]
    for label, points in drawn.groupby("method"):
        style = styles[str(label)]
        ax.hlines(points[y], points[f"{x}_low"], points[f"{x}_high"], style.color, linewidth=0.7)
        _draw_points(ax, points[x].to_numpy(), points, y, style)
    if len(drawn):
        _use_log_axis(ax, "x", _log_range(drawn, x))
    ax.set(xlabel=AXIS_LABELS.get(x, x), ylabel=AXIS_LABELS.get(y, y))
    say_if_empty(ax, bool(len(drawn)))


def draw_distribution(ax: Axes, runs: pd.DataFrame, x: str, styles: Styles) -> None:
    """For each method, the share of its runs in one case whose gap `x` is at most so many dB."""
    finite = runs[x][np.isfinite(runs[x])]
    right = 1.06 * max(finite.max() if len(finite) else 0, _LEAST_GAP_RANGE_DB)
    for index, (label, style) in enumerate(styles.items()):
        gaps = np.sort(runs.loc[runs["method"] == label, x].to_numpy(dtype=float))
        if gaps.size:
            at = np.union1d(gaps[np.isfinite(gaps)], np.linspace(0, right, _MARKER_PLACES))
            shares = 100 * np.searchsorted(gaps, at, side="right") / gaps.size
            places = np.linspace(0, right, _MARKER_PLACES)[1:-1][
                index % _MARKER_STEP :: _MARKER_STEP
            ]
            marked = np.searchsorted(at, places).tolist()  # staggered, since curves often coincide
            ax.step(at, shares, where="post", markevery=marked, linewidth=1.1, **style.line())
    ax.set(xlabel=AXIS_LABELS.get(x, x), ylabel="Runs within that gap (%)", ylim=(-4, 104))
    ax.set_xlim(-0.03 * right, right)


def add_legend(figure: Figure, styles: Styles, summary: pd.DataFrame | None = None) -> None:
    """Add a legend below the axes, and make the figure taller by its height.

    Parameters
    ----------
    figure : matplotlib.figure.Figure
    styles : mapping
        From `method_styles`. Each gets an entry.
    summary : pandas.DataFrame, optional
        From `summarize`. With it, each entry counts the runs that did not end ok.
    """
    _add_legend(figure, figure, styles, summary, loc="outside lower center")


def add_panel_legend(ax: Axes, styles: Styles, summary: pd.DataFrame | None = None) -> None:
    """As `add_legend`, but under one panel's axis label, for panels with different methods."""
    figure = ax.figure.figure
    below = ax.transAxes + ScaledTranslation(0, -_AXIS_LABEL_INCHES, figure.dpi_scale_trans)
    place = {"loc": "upper right", "bbox_to_anchor": (1, 0), "bbox_transform": below}
    _add_legend(figure, ax, styles, summary, borderaxespad=0, borderpad=0, **place)


def _add_legend(
    figure: Figure, owner: Figure | Axes, styles: Styles, summary: pd.DataFrame | None, **place: Any
) -> None:
    entries = [(label, Line2D([], [], **style.line())) for label, style in styles.items()]
    if summary is not None:
        lost = unfinished(summary).groupby(summary["method"]).sum()
        runs = summary.groupby("method")["runs"].sum()
        entries = [
            (f"{label} ({lost[label]} of {runs[label]} not ok)" if lost.get(label) else label, line)
            for label, line in entries
        ]
        if lost.any():
            hollow = Line2D([], [], color="#555555", marker="o", ls="", markerfacecolor="white")
            entries.append(("hollow: some runs not ok", hollow))
    room = int(max(figure.get_figwidth(), COLUMN_INCHES) * _CHARACTERS_PER_INCH)
    texts = [textwrap.fill(text, room - 2 * _HANDLE_CHARACTERS) for text, _ in entries]
    longest = max(len(line) for text in texts for line in text.splitlines())
    columns = max(min(room // (longest + _HANDLE_CHARACTERS // 2), len(texts)), 1)
    legend = owner.legend(
        [line for _, line in entries],
        ["x"] * len(entries),
        ncols=columns,
        frameon=False,
        columnspacing=1.0,
        handlelength=2.6,
        **place,
    )
    for shown, text in zip(legend.get_texts(), texts, strict=True):
        shown.set(text=text, parse_math=False)  # or $ would start maths, and _ hide the entry
    lines = -(-len(texts) // columns) + sum(text.count("\n") for text in texts)
    figure.set_figheight(figure.get_figheight() + lines * _LEGEND_LINE_INCHES)


def save_figure(figure: Figure, stem: str | os.PathLike[str], *, trim: bool = True) -> list[Path]:
    """Write a figure as PNG and as PDF. The same figure gives the same bytes.

    Parameters
    ----------
    figure : matplotlib.figure.Figure
    stem : str or path-like
        The path without a suffix.
    trim : bool
        Cut the margins to what is drawn. Without it the figure keeps its exact size.

    Returns
    -------
    list of pathlib.Path
        STEM.png and STEM.pdf.
    """
    png, pdf = (Path(os.fspath(stem) + suffix) for suffix in (".png", ".pdf"))
    # Left to itself, each file would lay the figure out again, and that is most of the time.
    figure.draw_without_rendering()
    box = figure.get_tightbbox().padded(_MARGIN_INCHES) if trim else None
    engine = figure.get_layout_engine()
    with matplotlib.rc_context({"figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)
        try:
            figure.savefig(png, bbox_inches=box)
            figure.savefig(pdf, bbox_inches=box, metadata={"CreationDate": None})
        finally:
            figure.set_layout_engine(engine)
    return [png, pdf]


def _places(values: Any) -> dict[Any, Any]:
    """Where each value lies on the x axis. Text gets even steps, and ∞ lies one step outside."""
    if any(isinstance(value, str | bool | np.bool_) for value in values):
        return {value: place for place, value in enumerate(values, start=2)}
    finite = np.sort([value for value in values if np.isfinite(value)])
    low, high = (finite[0], finite[-1]) if len(finite) else (0, 0)
    step = (high - low) / (len(finite) - 1) if len(finite) > 1 else 1
    return {
        value: np.clip(value, low - step, high + step) if np.isinf(value) else value
        for value in sorted(values)
    }


def _draw_level(ax: Axes, points: pd.DataFrame, y: str, style: MethodStyle, place: float) -> None:
    """A line across the whole plot, with its one marker and interval at this share of the width."""
    level = points[y].iloc[0]
    unmarked: dict[str, Any] = style.line() | {"marker": ""}
    ax.axhline(level, linewidth=1.1, **unmarked)
    across = ax.get_yaxis_transform()
    is_partial = "ok" in points and unfinished(points).any()
    face = "white" if is_partial else style.color
    ax.plot(place, level, transform=across, markerfacecolor=face, scalex=False, **style.line())
    if f"{y}_low" in points:
        ends = points[[f"{y}_low", f"{y}_high"]].iloc[0]
        ax.plot([place] * 2, ends, transform=across, color=style.color, lw=0.7, scalex=False)


def _draw_points(
    ax: Axes, at: np.ndarray, points: pd.DataFrame, y: str, style: MethodStyle
) -> None:
    if f"{y}_low" in points:
        # A linear mean's interval can reach zero, which in dB is off the bottom of any plot.
        low = points[f"{y}_low"].to_numpy(dtype=float)
        open_ended = np.isneginf(low)
        ends = np.where(open_ended, points[y], low), points[f"{y}_high"]
        ax.vlines(at, *ends, color=style.color, linewidth=0.7)
        for position, top in zip(at[open_ended], points[y][open_ended], strict=True):
            arrow: dict[str, Any] = {"arrowstyle": "<-", "color": style.color, "linewidth": 0.7}
            ax.annotate("", (position, top), (0, -18), textcoords="offset points", arrowprops=arrow)
    partial = np.zeros(len(points), dtype=bool)
    if "left_out" in points or "ok" in points:
        partial = (
            points["left_out"] if "left_out" in points else unfinished(points)
        ).to_numpy() > 0
    for chosen, face in ((~partial, style.color), (partial, "white")):
        look: dict[str, Any] = {"linestyle": "", "markerfacecolor": face, "markeredgewidth": 0.8}
        look = {"zorder": 3} | style.line() | look
        ax.plot(at[chosen], points[y].to_numpy()[chosen], **look)


def _label_swept_axis(ax: Axes, positions: np.ndarray, *, may_be_log: bool) -> None:
    if len(positions) == 1:
        margin = 0.35 * (abs(positions[0]) or 1)
        ax.set_xlim(positions[0] - margin, positions[0] + margin)
    elif may_be_log and positions[0] > 0 and positions[-1] >= _WIDE_RANGE * positions[0]:
        _use_log_axis(ax, "x", positions)
        return
    elif may_be_log and positions[0] == 0 and positions[-1] >= 10 * positions[1]:
        ax.set_xscale("symlog", linthresh=positions[1], linscale=0.6)  # logarithmic, but for 0
        ax.set_xticks(positions, _tick_texts(positions))
        ax.set_xticks([], minor=True)
        return
    gaps = np.diff(positions)
    if len(positions) <= _MOST_TICKS and np.all(gaps >= gaps.sum() / (2 * _MOST_TICKS)):
        ax.set_xticks(positions, _tick_texts(positions))
    elif np.issubdtype(positions.dtype, np.integer):
        ax.xaxis.set_major_locator(ticker.MaxNLocator(_MOST_TICKS - 2, integer=True))


def _tick_texts(positions: np.ndarray) -> list[str]:
    return [number_text(float(f"{position:.4g}")) for position in positions]


def _log_range(points: pd.DataFrame, name: str) -> np.ndarray:
    """The means and their intervals, but not all of one that reaches down to zero."""
    means, ends = points[name], points.filter([f"{name}_low", f"{name}_high"]).to_numpy().ravel()
    return np.append(means, ends[np.isfinite(ends)].clip(means.min() / 4, means.max() * 4))


def _use_log_axis(ax: Axes, which: str, values: np.ndarray) -> None:
    margin = max(1.5, (values.max() / values.min()) ** 0.06)
    low, high = values.min() / margin, values.max() * margin
    ax.set(**{f"{which}scale": "log"})
    ax.set(**{f"{which}lim": (low, high)})
    axis: Axis = getattr(ax, f"{which}axis")
    if high / low < 100:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(ticker.NullFormatter())


def say_if_empty(ax: Axes, has_points: bool) -> None:
    if not has_points:
        ax.text(0.5, 0.5, "no run gave a value", ha="center", transform=ax.transAxes)
        ax.set_yticks([])
