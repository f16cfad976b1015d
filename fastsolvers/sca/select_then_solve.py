"""The simple baselines: a rule picks the antennas, and any method solves on them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastsolvers.core import (
    BASIC_FEATURES,
    ComplexArray,
    DeclaredMethod,
    Feature,
    Features,
    IntArray,
    Problem,
    Solution,
    check_method,
    embedded,
    method_like,
    method_name,
    nine_digits,
    report_progress,
    restricted,
    served_by,
    starting_point,
    takes_start,
    total_effort,
    watch_progress,
)
from fastsolvers.method import Method
from fastsolvers.sca.method import SCA
from fastsolvers.sca.selection.choice import strongest_units

SolveOn = Callable[[ArrayLike], ComplexArray]
Rule = Callable[[Problem, SolveOn, int], ArrayLike]


def _random(problem: Problem, solve_on: SolveOn, seed: int) -> IntArray:
    rng = np.random.default_rng([seed, 2])  # apart from the channel's and the start's streams
    return problem.units.members(rng.choice(problem.units.count, problem.max_units, replace=False))


def _strongest(problem: Problem, solve_on: SolveOn, seed: int) -> IntArray:
    columns = np.linalg.norm(problem.whitened.reshape(-1, problem.n_antennas), axis=0)
    norms = problem.units.norms(columns)
    order = np.argsort(-nine_digits(norms / norms.max()), kind="stable")
    return problem.units.members(order[: problem.max_units])


def _greedy(problem: Problem, solve_on: SolveOn, seed: int) -> IntArray:
    total = problem.units.count
    antennas = np.arange(problem.n_antennas)
    for count in range(total - 1, problem.max_units - 1, -1):
        w = solve_on(antennas)
        units = problem.units.restrict(antennas)
        kept = strongest_units(units, restricted(problem, antennas), w[antennas], count)
        antennas = antennas[units.members(kept)]
        report_progress(f"{problem.unit_name} dropped", total - count, total - problem.max_units)
    return antennas


RULES: dict[str, Rule] = {"random": _random, "strongest": _strongest, "greedy": _greedy}


@dataclass(frozen=True)
class SelectThenSolve(DeclaredMethod):
    """Choose the antennas by `rule`, and run `method` on them: by default, one SCA descent.

    It serves what `method` does. Where whole sites are chosen, the rules choose sites.

    Parameters
    ----------
    rule : str or callable
        "random" draws K antennas. "strongest" takes the K columns of H with the largest norm,
        after dividing by the noise. "greedy" solves, drops the least-used antenna, and repeats.
        A rule of your own is a function `rule(problem, solve_on, seed)` that returns at most K
        antenna indices, or antennas of at most `active_sites` sites. It may call
        `solve_on(antennas)`, which returns `method`'s beamformer on those, with N rows.
    method : Method
        Solves on a subset. If its `solve` takes a `start`, each solve starts from the one before.

    Raises
    ------
    ValueError
        If the rule is unknown, or `method` has no `solve(problem, seed)`.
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

    @property
    def serves(self) -> Features:
        """What `method` serves. It never has to choose sites, since the rule does that."""
        inner = served_by(self.method) & BASIC_FEATURES
        return inner | {Feature.WHOLE_SITES} if Feature.SITE_POWER in inner else inner

    @property
    def display_name(self) -> str:
        """How a refusal names the method."""
        return f"SelectThenSolve with {method_name(self.method)}"

    @property
    def refusal_advice(self) -> str | None:
        """What a refusal by `method` would add."""
        return getattr(self.method, "refusal_advice", None)

    def check_limits(self, problem: Problem) -> None:
        """Raise ValueError if `method` refuses a problem on K antennas."""
        check_method(self.method, restricted(problem, np.arange(problem.rf_chains)))

    def _solve(self, problem: Problem, seed: int) -> Solution:
        subsets = _Subsets(problem, self.method, seed)
        rule = RULES[self.rule] if isinstance(self.rule, str) else self.rule
        antennas = _checked(rule(problem, subsets.solve_on, seed), problem, problem.rf_chains)
        used = len(np.unique(problem.units.labels[antennas]))
        if used > problem.max_units:
            raise ValueError(
                f"a rule must give antennas of at most {problem.max_units} sites, not of {used}"
            )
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
        if part.hears.any(axis=1).all():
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
