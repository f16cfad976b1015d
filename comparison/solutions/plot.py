"""Draw a solution: its antennas, each user's SNR, and how the method converged."""

import io
import os
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from comparison.channels import Channels
from comparison.posing.lists.labels import metric_name
from comparison.solutions.destination import check_destination, write_whole
from comparison.solutions.limits_panel import draw_limits
from fastsolvers import Feature, Problem, Solution
from fastsolvers.core import Budget, FloatArray, IntArray, antenna_sizes, budgets_of, to_db

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PLOT_SUFFIXES = (".png", ".pdf", ".svg")

_BLUE = "#0173b2"
_ORANGE = "#d55e00"
_GREY = "#777777"
_MOST_SITE_NAMES = 24
_LEAST_SNR_RANGE_DB = 1.0
_GROUP_MARKERS = "os^Dv<>PXp"
_LONGEST_NAME = 24


def plot_solution(
    problem: Problem,
    solution: Solution,
    path: str | os.PathLike[str] | None = None,
    *,
    title: str = "",
    bound: float | None = None,
    channels: Channels | None = None,
    target_db: ArrayLike | None = None,
) -> "Figure":
    """Draw the power on each antenna and site, each user's SNR, and how the method converged.

    With caps, it also shows how much of each limit is used.

    Parameters
    ----------
    problem : Problem
    solution : Solution
        A solution of that problem.
    path : str or path-like, optional
        Also write the figure there, as .png, .pdf or .svg.
    title : str
    bound : float, optional
        A linear SNR to mark as the upper bound.
    channels : Channels, optional
        Those that the problem came from. Antennas, users and subcarriers then carry their numbers
        in the file.
    target_db : float or array_like, shape (M,), optional
        A target to mark, in dB.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    ValueError
        If the solution's sizes are not the problem's, or the path cannot be written.
    """
    # Imported here, since they would add a second to every command.
    import matplotlib
    import seaborn
    from matplotlib.ticker import MaxNLocator

    from comparison.solutions.shown_figure import ShownFigure

    suffix = None if path is None else check_destination(path, PLOT_SUFFIXES)
    if (len(solution.user_snr), len(solution.w)) != (problem.n_users, problem.n_antennas):
        raise ValueError(f"the solution is not one of {problem}: its sizes differ")
    channels = channels or Channels.from_array(problem.channel[:, 0, 0], "")
    mosaic = _mosaic(problem, solution)
    # A title is the user's text, so neither TeX nor mathtext may interpret it.
    style = seaborn.axes_style("whitegrid") | {"text.usetex": False, "text.parse_math": False}
    with matplotlib.rc_context(style):
        figure = ShownFigure(figsize=(9, 2.8 * len(mosaic)), layout="constrained")
        panels = figure.subplot_mosaic(mosaic)
        users = channels.users.kept
        _draw_antennas(panels["antennas"], problem, solution, channels.antennas.kept)
        _draw_users(panels["users"], problem, solution, users)
        _draw_weakest_and_bound(panels["users"], problem, solution, bound)
        if target_db is not None:
            ends = users - 0.5, users + 0.5
            targets = np.broadcast_to(np.asarray(target_db, dtype=float), users.shape)
            panels["users"].hlines(targets, *ends, color="black", linestyle=":", label="target")
        _draw_convergence(panels["convergence"], solution, metric_name(problem.n_groups))
        if "selection" in panels:
            _draw_selection(panels["selection"], problem, solution)
        if "band" in panels:
            _draw_band(panels["band"], problem, solution, channels)
        if "sites" in panels:
            _draw_sites(panels["sites"], problem, solution)
        if "limits" in panels:
            draw_limits(panels["limits"], problem, solution.w, (_BLUE, _GREY, _ORANGE))
        for name, axes in panels.items():
            if name not in ("sites", "limits"):  # whose ticks are names
                axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
                axes.ticklabel_format(useOffset=False)
            if axes.get_legend_handles_labels()[0]:
                axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=4, frameon=False)
        title = title.encode(errors="replace").decode()  # a file's name need not be valid Unicode
        figure.suptitle(textwrap.fill(title, 100), fontsize=11)
        if path is not None and suffix is not None:
            content = io.BytesIO()
            figure.savefig(content, format=suffix[1:], dpi=150)
            write_whole(path, content.getvalue())
    return figure


