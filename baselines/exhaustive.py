"""Trying every subset of K antennas."""

import math
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import combinations
from types import SimpleNamespace

import numpy as np

from fastsolvers import SCA, Method, Problem, Solution, Stage, watch_progress
from fastsolvers.core import (
    check_size,
    embedded,
    method_like,
    one_group_as_column,
    report_progress,
    restricted,
    starting_point,
    takes_start,
    total_effort,
    whole_number,
)


@dataclass(frozen=True)
class Exhaustive:
    """Run `inner` on every subset of K antennas, and keep the best answer.

    The default is the paper's: mirror-prox SCA, from the point at which the SCA methods start. The
    problem on a subset is not convex, so the result need not be the optimum.
    """

    inner: Method = field(default_factory=SCA)
    max_subsets: int = 20_000

    def __post_init__(self) -> None:
        method_like("inner", self.inner)
        whole_number("max_subsets", self.max_subsets)

    def check_size(self, problem: Problem) -> None:
        """Raise ValueError if there are more than `max_subsets` subsets, or `inner` refuses."""
        n, k = problem.n_antennas, problem.rf_chains
        check_size(self.inner, restricted(problem, np.arange(k)))
        if (count := math.comb(n, k)) > self.max_subsets:
            size = f"{count:,}" if count < 10**12 else f"{Decimal(count):.2e}"
            raise ValueError(
                f"there are {size} subsets of {k} among {n} antennas, and the limit is "
                f"{self.max_subsets:,}. Raise it with --max-subsets (max_subsets=), or use the "
                "method direct"
            )

    @one_group_as_column
    def solve(self, problem: Problem, seed: int = 0) -> Solution:
        self.check_size(problem)
        n, k = problem.n_antennas, problem.rf_chains
        count, start = math.comb(n, k), starting_point(problem, seed)
        warm = takes_start(self.inner)

        w, status, value = embedded(start[:k], np.arange(k), n), "no_signal", 0.0
        history: tuple[Stage, ...] = ()
        totals = total_effort([])
        for done, subset in enumerate(combinations(range(n), k)):
            report_progress("subsets", done, count)
            antennas = np.array(subset)
            part = restricted(problem, antennas)
            if not part.H.any(axis=1).all():  # some user hears none of them
                continue
            given = {"start": start[antennas]} if warm else {}
            with watch_progress(None):
                found = self.inner.solve(part, seed=seed, **given)
            totals = total_effort([SimpleNamespace(**totals), found])
            if (snr := part.min_snr(found.w)) > value:
                w, status, value = embedded(found.w, antennas, n), found.status, snr
                history = getattr(found, "history", ())
        return Solution.from_beamformer(
            problem, w, status, history=history, details={"subsets": count}, **totals
        )
