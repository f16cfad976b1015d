"""Which setting of a sweep goes along the x axis, which make panels, and how each is written."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from comparison.posing import Axis
from comparison.posing.lists.labels import metric_name
from comparison.sweep import Study
from comparison.sweep.folder.run import option_columns
from comparison.sweep.study.cases import FURTHER_SETTINGS, SWEPT
from fastsolvers.core import to_db

BUDGET_NAMES = {"sum": "sum power", "antenna": "per-antenna power", "site": "per-site power"}
AXES = {
    name: Axis("P", "Power budget", unit="dBm") if name == "power" else SWEPT[name]
    for name in ("antennas", "users", "rf_chains", "active_sites", "power", *FURTHER_SETTINGS)
}
# Of two settings with as many values, the earlier one goes along the x axis.
_PREFERRED = ("target_snr", "antennas", "rf_chains", "active_sites", "users")


@dataclass(frozen=True)
class ReportLayout:
    """`tied` settings move with `x`, as K = N/10 does. `fixed` ones have one value.

    `x` may also be a swept option of a method. `units` names the settings that are shown in
    decibels, each with its unit.
    """

    x: str
    tied: tuple[str, ...]
    panels: tuple[str, ...]
    fixed: tuple[str, ...]
    n_groups: int = 1
    units: dict[str, str] = field(default_factory=dict)

    @property
    def metric(self) -> str:
        return metric_name(self.n_groups)

    @property
    def varying(self) -> list[str]:
        moving = (self.x, *self.tied, *self.panels)
        return [name for name in AXES if name in moving and name not in self.fixed]

    def shown(self, name: str, value: Any) -> Any:
        """The value of a setting in the unit in which it is shown."""
        if name not in self.units:
            return value
        return round(to_db(value) + (30 if self.units[name] == "dBm" else 0), 9) + 0.0

    def value_text(self, name: str, value: float) -> str:
        return number_text(self.shown(name, value))

    def heading(self, name: str) -> str:
        """Such as "K", or "P (dBm)"."""
        return AXES[name].symbol + (f" ({self.units[name]})" if name in self.units else "")

    def settings_text(self, row: Any, names: Iterable[str], *, with_groups: bool = True) -> str:
        """Such as "N = 100, K = 10". A budget that was not given is left out."""
        wanted = {name for name in names if name != "power" or row[name] < math.inf}
        parts = [
            f"{axis.symbol} = {self.value_text(name, row[name])} {self.units.get(name, '')}".strip()
            for name, axis in AXES.items()
            if name in wanted
        ]
        return ", ".join(parts + [f"G = {self.n_groups}"] * (with_groups and self.n_groups > 1))


def number_text(value: float) -> str:
    return f"{value:g}".replace("inf", "∞").replace("-", "−", int(value < 0))


def choose_layout(
    summary: pd.DataFrame, against: str | None = None, study: Study | None = None
) -> ReportLayout:
    """Unless told, x is the setting with the most values, or else a swept option."""
    limit = "active_sites" if "active_sites" in summary else "rf_chains"
    names = [name for name in AXES if name in summary and (name != "rf_chains" or name == limit)]
    counts = {name: summary[name].nunique() for name in names}
    settings = sorted(names, key=lambda name: (*_PREFERRED, name).index(name))
    options = [name for name in option_columns(study) if name in summary] if study else []
    if against is None:
        x = (
            max(settings, key=counts.__getitem__)
            if max(counts.values()) > 1
            else (*options, limit)[0]
        )
    elif (
        x := against if against in options else against.replace("-", "_")
    ) not in settings + options:
        raise ValueError(f"against must be one of {', '.join(settings + options)}, not {against!r}")
    others = [name for name in counts if name != x and counts[name] > 1]
    tied = tuple(
        name
        for name in others
        if counts[name] == counts.get(x) == len(summary[[x, name]].drop_duplicates())
    )
    panels = tuple(name for name in others if name not in tied)
    fixed = tuple(name for name in counts if counts[name] == 1)
    if study is None:
        return ReportLayout(x, tied, panels, fixed)
    return ReportLayout(x, tied, panels, fixed, study.n_groups, _units(study))


def _units(study: Study) -> dict[str, str]:
    units = {name: "dB" for name, axis in AXES.items() if axis.unit == "dB"}
    budget = f"{study.all_cases[0].budget}_power"
    return units | {"power" if name == budget else name: "dBm" for name in study.in_dbm}


def split(summary: pd.DataFrame, by: Sequence[str]) -> list[pd.DataFrame]:
    return [part for _, part in summary.groupby(list(by))] if by else [summary]
