"""Which setting of a sweep goes along the x axis, and which ones make separate panels."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from comparison.posing.lists.labels import metric_name
from comparison.sweep.study.cases import FURTHER_SETTINGS, SWEPT

SWEEPABLE = ("antennas", "rf_chains", "active_sites", "users", "power", *FURTHER_SETTINGS)
SYMBOLS = {
    name: "P" if name == "power" else SWEPT[name].symbol
    for name in ("antennas", "users", "rf_chains", "active_sites", "power", *FURTHER_SETTINGS)
}
BUDGET_NAMES = {"sum": "sum power", "antenna": "per-antenna power", "site": "per-site power"}


@dataclass(frozen=True)
class Layout:
    """`tied` settings move with `x`, as K = N/10 does. `fixed` ones have one value."""

    x: str
    tied: tuple[str, ...]
    panels: tuple[str, ...]
    fixed: tuple[str, ...]
    n_groups: int = 1

    @property
    def metric(self) -> str:
        return metric_name(self.n_groups)

    @property
    def varying(self) -> list[str]:
        moving = (self.x, *self.tied, *self.panels)
        return [name for name in SYMBOLS if name in moving and name not in self.fixed]


def choose_layout(summary: pd.DataFrame, against: str | None = None, n_groups: int = 1) -> Layout:
    """Unless told, x is the setting with the most values."""
    limit = "active_sites" if "active_sites" in summary else "rf_chains"
    further = [name for name in FURTHER_SETTINGS if name in summary]
    counts = {n: summary[n].nunique() for n in ("antennas", "users", limit, "power", *further)}
    choices = [name for name in SWEEPABLE if name in counts]
    if against is None:
        x = max(choices, key=counts.__getitem__) if max(counts.values()) > 1 else limit
    elif (x := against.replace("-", "_")) not in choices:
        raise ValueError(f"against must be one of {', '.join(choices)}, not {against!r}")
    others = [name for name in counts if name != x and counts[name] > 1]
    tied = tuple(
        name
        for name in others
        if counts[name] == counts[x] == len(summary[[x, name]].drop_duplicates())
    )
    panels = tuple(name for name in others if name not in tied)
    return Layout(x, tied, panels, tuple(name for name in counts if counts[name] == 1), n_groups)


def split(summary: pd.DataFrame, by: Sequence[str]) -> list[pd.DataFrame]:
    return [part for _, part in summary.groupby(list(by))] if by else [summary]


def settings_text(row: Any, names: Iterable[str], n_groups: int = 1) -> str:
    """Such as "N = 100, K = 10"."""
    wanted = set(names)
    parts = [f"{SYMBOLS[name]} = {row[name]:g}" for name in SYMBOLS if name in wanted]
    return ", ".join(parts + [f"G = {n_groups}"] * (n_groups > 1))
