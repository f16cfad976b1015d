"""The cases of a sweep: the settings that may vary from one to the next."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from comparison.channels.lists.quantities import parse_quantity
from comparison.sweep.study.entries import check_keys
from fastsolvers.core import positive_number, whole_number

_COUNTS = ("antennas", "users", "rf_chains", "active_sites")
# For each kind of budget, the setting that sweeps it. Any other gives each block its own limit.
POWER_SETTINGS = {"sum": "sum_power", "antenna": "antenna_power", "site": "site_power"}
LIMIT_SETTINGS = {"antenna": "antenna_limits", "site": "site_limits"}
SWEPT_SETTINGS = (*_COUNTS, *POWER_SETTINGS.values())


class Case(NamedTuple):
    """One point of a sweep.

    Attributes
    ----------
    antennas, users : int
        N and M.
    rf_chains : int
        K. Where whole sites are chosen, the antennas of that many of the largest sites.
        `Study.active_sites_of` then gives the number of sites.
    budget : str
        "sum", "antenna" or "site".
    power : float
        The linear power of the whole array, of each antenna or of each site. Where each has its
        own limit, their mean.
    """

    antennas: int
    users: int
    rf_chains: int
    budget: str
    power: float

    def __str__(self) -> str:
        return (
            f"N={self.antennas}, M={self.users}, K={self.rf_chains}, "
            f"{self.budget} power {self.power:g}"
        )


def listed(values: Any) -> list[Any]:
    """A setting that may be one value or several, as a list."""
    if isinstance(values, np.ndarray):
        values = values.tolist()
    if values is None:
        return []
    return list(values) if isinstance(values, list | tuple | range) else [values]


def swept_values(setting: str, values: Any) -> tuple[float, ...]:
    return tuple(_checked_value(setting, value) for value in listed(values))


def case_table(case: Any) -> dict[str, float]:
    if not isinstance(case, Mapping):
        raise ValueError(f"a case must be a table of sizes, not {case!r}")
    check_keys("a case", case, SWEPT_SETTINGS)
    return {setting: _checked_value(setting, value) for setting, value in case.items()}


def _checked_value(setting: str, value: Any) -> float:
    if setting in _COUNTS:
        return whole_number(setting, value)
    if isinstance(value, str):
        value = parse_quantity(value, setting).tolist()
    return positive_number(setting, value)
