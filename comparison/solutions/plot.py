"""Draw a solution: its antennas, each user's SNR, and how the method converged."""

import io
import os
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from comparison.channels import Channels
from comparison.channels.labels import metric_name
from comparison.solutions.destination import check_destination, write_whole
from fastsolvers import PerAntennaPower, Problem, Solution
from fastsolvers.core import FloatArray, IntArray, antenna_sizes, to_db

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PLOT_SUFFIXES = (".png", ".pdf", ".svg")

_BLUE, _ORANGE, _GREY = "#0173b2", "#d55e00", "#777777"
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
    """The figure, also written to `path` (.png, .pdf or .svg) if one is given.

    With the `channels` that the problem came from, antennas and users carry their file's numbers.
    `target_db` marks a target, or one for each user.
    """
    # Imported here, since they would add a second to every command.
    import matplotlib
    import seaborn
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    suffix = None if path is None else check_destination(path, PLOT_SUFFIXES)
    if (len(solution.user_snr), len(solution.w)) != problem.H.shape:
        raise ValueError(f"the solution is not one of {problem}: its sizes differ")
    channels = channels or Channels.from_array(problem.H, "")
    has_selection = any(stage.penalty > 0 for stage in solution.history)
    bottom: Any = ["selection", "convergence"] if has_selection else ["convergence"] * 2
    # A title is the user's text, so neither TeX nor mathtext may interpret it.
    style = seaborn.axes_style("whitegrid") | {"text.usetex": False, "text.parse_math": False}
    with matplotlib.rc_context(style):
        figure = Figure(figsize=(9, 8.5), layout="constrained")
        panels = figure.subplot_mosaic([["antennas"] * 2, ["users"] * 2, bottom])
        _draw_antennas(panels["antennas"], problem, solution, channels.antennas.kept)
        level, users = metric_name(problem.n_groups), channels.users.kept
        _draw_users(panels["users"], problem, solution, users)
        _draw_levels(panels["users"], solution, level, bound)
        if target_db is not None:
            ends = users - 0.5, users + 0.5
            targets = np.broadcast_to(np.asarray(target_db, dtype=float), users.shape)
            panels["users"].hlines(targets, *ends, color="black", linestyle=":", label="target")
        _draw_convergence(panels["convergence"], solution, level)
        if has_selection:
            _draw_selection(panels["selection"], solution, problem.rf_chains)
        for axes in panels.values():
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
            axes.ticklabel_format(useOffset=False)
            if axes.get_legend_handles_labels()[0]:
                axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3, frameon=False)
        title = title.encode(errors="replace").decode()  # a file's name need not be valid Unicode
        figure.suptitle(textwrap.fill(title, 100), fontsize=11)
        if path is not None and suffix is not None:
            content = io.BytesIO()
            figure.savefig(content, format=suffix[1:], dpi=150)
            write_whole(path, content.getvalue())
    return figure


def _draw_antennas(axes: "Axes", problem: Problem, solution: Solution, numbers: IntArray) -> None:
    chosen, power = solution.antennas, antenna_sizes(solution.w) ** 2
    axes.vlines(numbers[chosen], 0, power[chosen], color=_BLUE)
    axes.plot(numbers[chosen], power[chosen], "o", color=_BLUE, markersize=5)
    axes.plot(np.delete(numbers, chosen), np.delete(power, chosen), ".", color=_GREY, markersize=4)
    if isinstance(problem.power, PerAntennaPower):
        limits = np.broadcast_to(problem.power.limits, power.shape)
        axes.hlines(limits, numbers - 0.5, numbers + 0.5, color=_ORANGE, label="budget", zorder=1)
    axes.set_title(f"{len(chosen)} of {len(power)} antennas chosen", loc="left")
    axes.set(xlabel="Antenna, from 0", ylabel="Transmit power |w|²")


def _draw_users(axes: "Axes", problem: Problem, solution: Solution, numbers: IntArray) -> None:
    import seaborn
    from matplotlib.legend import Legend

    levels, count = _decibels(solution.user_snr), len(_GROUP_MARKERS)
    if problem.group_labels is None:
        axes.plot(numbers, levels, "o", color=_BLUE, markersize=4)
        return
    colors, points = seaborn.color_palette("colorblind", count), []
    for group in range(problem.n_groups):
        own, marker = problem.groups == group, _GROUP_MARKERS[(group + group // count) % count]
        points += axes.plot(numbers[own], levels[own], marker, color=colors[group % count], ms=5)
    names = [f"group {str(label)[:_LONGEST_NAME]}" for label in problem.group_labels[:count]]
    title = f"first {count} of {problem.n_groups}" if problem.n_groups > count else None
    place: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "frameon": False}
    legend = Legend(axes, points[:count], names, title=title, fontsize=8, **place)
    axes.add_artist(legend).set_clip_on(False)


def _draw_levels(axes: "Axes", solution: Solution, level: str, bound: float | None) -> None:
    heading = f"Each user's {level}"
    if silent := np.count_nonzero(solution.user_snr == 0):
        heading += f" (not shown: {silent} with no signal)"
    else:
        label = f"weakest, {solution.min_snr_db:.2f} dB"
        axes.axhline(solution.min_snr_db, color=_ORANGE, label=label, zorder=1)
    if bound:  # a bound of 0 has no place on a scale in dB
        label = f"upper bound, {to_db(bound):.2f} dB"
        axes.axhline(to_db(bound), color=_GREY, linestyle="--", label=label)
    axes.set_title(heading, loc="left")
    axes.set(xlabel="User, from 0", ylabel=f"{level} (dB)")


def _draw_convergence(axes: "Axes", solution: Solution, level: str) -> None:
    axes.set_title(f"Convergence, last descent ({solution.status})", loc="left")
    if not solution.history or solution.history[-1].penalty > 0:
        axes.set_title("Convergence", loc="left")
        axes.text(0.5, 0.5, "This method records no descent.", ha="center", color=_GREY)
        axes.set_axis_off()
        return
    # Without a penalty the cost is minus the weakest SNR.
    axes.plot(_decibels(np.negative(solution.history[-1].costs)), ".-", color=_BLUE)
    axes.set(xlabel="Step", ylabel=f"Weakest {level} (dB)")


def _draw_selection(axes: "Axes", solution: Solution, rf_chains: int) -> None:
    active = [stage.active for stage in solution.history if stage.penalty > 0]
    axes.plot(range(1, len(active) + 1), active, ".-", color=_BLUE)
    axes.axhline(rf_chains, color=_ORANGE, label=f"K = {rf_chains}")
    axes.set_title("Search for λ", loc="left")
    axes.set(xlabel="Step of the search", ylabel="Antennas active")


def _decibels(linear: ArrayLike) -> FloatArray:
    """Zero becomes NaN, which is not drawn."""
    values = np.asarray(linear, dtype=np.float64)
    return 10 * np.log10(np.where(values > 0, values, np.nan))