def _mosaic(problem: Problem, solution: Solution) -> Any:
    """The panels' names, in two columns."""
    wide = ["antennas", "users"]
    if _budget_of(problem, Feature.SITE_POWER):
        wide.insert(1, "sites")
    if problem.is_wideband:
        wide.append("band")
    if problem.caps:
        wide.append("limits")
    has_selection = any(stage.penalty > 0 for stage in solution.history)
    bottom = ["selection" if has_selection else "convergence", "convergence"]
    return [*([name, name] for name in wide), bottom]


def _budget_of(problem: Problem, kind: Feature) -> Budget | None:
    """The problem's budget or cap of this kind."""
    return next((budget for budget in budgets_of(problem) if budget.feature == kind), None)


def _draw_antennas(axes: "Axes", problem: Problem, solution: Solution, numbers: IntArray) -> None:
    chosen = solution.antennas
    power = antenna_sizes(solution.w) ** 2
    axes.vlines(numbers[chosen], 0, power[chosen], color=_BLUE)
    axes.plot(numbers[chosen], power[chosen], "o", color=_BLUE, markersize=5)
    axes.plot(np.delete(numbers, chosen), np.delete(power, chosen), ".", color=_GREY, markersize=4)
    if problem.blocks.is_singletons or _budget_of(problem, Feature.ANTENNA_POWER):
        budget = _budget_of(problem, Feature.ANTENNA_POWER) or problem.power
        limits = budget.block_limits(problem.n_antennas)
        axes.hlines(limits, numbers - 0.5, numbers + 0.5, color=_ORANGE, label="budget", zorder=1)
    axes.set_title(f"{len(chosen)} of {len(power)} antennas chosen", loc="left")
    axes.set(xlabel="Antenna, from 0", ylabel="Transmit power |w|²")


