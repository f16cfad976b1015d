"""Transmit power budgets. Each is a partition of the antennas into blocks, with a limit for each.

Where w has several columns, w_n is its row n: the columns share the budget.
"""

import copy
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from fastsolvers.core.arrays import (
    ComplexArray,
    FloatArray,
    IntArray,
    frozen,
    one_each,
    real_values,
)
from fastsolvers.core.features import Feature
from fastsolvers.core.labels import Labels, indexed_labels, label_array, whole_value
from fastsolvers.core.partition import Partition


class Budget(ABC):
    """The budget ‖w_b‖² ≤ P_b for each block b. A kind of budget gives its blocks and limits."""

    kind: ClassVar[str]  # its name in stored files
    feature: ClassVar[Feature]

    @abstractmethod
    def blocks(self, n_antennas: int) -> Partition:
        """Which antennas share a limit."""

    @abstractmethod
    def block_limits(self, n_antennas: int) -> FloatArray:
        """The power P_b of each block."""

    @abstractmethod
    def restrict(self, antennas: IntArray) -> "Budget":
        """The budget of a subset of the antennas."""

    @abstractmethod
    def unit(self) -> "Budget":
        """The same blocks, each with a limit of 1."""

    @abstractmethod
    def times(self, factor: float) -> "Budget":
        """The same blocks, with every limit multiplied."""

    def for_array(self, n_antennas: int) -> "Budget":
        """The budget as a problem with this many antennas keeps it."""
        return self

    def amplitudes(self, n_antennas: int) -> FloatArray:
        """The largest |w_n| that the budget allows on each antenna."""
        return np.sqrt(self.block_limits(n_antennas))[self.blocks(n_antennas).labels]

    def block_loads(self, w: ComplexArray) -> FloatArray:
        """The share of its limit that each block uses."""
        powers = (w.real**2 + w.imag**2).reshape(len(w), -1).sum(axis=1)
        return self.blocks(len(w)).sums(powers) / self.block_limits(len(w))

    def load(self, w: ComplexArray) -> float:
        """The share of its limit that the most loaded block uses: w is feasible up to 1."""
        return float(self.block_loads(w).max())

    def project(self, w: ComplexArray) -> ComplexArray:
        """The nearest point within the budget."""
        blocks = self.blocks(len(w))
        excess = np.maximum(blocks.norms(w) / np.sqrt(self.block_limits(len(w))), 1.0)
        return (w.T / excess[blocks.labels]).T

    def support(self, gains: FloatArray) -> float:
        """The largest Σ gains_n |w_n| within the budget, for gains ≥ 0."""
        n = len(gains)
        return float(np.sum(np.sqrt(self.block_limits(n)) * self.blocks(n).norms(gains)))


@dataclass(frozen=True)
class SumPower(Budget):
    """The budget ‖w‖² ≤ total, which all antennas share.

    Parameters
    ----------
    total : float
        The transmit power, linear, in the unit of the noise (such as watts).

    Raises
    ------
    ValueError
        If `total` is not one positive, finite number.

    Examples
    --------
    >>> import numpy as np
    >>> SumPower(10.0).load(np.array([1.0, 2.0]))
    0.5
    """

    total: float
    kind: ClassVar[str] = "sum"
    feature: ClassVar[Feature] = Feature.SUM_POWER

    def __post_init__(self) -> None:
        total = real_values("sum power", self.total)
        if total.size != 1:
            raise ValueError(f"sum power must be one number, not {total.size}")
        object.__setattr__(self, "total", total.item())

    def blocks(self, n_antennas: int) -> Partition:
        return Partition.whole(n_antennas)

    def block_limits(self, n_antennas: int) -> FloatArray:
        return np.array([self.total])

    def restrict(self, antennas: IntArray) -> "SumPower":
        return self

    def unit(self) -> "SumPower":
        return SumPower(1.0)

    def times(self, factor: float) -> "SumPower":
        return SumPower(self.total * factor)

    # One block needs no sorting into blocks, and SCA calls these three for every subproblem.

    def load(self, w: ComplexArray) -> float:
        return float(np.vdot(w, w).real / self.total)

    def project(self, w: ComplexArray) -> ComplexArray:
        return w / np.sqrt(max(self.load(w), 1.0))

    def support(self, gains: FloatArray) -> float:
        return float(np.sqrt(self.total) * np.linalg.norm(gains))


