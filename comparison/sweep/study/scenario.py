"""What all cases of a study share, and the settings and channels of each case."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from comparison.channels.models import draw_channel, site_labels
from comparison.posing import ProblemSettings
from comparison.sweep.study.cases import Case
from fastsolvers import PerSitePower
from fastsolvers.core import ComplexArray, frozen

PLAIN_AXES = ("users", "antennas")


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """What a worker needs, beside a case, to pose a problem.

    Attributes
    ----------
    shared : ProblemSettings
        The settings that are not swept.
    needs_sites : bool
        Whether the problems have sites, if only those of the model.
    chooses_sites : bool
        Whether the cases count whole sites, and not antennas.
    axes : tuple of str
        The axes of one trial's channel, as `Channels.axes` names them.
    model : str or None
        None for given channels.
    drawing : tuple
        Further arguments of `draw_channel`, as pairs of a name and a value.
    whole_array : int or None
        The antennas of the given channels. A case with fewer takes the first.
    regroup_sites : bool
        As in `Study`.
    """

    shared: ProblemSettings
    needs_sites: bool
    chooses_sites: bool
    axes: tuple[str, ...]
    model: str | None
    drawing: tuple[tuple[str, Any], ...]
    whole_array: int | None
    regroup_sites: bool

    def settings(self, case: Case) -> ProblemSettings:
        """All the settings of a case."""
        return _settings_of(self, case)

    def shared_on(self, antennas: int) -> ProblemSettings:
        """The shared settings, for a case with so many antennas."""
        shared = self.shared
        if self.model == "sites" and self.needs_sites and not isinstance(shared.sites, tuple):
            return replace(shared, sites=tuple(site_labels(antennas, shared.sites).tolist()))
        if self.whole_array is None or antennas >= self.whole_array:
            return shared
        if self.regroup_sites and isinstance(shared.sites, int):
            first = replace(shared, sites=None).on_first(antennas, self.whole_array)
            return replace(first, sites=shared.sites)
        return shared.on_first(antennas, self.whole_array)

    def draw(self, antennas: int, users: int, seed: int) -> ComplexArray:
        """A channel of the model."""
        return _drawn(self, antennas, users, seed)

    def active_sites(self, case: Case) -> int | None:
        """How many whole sites the case may use, or None if it chooses antennas."""
        if not self.chooses_sites:
            return None
        return _antennas_of_largest_sites(self, case.antennas).index(case.rf_chains) + 1

    def chains_for_sites(self, antennas: int, active_sites: int) -> int:
        """The `rf_chains` of the case that uses so many whole sites."""
        totals = _antennas_of_largest_sites(self, antennas)
        if active_sites > len(totals):
            raise ValueError(
                f"active_sites is {active_sites} but there are {len(totals)} sites; "
                f"choose from 1 to {len(totals)}"
            )
        return totals[active_sites - 1]

    def swept_settings(self, case: Case) -> dict[str, Any]:
        """The values that the case has from the study's lists, by the names of their settings."""
        active_sites, budget = self.active_sites(case), f"{case.budget}_power"
        swept: dict[str, Any] = (
            {"active_sites": active_sites} if active_sites else {"rf_chains": case.rf_chains}
        )
        if getattr(self.shared, budget) is None and math.isfinite(case.power):
            swept[budget] = case.power
        return swept | case.further


@lru_cache(maxsize=256)
def _settings_of(scenario: Scenario, case: Case) -> ProblemSettings:
    return replace(scenario.shared_on(case.antennas), **scenario.swept_settings(case))


@lru_cache(maxsize=64)
def _antennas_of_largest_sites(scenario: Scenario, antennas: int) -> list[int]:
    """Entry s is the number of antennas at the s + 1 largest sites."""
    sizes = PerSitePower(1.0, scenario.shared_on(antennas).sites or 1).blocks(antennas).sizes
    return np.cumsum(np.sort(sizes)[::-1]).tolist()


@lru_cache(maxsize=2)
def _drawn(scenario: Scenario, antennas: int, users: int, seed: int) -> ComplexArray:
    assert scenario.model is not None
    options: dict[str, Any] = dict(scenario.drawing, sites=scenario.shared.sites)
    return frozen(draw_channel(antennas, users, scenario.model, seed, **options))
