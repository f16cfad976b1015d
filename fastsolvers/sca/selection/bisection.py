"""Algorithm 6, made to end."""

import math
from dataclasses import dataclass

import numpy as np

from fastsolvers.core import (
    ComplexArray,
    Problem,
    antenna_sizes,
    real_values,
    report_progress,
    whole_number,
)
from fastsolvers.sca.descent import Descents, active_antennas
from fastsolvers.sca.selection.choice import Choice, strongest


@dataclass(frozen=True)
class Bisection:
    """Bisect λ until SCA, run each time from the same start, leaves exactly K antennas active.

    Often no λ does: the iterate keeps nearly every antenna and then collapses to zero. After
    `max_steps` this takes the K strongest antennas of the sparsest iterate that had more, and
    records that K was not met. `bracket` is (low, high) for the channel rescaled to entries of mean
    square 1, as in §VI; with several groups, for the channel as it is. Without one, λ doubles until
    it is too large; those steps count too.
    """

    bracket: tuple[float, float] | None = None
    max_steps: int = 30

    def __post_init__(self) -> None:
        whole_number("max_steps", self.max_steps)
        if self.bracket is not None:
            ends = real_values("bracket", self.bracket, zero_allowed=True)
            if ends.shape != (2,) or ends[0] >= ends[1]:
                raise ValueError(f"bracket must be (low, high) with low < high, not {self.bracket}")
            object.__setattr__(self, "bracket", tuple(ends.tolist()))

    def select(self, problem: Problem, descents: Descents, start: ComplexArray) -> Choice:
        low, high = self.bracket or (0.0, math.inf)
        sparsest, fewest = None, problem.n_antennas
        for step in range(1, self.max_steps + 1):
            penalty = (low + high) / 2 if high < math.inf else 2 * low or _guess(problem, start)
            w, _ = descents.descend(problem, start, penalty)
            active = active_antennas(problem, w)
            report_progress("bisection steps", step, self.max_steps)
            if len(active) == problem.rf_chains:
                return Choice(active, w, step, met_k=True)
            if len(active) < problem.rf_chains:
                high = penalty
                continue
            low = penalty
            if len(active) <= fewest:
                sparsest, fewest = w, len(active)
        if sparsest is None:
            sparsest, _ = descents.descend(problem, start, 0.0)
        return Choice(strongest(problem, sparsest), sparsest, self.max_steps, met_k=False)


def _guess(problem: Problem, start: ComplexArray) -> float:
    """About the pull of the weakest users on one antenna at a random start."""
    if problem.n_groups > 1:
        return problem.min_snr(start) / float(antenna_sizes(start).sum())
    weakest = np.min(np.mean(np.abs(problem.whitened) ** 2, axis=1))
    return float(2 * weakest * np.linalg.norm(start) / np.sqrt(problem.n_users))
