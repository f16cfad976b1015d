"""The interface of a method, and the function that runs one."""

from dataclasses import replace
from time import perf_counter
from typing import Protocol

from fastsolvers.core import Problem, Solution, method_like, whole_number


class Method(Protocol):
    """Anything that chooses antennas and a beamformer."""

    def solve(self, problem: Problem, seed: int = 0) -> Solution: ...


def solve(problem: Problem, method: Method | None = None, seed: int = 0) -> Solution:
    """Solve the problem, by default with `Direct()`, and time the whole call."""
    if not isinstance(problem, Problem):
        raise ValueError(f"problem must be a Problem, not {type(problem).__name__}")
    if method is None:
        from fastsolvers.direct import Direct  # here, since it loads numba

        method = Direct()
    method_like("method", method)
    seed = whole_number("seed", seed, minimum=0)
    started = perf_counter()
    solution = method.solve(problem, seed=seed)
    return replace(solution, seconds=perf_counter() - started)
