"""The cases of a sweep: the settings that may vary from one to the next."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from comparison.posing import SETTINGS, Axis
from comparison.posing.parsers import count
from comparison.sweep.study.entries import check_keys

SIZES = {"antennas": Axis("N", "Antennas N", int), "users": Axis("M", "Users M", int)}
SWEPT = SIZES | {name: each.axis for name, each in SETTINGS.items() if each.axis is not None}
# These are columns of a run only where a study sets them. The five fields of `Case` always are.
FURTHER_SETTINGS = tuple(
    name for name in SWEPT if name not in (*SIZES, "rf_chains", "active_sites")
)


class Case(NamedTuple):
    """One point of a sweep.

    Where a study sweeps further settings, such as `csi_error`, each is an attribute too.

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
        own limit, their mean. It is infinite where there is a target and no budget.
    """

    antennas: int
    users: int
    rf_chains: int
    budget: str
    power: float

    def __str__(self) -> str:
        further = "".join(f", {name} {value:g}" for name, value in self.further.items())
        return (
            f"N={self.antennas}, M={self.users}, K={self.rf_chains}, "
            f"{self.budget} power {self.power:g}{further}"
        )

    @property
    def further(self) -> dict[str, float]:
        """The values of the further settings that the study sweeps."""
        return dict(tuple(self)[len(self._fields) :])  # type: ignore[arg-type]

    @property
    def columns(self) -> dict[str, Any]:
        """The case as the columns of a run name it."""
        return self._asdict() | self.further


class _LongerCase(Case):
    """`Case` keeps five items, since programs unpack it. Each item beyond is (name, value)."""

    __slots__ = ()

    def __getattr__(self, name: str) -> float:
        if name not in self.further:
            raise AttributeError(f"this case has no setting {name!r}")
        return self.further[name]

    def __reduce__(self) -> tuple[Any, ...]:
        return case_of, (self.columns,)

    def __repr__(self) -> str:
        return f"Case({', '.join(f'{name}={value!r}' for name, value in self.columns.items())})"


def case_of(row: Any) -> Case:
    """The case of a mapping or a row that has its columns."""
    case = Case(
        int(row["antennas"]),
        int(row["users"]),
        int(row["rf_chains"]),
        str(row["budget"]),
        float(row["power"]),
    )
    further = [(name, SWEPT[name].kind(row[name])) for name in FURTHER_SETTINGS if name in row]
    return tuple.__new__(_LongerCase, (*case, *further)) if further else case


def listed(values: Any) -> list[Any]:
    """A setting that may be one value or several, as a list."""
    if isinstance(values, np.ndarray):
        values = values.tolist()
    if values is None:
        return []
    return list(values) if isinstance(values, list | tuple | range) else [values]


def swept_values(setting: str, values: Any) -> tuple[Any, ...]:
    return tuple(_checked_value(setting, value) for value in listed(values))


def case_table(case: Any) -> dict[str, Any]:
    if not isinstance(case, Mapping):
        raise ValueError(f"a case must be a table of sizes, not {case!r}")
    check_keys("a case", case, SWEPT)
    return {setting: _checked_value(setting, value) for setting, value in case.items()}


def _checked_value(setting: str, value: Any) -> Any:
    parsed = (count if setting in SIZES else SETTINGS[setting].parse)(value, setting, None)
    if isinstance(parsed, tuple):
        raise ValueError(f"each value of {setting} must be one number, not {value!r}")
    return parsed
