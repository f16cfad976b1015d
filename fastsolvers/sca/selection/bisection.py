"""Algorithm 6, made to end."""

import math
from dataclasses import dataclass

from fastsolvers.core import (
    ComplexArray,
    Problem,
    real_values,
    report_progress,
    whole_number,
)
from fastsolvers.sca.approximation import approximation_of
from fastsolvers.sca.descent import Descents, active_units
from fastsolvers.sca.selection.choice import Choice, exact_choice, strongest_choice


@dataclass(frozen=True)
class Bisection:
    """Bisect λ until SCA, run each time from the same start, leaves exactly K antennas active.

    This is Algorithm 6 of arXiv 2003.02240. Often no λ leaves exactly K: the iterate keeps nearly
    every antenna and then collapses to zero. After `max_steps` this takes the K strongest antennas
    of the sparsest iterate that had more, and records that K was not met. Where whole sites are
    chosen, it counts sites.

    Parameters
    ----------
    bracket : (float, float), optional
        The lowest and the highest λ. They are for the channel rescaled to entries of mean square 1,
        as in §VI. With several groups they are for the channel as it is. Without a bracket, λ
        doubles until it is too large, and those steps count too.
    max_steps : int
        The most values of λ to try. Each takes one whole descent.

    Raises
    ------
    ValueError
        If the bracket does not have 0 ≤ low < high, or `max_steps` is not positive.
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
        """Choose the units. `SCA` calls this.

        Parameters
        ----------
        problem : Problem
            Rescaled to entries of mean square 1, if it has one group.
        descents : Descents
            Runs the SCA steps, and counts them.
        start : ndarray
            A feasible beamformer, of the shape `problem.beamformer_shape`.

        Returns
        -------
        Choice
            The antennas, the iterate that they came from, the λ's tried, and whether K was met.
        """
        low, high = self.bracket or (0.0, math.inf)
        sparsest = None
        fewest = problem.units.count
        for step in range(1, self.max_steps + 1):
            if high < math.inf:
                penalty = (low + high) / 2
            else:
                penalty = 2 * low or approximation_of(problem).first_penalty(start)
            w, _ = descents.descend(problem, start, penalty)
            active = active_units(problem, w)
            report_progress("bisection steps", step, self.max_steps)
            if len(active) == problem.max_units:
                return exact_choice(problem, active, w, step)
            if len(active) < problem.max_units:
                high = penalty
                continue
            low = penalty
            if len(active) <= fewest:
                sparsest, fewest = w, len(active)
        if sparsest is None:
            sparsest, _ = descents.descend(problem, start, 0.0)
        return strongest_choice(problem, sparsest, self.max_steps)
