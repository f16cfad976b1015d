"""How plots look: one colour, marker and dash for each method, and sizes that suit a column."""

import math
import zlib
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib
import seaborn as sns
from matplotlib import font_manager
from matplotlib.path import Path

from comparison.sweep import MethodEntry

COLUMN_INCHES = 3.5

_SOLID = (0, ())
_DASHED = (0, (4, 1.5))
_DOTTED = (0, (1, 1.2))
_DASH_DOT = (0, (5, 1.2, 1, 1.2))
_FALLBACK_FONTS = ("Noto Sans CJK SC", "Microsoft YaHei", "PingFang SC", "Arial Unicode MS")


@dataclass(frozen=True)
class MethodStyle:
    """How one method is drawn. Markers differ between methods, so that a plot reads in grey.

    Attributes
    ----------
    color, marker, linestyle
        As Matplotlib takes them.
    """

    color: str
    marker: Any
    linestyle: Any = _SOLID

    def line(self) -> dict[str, Any]:
        """Keywords for `Axes.plot`."""
        is_thin = self.marker == "*" or not isinstance(self.marker, str)
        return vars(self) | {"markersize": 6.5 if is_thin else 4.5}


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
}
# The three lengths share no factor, so every combination comes up before one repeats.
_EXTRA_COLORS = ("#b2182b", "#7b3294", "#8c510a", "#01665e", "#e7298a", "#5e81ac", "#66a61e")
_BOW_TIE = Path([(-1, -0.8), (-1, 0.8), (1, -0.8), (1, 0.8), (-1, -0.8)], closed=True)
_HOURGLASS = Path([(-0.8, -1), (0.8, -1), (-0.8, 1), (0.8, 1), (-0.8, -1)], closed=True)
_EXTRA_MARKERS = (_BOW_TIE, _HOURGLASS, (4, 1, 0), (6, 1, 0), Path.wedge(0, 180))
_EXTRA_KINDS: tuple[Any, ...] = _EXTRA_COLORS, _EXTRA_MARKERS, (_SOLID, _DASHED, _DOTTED, _DASH_DOT)
_EXTRA_STYLES = math.prod(map(len, _EXTRA_KINDS))


def method_styles(methods: Iterable[str | MethodEntry]) -> dict[str, MethodStyle]:
    """Choose a colour, a marker and a line style for each method.

    A built-in method has the same style everywhere, under any label. Other methods, and further
    variants of one built-in method, get styles that follow from their labels.

    Parameters
    ----------
    methods : iterable of str or MethodEntry
        Method names, or a study's `entries`.

    Returns
    -------
    dict
        A `MethodStyle` for each label.
    """
    names = dict(
        (each, each) if isinstance(each, str) else (each.label, each.name) for each in methods
    )
    free = dict(_BUILT_IN)
    styles: dict[str, MethodStyle] = {}
    for label in sorted(names, key=lambda label: label != names[label]):
        name = names[label]
        styles[label] = free.pop(name) if name in free else _extra_style(label, styles.values())
    return {label: styles[label] for label in names}


def _extra_style(label: str, taken: Collection[MethodStyle]) -> MethodStyle:
    """The label's own style, or the next one whose marker and colour are least used."""
    first = zlib.crc32(label.encode())
    extras = (
        MethodStyle(*(kind[slot % len(kind)] for kind in _EXTRA_KINDS))
        for slot in range(first, first + _EXTRA_STYLES)
    )
    markers, colors = Counter(s.marker for s in taken), Counter(s.color for s in taken)
    return min(extras, key=lambda s: (s in taken, markers[s.marker], colors[s.color]))


@contextmanager
def paper_style() -> Iterator[None]:
    """Set Matplotlib's fonts and grid for a journal, within a `with` block.

    Draw and save inside the block. A figure 3.5 inches wide then fits a column with no scaling.
    """
    installed = font_manager.get_font_names()
    settings = {
        "font.family": ["DejaVu Sans", *(font for font in _FALLBACK_FONTS if font in installed)],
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
    style: Any = sns.axes_style("whitegrid") | sns.plotting_context("paper") | settings
    with matplotlib.rc_context(style):
        yield
