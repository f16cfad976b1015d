"""The interface of a method, and the function that runs one."""

from dataclasses import replace
from time import perf_counter
from typing import Protocol

from fastsolvers.core import (
    DeclaredMethod,
    Problem,
    Recorder,
    Solution,
    WarmStartMethod,
    method_like,
    recording,
    require_served,
    whole_number,
)


class Method(Protocol):
    """Anything that chooses antennas and a beamformer.

    It may declare the set of `Feature` that it serves as its attribute `serves`. It is then refused
    any other problem. One that declares nothing is given every budget, and groups, rows and bands.
    It is not given served users, phase shifters or caps.
    """

    def solve(self, problem: Problem, seed: int = 0) -> Solution:
        """Return a feasible answer. `Solution.from_beamformer` makes one."""
        ...


def solve(
    problem: Problem, method: Method | None = None, seed: int = 0, *, trace: bool = False
) -> Solution:
    """Choose the antennas and the beamformer that give the weakest user the best SNR.

    Parameters
    ----------
    problem : Problem
    method : Method, optional
        By default `Direct()`.
    seed : int
        Fixes every random choice.
    trace : bool
        Record the best SNR against time and iterations, as the solution's `trace`.

    Returns
    -------
    Solution
        Its `seconds` is the time of the whole call, without that of recording a trace.

    Raises
    ------
    ValueError
        If the method does not serve the problem, or the problem is past its limits.
    SolverFailure
        If the method could give no sound answer.

    Examples
    --------
    >>> from fastsolvers import Problem, SumPower
    >>> solution = solve(Problem([[1, 3, 4], [1, 3, -4]], SumPower(1.0), rf_chains=1))
    >>> solution.antennas.tolist(), round(solution.min_snr, 6)
    ([2], 16.0)
    """
    if not isinstance(problem, Problem):
        raise ValueError(f"problem must be a Problem, not {type(problem).__name__}")
    if method is None:
        from fastsolvers.direct import Direct  # here, since it loads numba

        method = Direct()
    if not isinstance(method, DeclaredMethod | WarmStartMethod):  # the check is slow beside `fast`
        method_like("method", method)
        require_served(method, problem.features)
    seed = whole_number("seed", seed, minimum=0)
    recorder = Recorder(problem) if trace else None
    started = perf_counter()
    if recorder is None:
        return replace(method.solve(problem, seed=seed), seconds=perf_counter() - started)
    with recording(recorder):
        solution = method.solve(recorder.problem, seed=seed)
    seconds = perf_counter() - started - recorder.own_seconds
    return replace(solution, seconds=seconds, trace=recorder.finish(solution, seconds))
