"""A selection rule that does reach K: shrink the support a little at a time."""

import math
from dataclasses import dataclass, replace

from fastsolvers.core import (
    ComplexArray,
    FloatArray,
    Problem,
    antenna_sizes,
    fill_budget,
    positive_number,
    report_progress,
    whole_number,
)
from fastsolvers.sca.descent import Descents, active_antennas, approximation
from fastsolvers.sca.selection.choice import Choice, strongest

_WEIGHT_OFFSET = 0.15
_STRIDE = 1.1


@dataclass(frozen=True, eq=False)
class _Point:
    """An iterate, the share of its SNR that its penalty came to, and the user weights."""

    w: ComplexArray
    charge: float = 1.0
    dual: FloatArray | None = None


@dataclass(frozen=True)
class Continuation:
    """From the λ = 0 solution, lower a target count of antennas by the factor `shrink` down to K.

    For each target, λ is bisected on one convex subproblem, for at most `max_steps`, with weights
    that favour the strong antennas. The iterate is then scaled back to the budget, so it cannot
    collapse. The steps that it records are the λ's tried: one subproblem each, not one descent.
    """

    shrink: float = 0.95
    max_steps: int = 30

    def __post_init__(self) -> None:
        whole_number("max_steps", self.max_steps)
        if positive_number("shrink", self.shrink) >= 1:
            raise ValueError(f"shrink must be below 1, not {self.shrink}")

    def select(self, problem: Problem, descents: Descents, start: ComplexArray) -> Choice:
        k, n = problem.rf_chains, problem.n_antennas
        point = _Point(descents.descend(problem, start, 0.0, 2 * descents.max_steps)[0])
        before, target = descents.subproblems, len(active_antennas(problem, point.w))
        while target > k and problem.min_snr(point.w) > 0:
            slack = (1 - self.shrink) * target
            target = max(k, int(self.shrink * target))
            band = (k, k) if target == k else (max(k + 1, target - slack), target + slack)
            point = self._thin(problem, descents, point, band)
            report_progress("antennas dropped", n - target, n - k)
        active = active_antennas(problem, point.w)
        met = len(active) == k
        antennas = active if met else strongest(problem, point.w)
        return Choice(antennas, point.w, descents.subproblems - before, met)

    def _thin(
        self, problem: Problem, descents: Descents, point: _Point, band: tuple[float, float]
    ) -> _Point:
        """An iterate whose antenna count is within `band` or, failing that, above it."""
        sizes, about = antenna_sizes(point.w), approximation(problem, point.w)
        weights = 1 / (sizes / sizes.max() + _WEIGHT_OFFSET)
        weights *= problem.min_snr(point.w) / (weights @ sizes)
        low, high, charge, start, dual = 0.0, math.inf, point.charge, about.start, point.dual
        for step in range(1, self.max_steps + 1):
            result = descents.step(replace(about, penalty=charge * weights, start=start), dual)
            count, start, dual = len(active_antennas(problem, result.w)), result.w, result.dual
            if count < band[0]:
                high = charge
            else:
                low, point = charge, _Point(fill_budget(problem.power, start), charge, dual)
                if count <= band[1]:
                    break
            if high == math.inf:
                charge = low * _STRIDE ** min(step, 30)
            else:
                charge = math.sqrt(low * high) if low else high / _STRIDE ** min(step, 30)
        return point