@dataclass(frozen=True, init=False, eq=False)
class PerAntennaPower(Budget):
    """The budget |w_n|² ≤ limits_n, for each antenna n.

    Parameters
    ----------
    limits : float or array_like, shape (N,)
        Each antenna's power, linear, in the unit of the noise. One number holds for every antenna.

    Raises
    ------
    ValueError
        If a limit is not positive and finite.

    Examples
    --------
    >>> import numpy as np
    >>> PerAntennaPower([1.0, 16.0]).project(np.array([3.0, 3.0]))
    array([1., 3.])
    """

    limits: FloatArray
    kind: ClassVar[str] = "antenna"
    feature: ClassVar[Feature] = Feature.ANTENNA_POWER

    def __init__(self, limits: ArrayLike) -> None:
        object.__setattr__(self, "limits", real_values("per-antenna power", limits))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PerAntennaPower) and np.array_equal(self.limits, other.limits)

    def __hash__(self) -> int:
        return hash(self.limits.tobytes())

    def blocks(self, n_antennas: int) -> Partition:
        return Partition.singletons(n_antennas)

    def block_limits(self, n_antennas: int) -> FloatArray:
        if self.limits.ndim == 0:
            return np.full(n_antennas, self.limits)
        return one_each("per-antenna power", self.limits, n_antennas, "antennas")

    def restrict(self, antennas: IntArray) -> "PerAntennaPower":
        return PerAntennaPower(self.limits[antennas]) if self.limits.ndim else self

    def unit(self) -> "PerAntennaPower":
        return PerAntennaPower(1.0)

    def times(self, factor: float) -> "PerAntennaPower":
        return PerAntennaPower(self.limits * factor)


