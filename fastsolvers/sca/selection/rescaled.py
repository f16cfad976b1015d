"""A reading of Algorithm 6 whose search for λ ends with K antennas."""

import math
from dataclasses import dataclass

from fastsolvers.core import ComplexArray, Problem, antenna_sizes, report_progress, whole_number
from fastsolvers.sca.descent import Descents, active_antennas, full_size
from fastsolvers.sca.selection.choice import Choice, strongest

_GROWTH = 1.5
_PATIENCE = 3  # steps on one side of K, after which the bracket's other end is doubted


@dataclass(frozen=True)
class Rescaled:
    """Bisect λ as `Bisection` does, but on descents that keep their size.

    Each SCA step is linearised about the last iterate scaled to full power, so it does not shrink
    to zero. Each descent starts from the last one that kept more than K antennas, and ends once K
    or fewer are active. The first has λ = 0, and λ then grows until it is too large; those steps
    count too. After `max_steps` this takes the K strongest antennas, with `met_k` false.
    """

    max_steps: int = 30

    def __post_init__(self) -> None:
        whole_number("max_steps", self.max_steps)

    def select(self, problem: Problem, descents: Descents, start: ComplexArray) -> Choice:
        kept, penalty, low, high, run = start, 0.0, 0.0, math.inf, 0
        for step in range(1, self.max_steps + 1):
            w, _ = descents.descend(problem, kept, penalty, rescale=True)
            active = active_antennas(problem, w)
            report_progress("bisection steps", step, self.max_steps)
            if len(active) == problem.rf_chains:
                return Choice(active, w, step, met_k=True)
            # An end of the bracket was found from an earlier start, so it may no longer hold.
            if len(active) > problem.rf_chains:
                run = max(run, 0) + 1
                if run >= _PATIENCE:
                    high += (high - low) * (run - 1)
                low, kept = penalty, w
            elif penalty == 0:  # no λ can leave more
                return Choice(strongest(problem, w), w, step, met_k=False)
            else:
                run = min(run, 0) - 1
                if -run > _PATIENCE:
                    low = max(0.0, low + (high - low) * (run + 2))
                high = penalty
            penalty = (low + high) / 2 if high < math.inf else _GROWTH * low or _first(problem, w)
        return Choice(strongest(problem, kept), kept, self.max_steps, met_k=False)


def _first(problem: Problem, w: ComplexArray) -> float:
    """The λ at which the penalty on w equals its weakest SNR."""
    w = full_size(problem, w)
    return problem.min_snr(w) / float(antenna_sizes(w).sum())
