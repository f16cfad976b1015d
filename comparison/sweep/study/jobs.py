"""One run of one method: everything that a worker needs, with nothing to read from disk."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from comparison.sweep.study.cases import Case
from comparison.sweep.study.entries import MethodEntry
from comparison.sweep.study.scenario import Scenario
from fastsolvers import Problem
from fastsolvers.core import ComplexArray

Cell = tuple[str, Case]  # a method's label and a case: the runs that one mean is taken over


@dataclass(frozen=True, eq=False)
class Job:
    """`given_channel` is None where the channel is drawn from the scenario's model."""

    entry: MethodEntry
    case: Case
    trial: int
    channel_seed: int
    seed: int
    scenario: Scenario
    given_channel: ComplexArray | None

    @property
    def cell(self) -> Cell:
        return self.entry.label, self.case

    def channel(self) -> ComplexArray:
        if self.given_channel is None:
            return self.scenario.draw(self.case, self.channel_seed)
        return self.given_channel

    def problem(self) -> Problem:
        return self.scenario.problem(self.channel(), self.case)


@lru_cache(maxsize=1)
def trial_seeds(seed: int, antennas: int, users: int, trial: int) -> tuple[int, int]:
    """The seeds of the channel and of the methods. Without K and power, so curves are paired."""
    sequence = np.random.SeedSequence(seed, spawn_key=(antennas, users, trial))
    channel, method = sequence.generate_state(2, np.uint64).tolist()
    # A spreadsheet keeps 15 digits, and many native solvers take a signed 32-bit seed.
    return channel >> 16, method >> 33