def _draw_sites(axes: "Axes", problem: Problem, solution: Solution) -> None:
    budget = _budget_of(problem, Feature.SITE_POWER) or problem.power
    power = budget.blocks(problem.n_antennas).norms(solution.w) ** 2
    places = np.arange(len(power))
    limits = budget.block_limits(problem.n_antennas)
    axes.bar(places, power, width=0.5, color=_BLUE)
    axes.hlines(limits, places - 0.5, places + 0.5, color=_ORANGE, label="budget")
    named = places[:: -(-len(places) // _MOST_SITE_NAMES)]
    labels = vars(budget)["site_labels"]
    names = [str(labels[site])[:_LONGEST_NAME] for site in named]
    axes.set_xticks(named, names, rotation=45 if sum(map(len, names)) > 80 else 0)
    axes.set_title(f"{np.count_nonzero(power)} of {len(power)} sites in use", loc="left")
    axes.set(xlabel="Site", ylabel="Transmit power")


def _draw_band(axes: "Axes", problem: Problem, solution: Solution, channels: Channels) -> None:
    power = np.sum(np.abs(solution.w) ** 2, axis=0)
    numbers = np.arange(len(power)) if channels.subcarriers is None else channels.subcarriers.kept
    axes.bar(numbers, power, width=0.8, color=_BLUE, linewidth=0)
    axes.set_title(f"The power on each of {problem.n_subcarriers} subcarriers", loc="left")
    axes.set(xlabel="Subcarrier, from 0", ylabel="Transmit power")


def _draw_users(axes: "Axes", problem: Problem, solution: Solution, numbers: IntArray) -> None:
    import seaborn
    from matplotlib.legend import Legend

    snr_db = _decibels(solution.user_snr)
    count = len(_GROUP_MARKERS)
    if problem.group_labels is None:
        served, unserved = solution.served, list(solution.unserved)
        axes.plot(numbers[served], snr_db[served], "o", color=_BLUE, markersize=4)
        if unserved:
            axes.plot(numbers[unserved], snr_db[unserved], "x", color=_GREY, label="not served")
        return
    colors = seaborn.color_palette("colorblind", count)
    points = []
    for group in range(problem.n_groups):
        own = problem.groups == group
        marker = _GROUP_MARKERS[(group + group // count) % count]
        points += axes.plot(numbers[own], snr_db[own], marker, color=colors[group % count], ms=5)
    names = [f"group {str(label)[:_LONGEST_NAME]}" for label in problem.group_labels[:count]]
    title = f"first {count} of {problem.n_groups}" if problem.n_groups > count else None
    place: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "frameon": False}
    legend = Legend(axes, points[:count], names, title=title, fontsize=8, **place)
    axes.add_artist(legend).set_clip_on(False)


def _draw_weakest_and_bound(
    axes: "Axes", problem: Problem, solution: Solution, bound: float | None
) -> None:
    metric = metric_name(problem.n_groups)
    heading = f"Each user's {metric}" + (
        " on its weakest subcarrier" if problem.is_wideband else ""
    )
    silent = np.count_nonzero(solution.user_snr == 0)
    not_shown = f" (not shown: {silent} with no signal)" * bool(silent)
    if solution.min_snr == 0:
        heading, not_shown = heading + not_shown, ""
    else:  # The legend leaves no room for a longer heading.
        label = f"weakest{' served' * bool(solution.unserved)}, {solution.min_snr_db:.2f} dB"
        axes.axhline(solution.min_snr_db, color=_ORANGE, label=label, zorder=1)
    if bound:  # a bound of 0 has no place on a scale in dB
        label = f"upper bound, {to_db(bound):.2f} dB"
        axes.axhline(to_db(bound), color=_GREY, linestyle="--", label=label)
    low, high = axes.get_ylim()
    if high - low < _LEAST_SNR_RANGE_DB:  # or rounding would look like a spread
        axes.set_ylim(
            (low + high - _LEAST_SNR_RANGE_DB) / 2, (low + high + _LEAST_SNR_RANGE_DB) / 2
        )
    axes.set_title(heading, loc="left")
    axes.set(xlabel=f"User, from 0{not_shown}", ylabel=f"{metric} (dB)")


def _draw_convergence(axes: "Axes", solution: Solution, metric: str) -> None:
    axes.set_title(f"Convergence of the last solve ({solution.status})", loc="left")
    if not solution.history or solution.history[-1].penalty > 0:
        axes.set_title("Convergence", loc="left")
        axes.text(0.5, 0.5, "This method records no steps.", ha="center", color=_GREY)
        axes.set_axis_off()
        return
    # Without a penalty the cost is minus the weakest SNR.
    axes.plot(_decibels(np.negative(solution.history[-1].costs)), ".-", color=_BLUE)
    axes.set(xlabel="Step", ylabel=f"Weakest {metric} (dB)")


def _draw_selection(axes: "Axes", problem: Problem, solution: Solution) -> None:
    active = [stage.active for stage in solution.history if stage.penalty > 0]
    axes.plot(range(1, len(active) + 1), active, ".-", color=_BLUE)
    symbol = "K" if problem.active_sites is None else "A"
    axes.axhline(problem.max_units, color=_ORANGE, label=f"{symbol} = {problem.max_units}")
    axes.set_title("Search for λ", loc="left")
    axes.set(xlabel="Step of the search", ylabel=f"{problem.unit_name.capitalize()} active")


def _decibels(linear: ArrayLike) -> FloatArray:
    """Zero becomes NaN, which is not drawn."""
    values = np.asarray(linear, dtype=np.float64)
    return 10 * np.log10(np.where(values > 0, values, np.nan))
