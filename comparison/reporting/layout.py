"""Which setting of a sweep goes along the x axis, and which ones make separate panels."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from comparison.channels.labels import metric_name

SWEEPABLE = ("antennas", "rf_chains", "users", "power")
SYMBOLS = {"antennas": "N", "users": "M", "rf_chains": "K", "power": "P"}


@dataclass(frozen=True)
class Layout:
    """`tied` settings move with `x`, as K = N/10 does. `fixed` ones have one value."""

    x: str
    tied: tuple[str, ...]
    panels: tuple[str, ...]
    fixed: tuple[str, ...]
    n_groups: int = 1

    @property
    def level(self) -> str:
        return metric_name(self.n_groups)

    @property
    def varying(self) -> list[str]:
        return [name for name in SYMBOLS if name not in self.fixed]


def choose_layout(summary: pd.DataFrame, against: str | None = None, n_groups: int = 1) -> Layout:
    """Unless told, x is the setting with the most values."""
    counts = {name: summary[name].nunique() for name in SYMBOLS}
    if against is None:
        x = max(SWEEPABLE, key=counts.__getitem__) if max(counts.values()) > 1 else "rf_chains"
    elif (x := against.replace("-", "_")) not in SWEEPABLE:
        raise ValueError(f"against must be one of {', '.join(SWEEPABLE)}, not {against!r}")
    others = [name for name in SYMBOLS if name != x and counts[name] > 1]
    tied = tuple(
        name
        for name in others
        if counts[name] == counts[x] == len(summary[[x, name]].drop_duplicates())
    )
    panels = tuple(name for name in others if name not in tied)
    return Layout(x, tied, panels, tuple(name for name in SYMBOLS if counts[name] == 1), n_groups)


def split(summary: pd.DataFrame, by: Sequence[str]) -> list[pd.DataFrame]:
    return [part for _, part in summary.groupby(list(by))] if by else [summary]


def settings_text(row: Any, names: Iterable[str], n_groups: int = 1) -> str:
    """Such as "N = 100, K = 10"."""
    wanted = set(names)
    parts = [f"{SYMBOLS[name]} = {row[name]:g}" for name in SYMBOLS if name in wanted]
    return ", ".join(parts + [f"G = {n_groups}"] * (n_groups > 1))
