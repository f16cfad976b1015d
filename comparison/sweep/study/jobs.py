"""One run of one method: everything that a worker needs, with nothing to read from disk."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from comparison.channels.labels import Groups, group_count
from comparison.channels.models import draw_channel
from comparison.sweep.study.entries import MethodEntry
from fastsolvers import PerAntennaPower, Problem, SumPower
from fastsolvers.core import ComplexArray, frozen


class Case(NamedTuple):
    """One point of a sweep. `budget` is "sum" or "antenna"; `power` is the mean of any limits."""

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


Cell = tuple[str, Case]  # a method's label and a case: the runs that one mean is taken over


@dataclass(frozen=True, eq=False)
class Job:
    """`source` is the name of a channel model, or the channel itself."""

    entry: MethodEntry
    case: Case
    trial: int
    channel_seed: int
    seed: int
    source: str | ComplexArray
    noise: float | tuple[float, ...]
    antenna_limits: tuple[float, ...] | None
    groups: Groups = None

    @property
    def cell(self) -> Cell:
        return self.entry.label, self.case

    def channel(self) -> ComplexArray:
        if isinstance(self.source, str):
            return _drawn(self.case.antennas, self.case.users, self.source, self.channel_seed)
        return self.source

    def problem(self) -> Problem:
        case = self.case
        power = (
            SumPower(case.power)
            if case.budget == "sum"
            else PerAntennaPower(self.antenna_limits or case.power)
        )
        return Problem(self.channel(), power, case.rf_chains, self.noise, self.groups)


def beamformer_shape(case: Case, groups: Groups) -> tuple[int, ...]:
    return (case.antennas,) if groups is None else (case.antennas, group_count(groups))


@lru_cache(maxsize=1)
def trial_seeds(seed: int, antennas: int, users: int, trial: int) -> tuple[int, int]:
    """The seeds of the channel and of the methods. Without K and power, so curves are paired."""
    sequence = np.random.SeedSequence(seed, spawn_key=(antennas, users, trial))
    channel, method = sequence.generate_state(2, np.uint64).tolist()
    # A spreadsheet keeps 15 digits, and many native solvers take a signed 32-bit seed.
    return channel >> 16, method >> 33


@lru_cache(maxsize=1)
def _drawn(antennas: int, users: int, model: str, seed: int) -> ComplexArray:
    return frozen(draw_channel(antennas, users, model, seed))
