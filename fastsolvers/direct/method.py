"""The direct method's options, its exact cases, and its last step in double precision."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastsolvers.core import (
    BUDGET_ROUNDING,
    ComplexArray,
    Problem,
    Solution,
    Stage,
    checked_start,
    embedded,
    fill_budget,
    one_group_as_column,
    smallest_cover,
    whole_number,
    why_no_signal,
)
from fastsolvers.direct.landscape import Unitless
from fastsolvers.direct.plans import PLANS
from fastsolvers.direct.polish import polish
from fastsolvers.direct.population import Climber
from fastsolvers.direct.search import Search
from fastsolvers.groups.method import solve_groups
from fastsolvers.kernels.compiled import require_compiler

_WORTH_POLISHING = 0.995  # of the best score


@dataclass(frozen=True, eq=False)
class Direct:
    """Search for the antennas and the beamformer together, from many starts.

    `effort` is "fast", "default" or "thorough". A hard problem gets more starts than an easy one.
    Effort is counted in work, not time, so a seed gives the same answer on a busy machine and with
    any number of `threads`. `start` is an earlier beamformer or solution to search from as well: if
    it is feasible, the answer is never worse.
    """

    effort: str = "default"
    threads: int = 1
    start: ArrayLike | Solution | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.effort, str) or self.effort not in PLANS:
            raise ValueError(f"effort must be one of {', '.join(PLANS)}, not {self.effort!r}")
        whole_number("threads", self.threads)
        if self.start is not None:
            object.__setattr__(self, "start", checked_start(self.start))

    def solve(
        self, problem: Problem, seed: int = 0, start: ArrayLike | Solution | None = None
    ) -> Solution:
        """A `start` given here replaces the method's own."""
        start = self.start if start is None else start
        return self._solve(problem, whole_number("seed", seed, minimum=0), start)

    @one_group_as_column
    def _solve(self, problem: Problem, seed: int = 0, start: Any = None) -> Solution:
        start = None if start is None else checked_start(start, problem)
        if problem.n_groups > 1:
            return solve_groups(problem, self.effort, self.threads, seed, start)
        earlier = None if start is None else _feasible(problem, start)
        require_compiler("the direct method")
        unitless = Unitless.of(problem)
        fields: dict[str, Any]
        if (exact := _closed_form(unitless)) is not None:
            found, fields = [exact], {"status": "converged", "iterations": 0}
        else:
            warm = earlier / unitless.unit if earlier is not None and earlier.any() else None
            found, fields = self._search(unitless, seed, warm)
            if not any(problem.min_snr(unitless.unit * x) > 0 for x in found):
                found += self._from_a_cover(problem, unitless, seed, fields)
        candidates = [] if earlier is None else [earlier]
        candidates += [
            fill_budget(problem.power, unitless.unit * x) for x in found if np.isfinite(x).all()
        ]
        snrs = np.array([problem.min_snr(w) for w in candidates])
        w = candidates[-1 - int(np.argmax(snrs[::-1]))]
        stage = Stage(0.0, tuple((-np.maximum.accumulate(snrs)).tolist()), int(np.count_nonzero(w)))
        return Solution.from_beamformer(problem, w, history=(stage,), **fields)

    def _from_a_cover(
        self, problem: Problem, unitless: Unitless, seed: int, fields: dict[str, Any]
    ) -> list[ComplexArray]:
        """The search left some user with nothing, so settle exactly whether it had to."""
        cover = smallest_cover(problem, problem.rf_chains)
        x = cover.beamformer(problem, seed) / unitless.unit
        if len(cover.antennas) > problem.rf_chains:
            fields["details"]["reason"] = why_no_signal(problem, cover)
            return [x]
        found, again = self._search(unitless, seed, x)
        fields.update(again, iterations=fields["iterations"] + again["iterations"])
        return [x, *found]

    def _search(
        self, unitless: Unitless, seed: int, start: ComplexArray | None
    ) -> tuple[list[ComplexArray], dict[str, Any]]:
        """Each leader and then the polished best, and the solution's fields."""
        plan, (H, need), k = PLANS[self.effort], (unitless.H, unitless.need), unitless.k
        with ThreadPoolExecutor(self.threads) if self.threads > 1 else nullcontext() as executor:
            climber = Climber(unitless.in_single_precision(), self.threads, executor)
            search = Search(climber, plan, seed)
            elite = search.run(start)
        outcomes = []
        for row in np.flatnonzero(elite.scores >= _WORTH_POLISHING * elite.scores[0])[
            : plan.finalists
        ]:
            antennas = elite.pools[row] if elite.pools.size else np.arange(k)
            x, level, iterations, converged = polish(
                H[:, antennas],
                need,
                unitless.per_antenna,
                elite.W[row].astype(np.complex128),
                np.abs(elite.pulls[row]).astype(np.float64),
                plan.polish_iterations,
            )
            climber.iterations += iterations
            outcomes.append((level, converged, embedded(x, antennas, H.shape[1])))
        _, converged, x = max(outcomes, key=lambda outcome: outcome[0])
        return [*search.leaders, x], {
            "status": "converged" if converged else "max_iterations",
            "iterations": climber.iterations,
            "details": {"starts": search.starts},
        }


def _feasible(problem: Problem, w: ComplexArray) -> ComplexArray:
    """w on its K strongest antennas, scaled to the budget unless it already meets it."""
    w[np.argsort(-np.abs(w), kind="stable")[problem.rf_chains :]] = 0
    with np.errstate(over="ignore"):
        return (
            w
            if abs(problem.power.load(w) - 1) <= BUDGET_ROUNDING
            else fill_budget(problem.power, w)
        )


def _closed_form(unitless: Unitless) -> ComplexArray | None:
    """The optimum for one user, or for one antenna."""
    H, n = unitless.H, unitless.H.shape[1]
    if unitless.k == 1:
        levels = (np.abs(H) / unitless.need[:, None]).min(axis=0)
        return embedded(np.ones(1, np.complex128), np.array([np.argmax(levels)]), n)
    if len(H) == 1:
        antennas = np.argsort(-np.abs(H[0]), kind="stable")[: unitless.k]
        matched = H[0, antennas].conj()
        if unitless.per_antenna:
            matched = np.exp(1j * np.angle(matched)) * (matched != 0)
        return embedded(matched, antennas, n)
    return None
