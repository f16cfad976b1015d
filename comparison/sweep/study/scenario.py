"""What all cases of a study share, and the one place where a case becomes a `Problem`."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from comparison.channels.lists.labels import Groups, Sites
from comparison.channels.models import draw_channel, site_labels
from comparison.channels.problems import pose_problem
from comparison.sweep.study.cases import Case
from fastsolvers import PerAntennaPower, PerSitePower, Problem, SumPower
from fastsolvers.core import Budget, ComplexArray, frozen

PLAIN_AXES = ("users", "antennas")


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """`axes` name the axes of one trial's channel, as `Channels.axes` does.

    `model` is None for given channels. `drawn_lengths` are the lengths of a drawn channel's axes
    between users and antennas. `block_limits` give each antenna or site its own power.
    """

    model: str | None
    axes: tuple[str, ...]
    drawn_lengths: tuple[int, ...]
    noise: float | tuple[float, ...]
    groups: Groups
    sites: Sites
    block_limits: tuple[float, ...] | None
    chooses_sites: bool
    one_beam: bool

    def draw(self, case: Case, seed: int) -> ComplexArray:
        return _drawn(self, case.antennas, case.users, seed)

    def problem(self, H: ComplexArray, case: Case) -> Problem:
        active_sites = self.active_sites(case)
        return pose_problem(
            H,
            self.axes,
            self._budget(case),
            case.rf_chains if active_sites is None else None,
            self.noise,
            self.groups,
            active_sites=active_sites,
            one_beam=self.one_beam,
        )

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

    def sites_of(self, antennas: int) -> Any:
        """The `sites` of `PerSitePower`, on the first so many antennas."""
        if isinstance(self.sites, tuple):
            return self.sites[:antennas]
        return site_labels(antennas, self.sites) if self.model == "sites" else self.sites

    def _budget(self, case: Case) -> Budget:
        if case.budget == SumPower.kind:
            return SumPower(case.power)
        limits = self.block_limits or case.power
        if case.budget == PerAntennaPower.kind:
            return PerAntennaPower(limits)
        return PerSitePower(limits, self.sites_of(case.antennas))


@lru_cache(maxsize=64)
def _antennas_of_largest_sites(scenario: Scenario, antennas: int) -> list[int]:
    """Entry s is the number of antennas at the s + 1 largest sites."""
    sizes = PerSitePower(1.0, scenario.sites_of(antennas)).blocks(antennas).sizes
    return np.cumsum(np.sort(sizes)[::-1]).tolist()


@lru_cache(maxsize=1)
def _drawn(scenario: Scenario, antennas: int, users: int, seed: int) -> ComplexArray:
    assert scenario.model is not None
    lengths = dict(zip(scenario.axes[1:-1], scenario.drawn_lengths, strict=True))
    H = draw_channel(
        antennas,
        users,
        scenario.model,
        seed,
        sites=scenario.sites,
        subcarriers=lengths.get("subcarriers"),
        receive_antennas=lengths.get("receive"),
    )
    return frozen(H)