@dataclass(frozen=True, init=False, eq=False)
class PerSitePower(Budget):
    """The budget ‖w_b‖² ≤ limits_b, for each site b: an access point with several antennas.

    Parameters
    ----------
    limits : float or array_like, shape (B,)
        Each site's power, linear, in the unit of the noise, in the order of `site_labels`. One
        number holds for every site.
    sites : int or array_like, shape (N,)
        A label for each antenna (whole numbers, or names), in any order. Or the number B of sites
        of equal size, which then hold the antennas in order.

    Attributes
    ----------
    site_labels : tuple
        Each site's label. Numbers rise, and names keep the order in which they first appear.
    sites : ndarray or int
        Each antenna's index into `site_labels`. A count stays a count until a `Problem` takes it.

    Raises
    ------
    ValueError
        If a limit is not positive and finite, or the number of limits is not that of the sites.

    Examples
    --------
    >>> import numpy as np
    >>> power = PerSitePower([1.0, 100.0], ["roof", "mast", "roof"])
    >>> power.project(np.array([3.0, 5.0, 4.0]))
    array([0.6, 5. , 0.8])
    """

    limits: FloatArray
    sites: IntArray | int
    site_labels: Labels
    kind: ClassVar[str] = "site"
    feature: ClassVar[Feature] = Feature.SITE_POWER

    def __init__(self, limits: ArrayLike, sites: ArrayLike) -> None:
        indices, labels = _checked_sites(sites)
        values = real_values("per-site power", limits)
        one_each("per-site power", values, len(labels), "sites")
        partition = None if isinstance(indices, int) else Partition(indices)
        vars(self).update(limits=values, sites=indices, site_labels=labels, _partition=partition)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, PerSitePower)
            and self.site_labels == other.site_labels
            and np.array_equal(self.limits, other.limits)
            and np.array_equal(self.sites, other.sites)
        )

    def __hash__(self) -> int:
        return hash((self.limits.tobytes(), self.site_labels))

    def blocks(self, n_antennas: int) -> Partition:
        count = len(self.site_labels)
        partition: Partition | None = vars(self)["_partition"]
        if partition is None:
            if n_antennas % count:
                raise ValueError(
                    f"sites is {count}, but {n_antennas} antennas do not make {count} sites of "
                    "equal size; give a label for each antenna"
                )
            return Partition(frozen(np.arange(n_antennas, dtype=np.int64) * count // n_antennas))
        if len(partition.labels) != n_antennas:
            raise ValueError(
                f"sites has {len(partition.labels)} labels but there are {n_antennas} antennas; "
                "give one for each antenna, or just the number of sites"
            )
        return partition

    def block_limits(self, n_antennas: int) -> FloatArray:
        return np.full(len(self.site_labels), self.limits)

    def for_array(self, n_antennas: int) -> "PerSitePower":
        return self._changed(self.blocks(n_antennas))

    def restrict(self, antennas: IntArray) -> "PerSitePower":
        if isinstance(self.sites, int):
            raise ValueError("a count of sites does not say where an antenna is; use problem.power")
        kept = np.unique(self.sites[antennas])
        return self._changed(
            Partition(self.sites).restrict(antennas),
            limits=frozen(self.limits[kept]) if self.limits.ndim else self.limits,
            site_labels=tuple(self.site_labels[site] for site in kept),
        )

    def unit(self) -> "PerSitePower":
        return self._changed(None, limits=frozen(np.array(1.0)))

    def times(self, factor: float) -> "PerSitePower":
        return self._changed(None, limits=real_values("per-site power", self.limits * factor))

    def _changed(self, partition: Partition | None, **fields: Any) -> "PerSitePower":
        changed = copy.copy(self)
        if partition is not None:
            fields |= {"sites": partition.labels, "_partition": partition}
        vars(changed).update(fields)
        return changed


def _checked_sites(sites: ArrayLike) -> tuple[IntArray | int, Labels]:
    given = label_array("sites", sites, "antenna")
    if given.ndim and given.size:
        return indexed_labels("sites", given, "antenna")
    count = whole_value(given.item()) if given.size else None
    if count is None or not 1 <= count <= 10**7:
        raise ValueError(
            f"sites must be the number of sites, or a list with a label for each antenna, "
            f"not {sites!r}"
        )
    return count, tuple(range(count))


Power = Budget  # a released name

_KINDS = (SumPower, PerAntennaPower, PerSitePower)
_GEOMETRY = ("blocks", "block_limits", "amplitudes", "block_loads", "load", "project", "support")


def checked_budget(power: Any, n_antennas: int) -> Budget:
    """The budget for this array. The kernels read only blocks and limits, so no more may differ."""
    kind = next((kind for kind in _KINDS if isinstance(power, kind)), None)
    if kind is None:
        raise ValueError(
            f"power must be SumPower(P), PerAntennaPower(P) or PerSitePower(P, sites), "
            f"not {power!r}"
        )
    for name in _GEOMETRY:
        if getattr(type(power), name) is not getattr(kind, name):
            raise ValueError(
                f"{type(power).__name__} overrides {kind.__name__}.{name}, which the compiled "
                "solvers would ignore. State the budget as limits on blocks of antennas, with "
                "PerSitePower(limits, sites)"
            )
    return power.for_array(n_antennas)


def fill_budget(power: Budget, w: ComplexArray) -> ComplexArray:
    """Scale w, up or down, until it meets the budget. Zero stays zero."""
    peak = np.max(np.abs(w))
    if peak == 0:
        return w
    w = w / peak  # so that squaring cannot underflow
    return w / np.sqrt(power.load(w))


def penalised_support(
    power: Budget, gains: FloatArray, penalty: FloatArray, units: Partition | None
) -> float:
    """The largest Σ gains_n |w_n| − Σ_u penalty_u ‖w_u‖ within the budget, for gains ≥ 0.

    The units are antennas if `units` is None. Each must lie within one block.
    """
    if units is None:
        return power.support(np.maximum(gains - penalty, 0.0))
    net_gains = np.zeros(len(gains))  # each unit's, placed on its first antenna
    net_gains[units.order[units.edges[:-1]]] = np.maximum(units.norms(gains) - penalty, 0.0)
    return power.support(net_gains)
