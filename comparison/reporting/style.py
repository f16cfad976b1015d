"""How plots look: one colour, marker and dash for each method, and sizes that suit a column."""

import itertools
import math
import zlib
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from typing import Any

import matplotlib
import numpy as np
import seaborn as sns
from matplotlib import font_manager
from matplotlib.colors import to_hex, to_rgb
from matplotlib.path import Path

from comparison.sweep import MethodEntry

COLUMN_INCHES = 3.5

_SOLID = (0, ())
_DASHED = (0, (4, 1.5))
_DOTTED = (0, (1, 1.2))
_DASH_DOT = (0, (5, 1.2, 1, 1.2))
_PRINT_DASHES = (_SOLID, _DASHED, _DOTTED, _DASH_DOT, (0, (2.5, 2.5)), (0, (5, 1, 1, 1, 1, 1)))
_PRINT_MARKERS = "os^Dv*XP<>"
_LIGHTEST_GREY = 0.42
# STIX looks like Times, and comes with Matplotlib.
_FONTS = {"default": ["DejaVu Sans"], "ieee": ["STIXGeneral", "DejaVu Serif"]}
_FALLBACK_FONTS = ("Noto Sans CJK SC", "Microsoft YaHei", "PingFang SC", "Arial Unicode MS")


@dataclass(frozen=True)
class MethodStyle:
    """How one method is drawn. Markers differ between methods, so that a plot reads in grey.

    Attributes
    ----------
    color, marker, linestyle
        As Matplotlib takes them.
    on_top : bool
        Whether it is drawn above the other methods.
    """

    color: str
    marker: Any
    linestyle: Any = _SOLID
    on_top: bool = field(default=False, kw_only=True)

    def line(self) -> dict[str, Any]:
        """Keywords for `Axes.plot`."""
        is_thin = self.marker == "*" or not isinstance(self.marker, str)
        look = {"color": self.color, "marker": self.marker, "linestyle": self.linestyle}
        return (
            look | {"markersize": 6.5 if is_thin else 4.5} | ({"zorder": 5} if self.on_top else {})
        )


BOUND_LABEL = "upper bound"
BOUND_STYLE = MethodStyle("#555555", "_", (0, (7, 2)))
_BUILT_IN = {
    "direct": MethodStyle("#000000", "o"),
    "direct-fast": MethodStyle("#8c8c8c", "<", _DOTTED),
    "direct-thorough": MethodStyle("#4d4d4d", ">", _DASHED),
    "sca-mirror-prox": MethodStyle("#0072b2", "s"),
    "sca-admm": MethodStyle("#d55e00", "^"),
    "sca-primal-dual": MethodStyle("#009e73", "D"),
    "sca-paper-mirror-prox": MethodStyle("#56b4e9", "P", _DASHED),
    "sca-paper-admm": MethodStyle("#e69f00", "v", _DASHED),
    "sca-clarabel": MethodStyle("#882255", "X", _DASH_DOT),
    "sca-scs": MethodStyle("#999933", "h", _DASH_DOT),
    "sdr": MethodStyle("#cc79a7", "p", _DOTTED),
    "sdr-sca": MethodStyle("#332288", "d", _DOTTED),
    "exhaustive": MethodStyle("#117733", "*", _DASH_DOT),
    "branch-and-bound": MethodStyle("#c1121f", (8, 1, 0), _DASHED),
    "sdr-fast": MethodStyle("#aa4499", "H", _DOTTED),
    "sca-restarts": MethodStyle("#44aa99", (3, 1, 0), _DASHED),
    "mu-sla": MethodStyle("#661100", (3, 1, 180), _DASH_DOT),
    "random": MethodStyle("#b39b6b", (4, 1, 45), _DOTTED),
    "strongest": MethodStyle("#6699cc", Path.wedge(180, 360), _DASHED),
    "greedy": MethodStyle("#ee6677", (5, 1, 180), _DASH_DOT),
    "max-min-gain": MethodStyle("#8e44ad", (7, 1, 0), _DASHED),
    "backward": MethodStyle("#a6761d", Path.wedge(90, 270), _DASH_DOT),
    "strongest-users": MethodStyle("#2e86ab", (3, 1, 90), _DOTTED),
    "deflation": MethodStyle("#b8860b", (3, 1, 270), _DASHED),
    "rounded": MethodStyle("#5d6d7e", Path.wedge(270, 90), _DOTTED),
}
# The three lengths share no factor, so every combination comes up before one repeats.
_EXTRA_COLORS = ("#b2182b", "#7b3294", "#8c510a", "#01665e", "#e7298a", "#5e81ac", "#66a61e")
_BOW_TIE = Path([(-1, -0.8), (-1, 0.8), (1, -0.8), (1, 0.8), (-1, -0.8)], closed=True)
_HOURGLASS = Path([(-0.8, -1), (0.8, -1), (-0.8, 1), (0.8, 1), (-0.8, -1)], closed=True)
_EXTRA_MARKERS = (_BOW_TIE, _HOURGLASS, (4, 1, 0), (6, 1, 0), Path.wedge(0, 180))
_EXTRA_KINDS: tuple[Any, ...] = _EXTRA_COLORS, _EXTRA_MARKERS, (_SOLID, _DASHED, _DOTTED, _DASH_DOT)
_EXTRA_STYLES = math.prod(map(len, _EXTRA_KINDS))


