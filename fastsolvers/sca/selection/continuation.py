"""A selection rule that does reach K: shrink the support a little at a time."""

import math
from dataclasses import dataclass, replace

from fastsolvers.core import (
    ComplexArray,
    FloatArray,
    Problem,
    fill_limits,
    positive_number,
    record_trace,
    report_progress,
    whole_number,
)
from fastsolvers.sca.approximation import approximation_of
from fastsolvers.sca.descent import Descents, active_units
from fastsolvers.sca.selection.choice import Choice, exact_choice, strongest_choice

_WEIGHT_OFFSET = 0.15
_PENALTY_FACTOR = 1.1


@dataclass(frozen=True, eq=False)
class _Iterate:
    """An iterate, its penalty as a share of its SNR, and the user weights."""

    w: ComplexArray
    penalty_share: float = 1.0
    dual: FloatArray | None = None


@dataclass(frozen=True)
class Continuation:
    """From the λ = 0 solution, lower a target count of antennas by the factor `shrink` down to K.

    For each target, λ is bisected on one convex subproblem, for at most `max_steps`, with weights
    that favour the strong antennas. The iterate is then scaled back to the budget, so it cannot
    collapse. The steps that it records are the λ's tried: one subproblem each, not one descent.
    Where whole sites are chosen, it counts sites.

    Parameters
    ----------
    shrink : float
        The factor by which each target is below the last, between 0 and 1.
    max_steps : int
        The most values of λ to try for one target.

    Raises
    ------
    ValueError
        If `shrink` is not between 0 and 1, or `max_steps` is not positive.
    """

    shrink: float = 0.95
    max_steps: int = 30

    def __post_init__(self) -> None:
        whole_number("max_steps", self.max_steps)
        if positive_number("shrink", self.shrink) >= 1:
            raise ValueError(f"shrink must be below 1, not {self.shrink}")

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
        k, n = problem.max_units, problem.units.count
        iterate = _Iterate(descents.descend(problem, start, 0.0, 2 * descents.max_steps)[0])
        subproblems_before = descents.subproblems
        target = len(active_units(problem, iterate.w))
        while target > k and problem.min_snr(iterate.w) > 0:
            slack = (1 - self.shrink) * target
            target = max(k, int(self.shrink * target))
            fewest, most = (k, k) if target == k else (max(k + 1, target - slack), target + slack)
            iterate = self._sparsified(problem, descents, iterate, fewest, most)
            report_progress(f"{problem.unit_name} dropped", n - target, n - k)
        active = active_units(problem, iterate.w)
        steps = descents.subproblems - subproblems_before
        if len(active) == k:
            return exact_choice(problem, active, iterate.w, steps)
        return strongest_choice(problem, iterate.w, steps)

    def _sparsified(
        self, problem: Problem, descents: Descents, iterate: _Iterate, fewest: float, most: float
    ) -> _Iterate:
        """Search λ for an iterate with `fewest` to `most` active units. It may end with more."""
        norms = problem.units.norms(iterate.w)
        weights = 1 / (norms / norms.max() + _WEIGHT_OFFSET)
        weights *= problem.min_snr(iterate.w) / (weights @ norms)
        subproblem = approximation_of(problem).subproblem(iterate.w, 0.0)
        low, high = 0.0, math.inf
        share = iterate.penalty_share
        start, dual = subproblem.start, iterate.dual
        for step in range(1, self.max_steps + 1):
            result = descents.step(replace(subproblem, penalty=share * weights, start=start), dual)
            start, dual = result.w, result.dual
            record_trace(problem, result.w, result.iterations)
            count = len(active_units(problem, result.w))
            if count < fewest:
                high = share
            else:
                low = share
                iterate = _Iterate(fill_limits(problem, result.w), share, dual)
                if count <= most:
                    break
            factor = _PENALTY_FACTOR ** min(step, 30)
            if high == math.inf:
                share = low * factor
            else:
                share = math.sqrt(low * high) if low else high / factor
        return iterate
