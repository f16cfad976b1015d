"""Plots with a whole curve for each run: convergence, and the distribution of users' SNRs."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from comparison.reporting.plots import Styles, say_if_empty
from fastsolvers.core import FloatArray

# A run's progress: the value from each x on, until the next.
Curve = tuple[FloatArray, FloatArray]

_GRID_POINTS = 120
_MARKERS_A_CURVE = 6
_LOWEST_SHARE_SHOWN = 0.005


def draw_progress(
    ax: Axes, curves: Mapping[str, Sequence[Curve]], styles: Styles, before: float
) -> None:
    """Draw each method's median against a logarithmic x, in a band between its quartiles.

    A run has the value `before` until its first point, and keeps its last value once it has ended.
    """
    labels = [label for label in styles if curves.get(label)]
    for index, label in enumerate(labels):
        xs = np.concatenate([x for x, _ in curves[label]])
        if not (xs > 0).any():  # a method that counts no iterations
            continue
        grid = np.geomspace(xs[xs > 0].min(), xs.max(), _GRID_POINTS)
        grid[-1] = xs.max()
        values = [
            np.append(before, y)[np.searchsorted(x, grid, side="right")] for x, y in curves[label]
        ]
        # Each is a value that occurred, since nothing lies between a finite and an infinite one.
        low, median, high = np.quantile(values, (0.25, 0.5, 0.75), axis=0, method="nearest")
        style = styles[label]
        ax.fill_between(grid, low, high, step="post", color=style.color, alpha=0.15, linewidth=0)
        marked = [*_staggered(index, len(labels), _GRID_POINTS), _GRID_POINTS - 1]
        ax.step(grid, median, where="post", markevery=marked, linewidth=1.1, **style.line())
    if ax.lines:
        ax.set_xscale("log")
    say_if_empty(ax, bool(ax.lines))


def draw_user_snrs(ax: Axes, snrs: Mapping[str, FloatArray], styles: Styles) -> None:
    """Draw the share of all users, in all trials, whose linear SNR is at most so many dB."""
    labels = [label for label in styles if label in snrs and snrs[label].any()]
    with np.errstate(divide="ignore"):
        sorted_db = {label: np.sort(10 * np.log10(snrs[label])) for label in labels}
    finite = [values[np.isfinite(values)] for values in sorted_db.values()]
    if finite:
        ends = np.array([np.quantile(v, (_LOWEST_SHARE_SHOWN, 1)) for v in finite])
        grid = np.linspace(ends.min() - 0.5, ends.max() + 0.5, 4 * _GRID_POINTS)
    for index, label in enumerate(labels):
        shares = 100 * np.searchsorted(sorted_db[label], grid, "right") / len(sorted_db[label])
        marked = _staggered(index, len(labels), len(grid))
        ax.plot(grid, shares, markevery=marked, linewidth=1.1, **styles[label].line())
    ax.set(xlabel="A user's SNR (dB)", ylabel="Users at or below it (%)", ylim=(-4, 104))
    say_if_empty(ax, bool(labels))


def _staggered(index: int, methods: int, points: int) -> list[int]:
    """The places of one method's markers. They differ between methods, whose curves may meet."""
    spacing = points // _MARKERS_A_CURVE
    return list(range(spacing * (2 * index + 1) // (2 * methods), points, spacing))
