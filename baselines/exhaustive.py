"""Exhaustive search over the subsets of K antennas, or of K sites."""

import math
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import combinations
from types import SimpleNamespace
from typing import ClassVar

import numpy as np

from fastsolvers import SCA, Method, Problem, Solution, Stage, watch_progress
from fastsolvers.core import (
    ANY_CAPS,
    BASIC_FEATURES,
    DeclaredMethod,
    Feature,
    Features,
    check_method,
    embedded,
    method_like,
    record_trace,
    report_progress,
    restricted,
    served_by,
    starting_point,
    takes_start,
    total_effort,
    whole_number,
)


@dataclass(frozen=True)
class Exhaustive(DeclaredMethod):
    """Run a method on every subset of K antennas, or of K sites, and keep the best answer.

    The problem on a subset is not convex, so the result need not be the optimum.

    Parameters
    ----------
    inner : method
        Solves each subset, and decides which problems are served. The default is that of arXiv
        2003.02240: SCA on mirror-prox, from the point at which the SCA methods start.
    max_subsets : int
        A problem with more subsets is refused.

    Raises
    ------
    ValueError
        If an option is out of range.

    Examples
    --------
    >>> from fastsolvers import Problem, SumPower, solve
    >>> solution = solve(Problem([[1, 3, 2]], SumPower(1.0), rf_chains=2), Exhaustive())
    >>> solution.antennas.tolist(), solution.details["subsets"]
    ([1, 2], 3)
    """

    inner: Method = field(default_factory=SCA)
    max_subsets: int = 20_000

    display_name: ClassVar[str] = "exhaustive"

    def __post_init__(self) -> None:
        method_like("inner", self.inner)
        whole_number("max_subsets", self.max_subsets)

    @property
    def serves(self) -> Features:
        """What `inner` serves. It has no sites to choose, so it need only serve their budgets."""
        inner = served_by(self.inner) & (BASIC_FEATURES | ANY_CAPS)
        return inner | {Feature.WHOLE_SITES} if Feature.SITE_POWER in inner else inner

    def check_limits(self, problem: Problem) -> None:
        """Raise ValueError if there are more than `max_subsets` subsets, or `inner` refuses."""
        units, k = problem.units, problem.max_units
        largest = units.members(np.argsort(-units.sizes, kind="stable")[:k])
        check_method(self.inner, restricted(problem, largest))
        if (count := math.comb(units.count, k)) > self.max_subsets:
            size = f"{count:,}" if count < 10**12 else f"{Decimal(count):.2e}"
            raise ValueError(
                f"there are {size} subsets of {k} among {units.count} {problem.unit_name}, and the "
                f"limit is {self.max_subsets:,}. Raise it with --max-subsets (max_subsets=), or "
                "use the method direct"
            )

    def _solve(self, problem: Problem, seed: int) -> Solution:
        units, k = problem.units, problem.max_units
        count = math.comb(units.count, k)
        start = starting_point(problem, seed)
        is_warm = takes_start(self.inner)

        first = units.members(np.arange(k))
        best_w = embedded(start[first], first, problem.n_antennas)
        best_w = problem.nearest_feasible(best_w) if problem.caps else best_w
        best_snr = 0.0
        status = "no_signal"
        history: tuple[Stage, ...] = ()
        totals = total_effort([])
        for done, subset in enumerate(combinations(range(units.count), k)):
            report_progress("subsets", done, count)
            antennas = units.members(np.array(subset))
            part = restricted(problem, antennas)
            if not part.hears.any(axis=1).all():  # some user hears none of them
                continue
            given = {"start": start[antennas]} if is_warm else {}
            with watch_progress(None):
                found = self.inner.solve(part, seed=seed, **given)
            record_trace(part, found.w, 0)
            totals = total_effort([SimpleNamespace(**totals), found])
            if (snr := part.min_snr(found.w)) > best_snr:
                best_w = embedded(found.w, antennas, problem.n_antennas)
                best_snr = snr
                status = found.status
                history = getattr(found, "history", ())
        return Solution.from_beamformer(
            problem, best_w, status, history=history, details={"subsets": count}, **totals
        )
