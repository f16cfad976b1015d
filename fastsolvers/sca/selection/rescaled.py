"""A reading of Algorithm 6 whose search for λ ends with K antennas."""

import math
from dataclasses import dataclass

from fastsolvers.core import ComplexArray, Problem, report_progress, whole_number
from fastsolvers.sca.approximation import penalty_norm
from fastsolvers.sca.descent import Descents, active_units, full_size
from fastsolvers.sca.selection.choice import Choice, exact_choice, strongest_choice

_PENALTY_GROWTH = 1.5
_STEPS_BEFORE_WIDENING = 3  # on one side of K, after which the bracket's other end moves out


@dataclass(frozen=True)
class Rescaled:
    """Bisect λ as `Bisection` does, but on descents that keep their size.

    Each SCA step is linearised about the last iterate scaled to full power, so it does not shrink
    to zero. Each descent starts from the last one that kept more than K antennas, and ends once K
    or fewer are active. The first has λ = 0, and λ then grows until it is too large; those steps
    count too. After `max_steps` this takes the K strongest antennas, with `met_k` false. Where
    whole sites are chosen, it counts sites.

    Parameters
    ----------
    max_steps : int
        The most values of λ to try. Each takes one descent.

    Raises
    ------
    ValueError
        If `max_steps` is not positive.
    """

    max_steps: int = 30

    def __post_init__(self) -> None:
        whole_number("max_steps", self.max_steps)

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
        kept = start
        penalty = 0.0
        low, high = 0.0, math.inf
        steps_above, steps_below = 0, 0  # in a row, with more or with fewer than K units
        for step in range(1, self.max_steps + 1):
            w, _ = descents.descend(problem, kept, penalty, rescale=True)
            active = active_units(problem, w)
            report_progress("bisection steps", step, self.max_steps)
            if len(active) == problem.max_units:
                return exact_choice(problem, active, w, step)
            # An end of the bracket was found from an earlier start, so it may no longer hold.
            if len(active) > problem.max_units:
                steps_above, steps_below = steps_above + 1, 0
                if steps_above >= _STEPS_BEFORE_WIDENING:
                    high += (high - low) * (steps_above - 1)
                low = penalty
                kept = w
            elif penalty == 0:  # no λ can leave more
                return strongest_choice(problem, w, step)
            else:
                steps_above, steps_below = 0, steps_below + 1
                if steps_below > _STEPS_BEFORE_WIDENING:
                    low = max(0.0, low - (high - low) * (steps_below - 2))
                high = penalty
            if high < math.inf:
                penalty = (low + high) / 2
            else:
                penalty = _PENALTY_GROWTH * low or _first_penalty(problem, w)
        return strongest_choice(problem, kept, self.max_steps)


def _first_penalty(problem: Problem, w: ComplexArray) -> float:
    """The λ at which the penalty on w equals its weakest SNR."""
    w = full_size(problem, w)
    return problem.min_snr(w) / penalty_norm(problem, w)
