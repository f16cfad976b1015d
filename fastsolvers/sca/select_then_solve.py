"""The simple baselines: a rule picks the antennas, and any method solves on them."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastsolvers.core import (
    ANY_CAPS,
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
    record_trace,
    restricted,
    served_by,
    starting_point,
    takes_start,
    total_effort,
    watch_progress,
)
from fastsolvers.method import Method
from fastsolvers.sca.method import SCA
from fastsolvers.sca.selection.simple_rules import RULES, Rule


@dataclass(frozen=True)
class SelectThenSolve(DeclaredMethod):
    """Choose the antennas by `rule`, and run `method` on them: by default, one SCA descent.

    It serves what `method` does. Where whole sites are chosen, the rules choose sites.

    Parameters
    ----------
    rule : str or callable
        "random" draws K antennas. "strongest" takes the K columns of H with the largest norm,
        after dividing by the noise. "greedy" solves, drops the least-used antenna, and repeats.
        "max-min-gain" takes the K whose power gains have the largest sum for the weakest user.
        "backward" solves without each antenna in turn, drops the one whose loss costs least, and
        repeats. While more than 32 are left, it tries only the four least used.
        A rule of your own is a function `rule(problem, solve_on, seed)` that returns at most K
        antenna indices, or antennas of at most `active_sites` sites. It may call
        `solve_on(antennas)`, which returns `method`'s beamformer on those, with N rows.
        `solve_on(antennas, start)` starts from such a beamformer.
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
        inner = served_by(self.method) & (BASIC_FEATURES | ANY_CAPS)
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

    def solve_on(self, subset: ArrayLike, start: ComplexArray | None = None) -> ComplexArray:
        antennas = _checked(subset, self.problem, self.problem.n_antennas)
        part = restricted(self.problem, antennas)
        if part.hears.any(axis=1).all():
            warm, start = {}, self.w if start is None else start
            if start is not None and start[antennas].any() and takes_start(self.method):
                warm = {"start": start[antennas]}
            with watch_progress(None):
                found = self.method.solve(part, seed=self.seed, **warm)
        else:  # some user hears none of them
            found = Solution.from_beamformer(part, starting_point(part, self.seed))
        record_trace(part, found.w, 0)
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
