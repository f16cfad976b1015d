"""One run of one method: everything that a worker needs, with nothing to read from disk."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from comparison.channels.estimates import estimated_channel
from comparison.posing import ProblemSettings
from comparison.posing.building import build_problem
from comparison.posing.receivers import receivers_seed
from comparison.sweep.study.cases import Case
from comparison.sweep.study.entries import MethodEntry
from comparison.sweep.study.scenario import Scenario
from fastsolvers import Problem
from fastsolvers.core import ComplexArray

Cell = tuple[str, Case]  # a method's label and a case: the runs that one mean is taken over


@dataclass(frozen=True, eq=False)
class Job:
    """`given_channel` is None where the channel is drawn from the scenario's model.

    `given_receivers` holds the rows of a given channel that are protected receivers.
    """

    entry: MethodEntry
    case: Case
    trial: int
    channel_seed: int
    seed: int
    scenario: Scenario
    given_channel: ComplexArray | None
    given_receivers: ComplexArray | None = field(default=None, kw_only=True)
    is_traced: bool = field(default=False, kw_only=True)

    @property
    def cell(self) -> Cell:
        return self.entry.label, self.case

    @property
    def settings(self) -> ProblemSettings:
        return self.scenario.settings(self.case)

    def channel(self) -> ComplexArray:
        if self.given_channel is None:
            return self.scenario.draw(self.case.antennas, self.case.users, self.channel_seed)
        return self.given_channel

    def estimate(self) -> ComplexArray:
        """The channel as the methods know it. Every level of error scales the same draw."""
        return estimated_channel(self.channel(), self.settings.csi_error or 0.0, self.channel_seed)

    def problem(self) -> Problem:
        """The true problem, on which answers are judged."""
        return self._problem_on(self.channel())

    def given_problem(self) -> Problem:
        """The problem that the method gets."""
        return self._problem_on(self.estimate())

    def _problem_on(self, H: ComplexArray) -> Problem:
        settings, G = self.settings, self.given_receivers
        if isinstance(settings.protected, int) and self.scenario.model is not None:
            G = self.scenario.draw(
                self.case.antennas, settings.protected, receivers_seed(self.channel_seed)
            )
        return build_problem(settings, H, self.scenario.axes, G)


@lru_cache(maxsize=1)
def trial_seeds(seed: int, antennas: int, users: int, trial: int) -> tuple[int, int]:
    """The seeds of the channel and of the methods. Without K and power, so curves are paired."""
    sequence = np.random.SeedSequence(seed, spawn_key=(antennas, users, trial))
    channel, method = sequence.generate_state(2, np.uint64).tolist()
    # A spreadsheet keeps 15 digits, and many native solvers take a signed 32-bit seed.
    return channel >> 16, method >> 33
