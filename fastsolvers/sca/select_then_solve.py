"""The simple baselines: a rule picks the antennas, and any method solves on them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastsolvers.core import (
    ComplexArray,
    IntArray,
    Problem,
    Solution,
    check_size,
    embedded,
    method_like,
    nine_digits,
    one_group_as_column,
    report_progress,
    restricted,
    starting_point,
    takes_start,
    total_effort,
    watch_progress,
    whole_number,
)
from fastsolvers.method import Method
from fastsolvers.sca.method import SCA
from fastsolvers.sca.selection.choice import strongest

SolveOn = Callable[[ArrayLike], ComplexArray]
Rule = Callable[[Problem, SolveOn, int], ArrayLike]


def _random(problem: Problem, solve_on: SolveOn, seed: int) -> IntArray:
    rng = np.random.default_rng([seed, 2])  # apart from the channel's and the start's streams
    return rng.choice(problem.n_antennas, problem.rf_chains, replace=False)


def _strongest(problem: Problem, solve_on: SolveOn, seed: int) -> IntArray:
    norms = np.linalg.norm(problem.whitened, axis=0)
    return np.argsort(-nine_digits(norms / norms.max()), kind="stable")[: problem.rf_chains]


def _greedy(problem: Problem, solve_on: SolveOn, seed: int) -> IntArray:
    n, antennas = problem.n_antennas, np.arange(problem.n_antennas)
    for count in range(n - 1, problem.rf_chains - 1, -1):
        w = solve_on(antennas)
        antennas = antennas[strongest(restricted(problem, antennas), w[antennas], count)]
        report_progress("antennas dropped", n - count, n - problem.rf_chains)
    return antennas


RULES: dict[str, Rule] = {"random": _random, "strongest": _strongest, "greedy": _greedy}


@dataclass(frozen=True)
class SelectThenSolve:
    """Choose the antennas by `rule`, and run `method` on them: by default, one SCA descent.

    "random" draws K antennas. "strongest" takes the K columns of H with the largest norm, after
    dividing by the noise. "greedy" solves, drops the least-used antenna, and repeats.

    A rule of your own is a function `rule(problem, solve_on, seed)` that returns at most K antenna
    indices. It may call `solve_on(antennas)`, which returns `method`'s beamformer on those, with
    N rows. If `method.solve` takes a `start`, each solve starts from the one before.
    """

    rule: str | Rule = "strongest"
    method: Method = field(default_factory=SCA)

    def __post_init__(self) -> None:
        if not (self.rule in RULES if isinstance(self.rule, str) else callable(self.rule)):
            raise ValueError(
                f"rule must be one of {', '.join(RULES)}, or a function "
                f"rule(problem, solve_on, seed), not {self.rule!r}"
            )
        method_like("method", self.method)

    def check_size(self, problem: Problem) -> None:
        """Raise ValueError if `method` refuses a problem on K antennas."""
        check_size(self.method, restricted(problem, np.arange(problem.rf_chains)))

    @one_group_as_column
    def solve(self, problem: Problem, seed: int = 0) -> Solution:
        self.check_size(problem)
        subsets = _Subsets(problem, self.method, whole_number("seed", seed, minimum=0))
        rule = RULES[self.rule] if isinstance(self.rule, str) else self.rule
        antennas = _checked(rule(problem, subsets.solve_on, seed), problem, problem.rf_chains)
        w = subsets.solve_on(antennas)
        last = subsets.found[-1]
        return Solution.from_beamformer(
            problem,
            w,
            getattr(last, "status", "finished"),
            history=getattr(last, "history", ()),
            details={**getattr(last, "details", {}), "subsets": len(subsets.found)},
            **total_effort(subsets.found),
        )


@dataclass
class _Subsets:
    """Solves on one subset after another, and keeps the answers."""

    problem: Problem
    method: Method
    seed: int
    found: list[Any] = field(default_factory=list)
    w: ComplexArray | None = None

    def solve_on(self, subset: ArrayLike) -> ComplexArray:
        antennas = _checked(subset, self.problem, self.problem.n_antennas)
        part = restricted(self.problem, antennas)
        if part.H.any(axis=1).all():
            warm = {}
            if self.w is not None and self.w[antennas].any() and takes_start(self.method):
                warm = {"start": self.w[antennas]}
            with watch_progress(None):
                found = self.method.solve(part, seed=self.seed, **warm)
        else:  # some user hears none of them
            found = Solution.from_beamformer(part, starting_point(part, self.seed))
        self.found.append(found)
        self.w = embedded(found.w, antennas, self.problem.n_antennas)
        return self.w.copy()


def _checked(subset: ArrayLike, problem: Problem, most: int) -> IntArray:
    given = np.asarray(subset)
    if given.ndim == 1 and given.dtype.kind in "iu" and 1 <= given.size <= most:
        antennas = np.unique(given).astype(np.int64)
        if antennas.size == given.size and antennas[0] >= 0 and antennas[-1] < problem.n_antennas:
            return antennas
    raise ValueError(
        f"a rule must give 1 to {most} different antennas, as whole numbers from 0 to "
        f"{problem.n_antennas - 1}, not {subset!r}"
    )