def method_styles(
    methods: Iterable[str | MethodEntry], *, on_top: Collection[str] | None = None
) -> dict[str, MethodStyle]:
    """Choose a colour, a marker and a line style for each method.

    A built-in method has the same style everywhere, under any label. Other methods, and further
    variants of one built-in method, get styles that follow from their labels.

    Parameters
    ----------
    methods : iterable of str or MethodEntry
        Method names, or a study's `entries`.
    on_top : collection of str, optional
        The labels to draw solid and above the others. By default the methods that are not ours.

    Returns
    -------
    dict
        A `MethodStyle` for each label.
    """
    names = dict(
        (each, each) if isinstance(each, str) else (each.label, each.name) for each in methods
    )
    if on_top is None:
        on_top = [label for label, name in names.items() if ":" in name or name.startswith("(")]
    free = dict(_BUILT_IN)
    styles: dict[str, MethodStyle] = {}
    for label in sorted(names, key=lambda label: label != names[label]):
        name = names[label]
        choices = [free.pop(name)] if name in free else _extra_styles(label)
        if label in on_top:
            choices = [replace(style, linestyle=_SOLID, on_top=True) for style in choices]
        styles[label] = _least_used(choices, styles.values())
    return {label: styles[label] for label in names}


def styles_for_print(styles: Mapping[str, MethodStyle]) -> dict[str, MethodStyle]:
    """The styles with dark colours, and markers and dashes that can be told apart in grey."""
    markers = itertools.cycle(_PRINT_MARKERS)
    dashes = itertools.cycle(_PRINT_DASHES[any(style.on_top for style in styles.values()) :])
    return {
        label: replace(
            style,
            color=_darkened(style.color),
            marker=next(markers),
            linestyle=_SOLID if style.on_top else next(dashes),
        )
        for label, style in styles.items()
    }


def _darkened(color: str) -> str:
    channels = np.array(to_rgb(color))
    grey = channels @ (0.299, 0.587, 0.114)
    return to_hex(tuple(channels * min(_LIGHTEST_GREY / max(grey, 1e-9), 1)))


def _extra_styles(label: str) -> list[MethodStyle]:
    """Every style that no built-in method has, beginning with one that follows from the label."""
    first = zlib.crc32(label.encode())
    return [
        MethodStyle(*(kind[slot % len(kind)] for kind in _EXTRA_KINDS))
        for slot in range(first, first + _EXTRA_STYLES)
    ]


def _least_used(choices: list[MethodStyle], taken: Collection[MethodStyle]) -> MethodStyle:
    markers, colors = Counter(s.marker for s in taken), Counter(s.color for s in taken)
    return min(choices, key=lambda s: (s in taken, markers[s.marker], colors[s.color]))


def paper_style(*, style: str = "default") -> AbstractContextManager[Any]:
    """Set Matplotlib's fonts and grid for a journal, within a `with` block.

    Draw and save inside the block. A figure 3.5 inches wide then fits a column with no scaling.
    With `style="ieee"` the font is like Times.
    """
    if style not in _FONTS:
        raise ValueError(f"style must be {' or '.join(_FONTS)}, not {style!r}")
    installed = font_manager.get_font_names()
    settings = {
        "font.family": [*_FONTS[style], *(font for font in _FALLBACK_FONTS if font in installed)],
        **dict.fromkeys(("font.size", "axes.labelsize", "axes.titlesize"), 8),
        **dict.fromkeys(("xtick.labelsize", "ytick.labelsize", "legend.fontsize"), 7),
        "grid.color": "#e4e4e4",
        "axes.edgecolor": "#777777",
        "axes.formatter.useoffset": False,
        "figure.constrained_layout.use": True,
        "savefig.dpi": 220,
        "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
        "text.usetex": False,
    }
    if style == "ieee":
        settings |= {"mathtext.fontset": "stix", "axes.edgecolor": "black", "text.color": "black"}
        settings |= dict.fromkeys(("xtick.labelsize", "ytick.labelsize", "legend.fontsize"), 8)
        settings |= {"axes.labelsize": 9, "axes.linewidth": 0.6, "grid.linewidth": 0.5}
    every: Any = sns.axes_style("whitegrid") | sns.plotting_context("paper") | settings
    return matplotlib.rc_context(every)
