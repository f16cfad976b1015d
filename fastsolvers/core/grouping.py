"""How a method that was written for one group meets a problem with `groups`."""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any, TypeVar, cast

from fastsolvers.core.declared import check_method, checked_start
from fastsolvers.core.problem import Problem
from fastsolvers.core.solution import Solution
from fastsolvers.core.variations import ungrouped

_Solve = TypeVar("_Solve", bound=Callable[..., Solution])


def refuse_several_groups(problem: Problem, method: str) -> None:
    """Raise ValueError, on behalf of a method that serves one group, if the problem has more."""
    if problem.n_groups > 1:
        raise ValueError(
            f"{method} serves one group only, and the problem has {problem.n_groups}. The methods "
            "for several are direct, direct-fast, direct-thorough, sca-clarabel, sca-scs and sdr: "
            "in Python, Direct(), SCA(Conic()) and SDR()"
        )


check_size = check_method


def one_group_as_column(solve: _Solve) -> _Solve:
    """Wrap a method's `solve`, so that it sees a single group given as `groups` as no `groups`.

    A `start` loses its one column on the way in, and the answer gains it on the way out.
    """

    @wraps(solve)
    def wrapped(self: Any, problem: Problem, seed: int = 0, *args: Any, **options: Any) -> Solution:
        if problem.groups is None or problem.n_groups > 1:
            return solve(self, problem, seed, *args, **options)
        start = args[0] if args else options.pop("start", None)
        if start is not None:
            options["start"] = checked_start(start, problem)[:, 0]
        found = solve(self, ungrouped(problem), seed, **options)
        return replace(found, w=found.w[:, None])

    return cast(_Solve, wrapped)
