"""The direct method's options, and what all of its searches have in common."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from fastsolvers.core import (
    BASIC_FEATURES,
    BUDGET_ROUNDING,
    ComplexArray,
    Feature,
    Features,
    FloatArray,
    Problem,
    Scaled,
    Solution,
    Stage,
    WarmStartMethod,
    checked_start,
    fill_limits,
    judge,
    null_verdict,
    smallest_cover,
    whole_number,
    why_no_signal,
)
from fastsolvers.direct.exact import closed_form
from fastsolvers.direct.plans import EFFORTS
from fastsolvers.direct.search import search_one_beamformer
from fastsolvers.direct.stack import StackAnswers, can_stack, solve_stack
from fastsolvers.direct.task import Found, Task
from fastsolvers.kernels.compiled import require_compiler


@dataclass(frozen=True, eq=False)
class Direct(WarmStartMethod):
    """Search for the antennas and the beamformer together, from many starts. The default method.

    It maximises a smoothed minimum of the users' amplitudes ‖H_m w‖ by accelerated projected
    gradient ascent, w ← Π(w + step · gradient), where Π projects onto the convex hull of the
    beamformers on K antennas. The best results are perturbed and have antennas swapped. With
    several groups the ascent is L-BFGS on a soft minimum of the log SINRs. The method is our own.
    It serves every problem but caps with several groups. Its answer is not proven optimal.

    Parameters
    ----------
    effort : {"fast", "default", "thorough"}
        A hard problem gets more starts than an easy one. Effort is counted in work and not in time,
        so a seed gives the same answer on a busy machine.
    threads : int
        The answer does not depend on it.
    start : array_like or Solution, optional
        An earlier beamformer to search from as well. If it is feasible, the answer is never worse.
        A `start` given to `solve` replaces it.

    Raises
    ------
    ValueError
        If an option is not valid.

    Examples
    --------
    >>> from fastsolvers import PerAntennaPower, Problem, solve
    >>> problem = Problem([[1, 3, 2], [1, 3, 2j]], PerAntennaPower(1.0), rf_chains=2)
    >>> solve(problem, Direct("fast")).antennas
    array([1, 2])
    """

    effort: str = "default"
    threads: int = 1
    start: ArrayLike | Solution | None = field(default=None, repr=False)
    serves: ClassVar[Features] = BASIC_FEATURES | {
        Feature.PHASE_SHIFTERS,
        Feature.SERVED_USERS,
        Feature.CAPS,
    }

    def __post_init__(self) -> None:
        if not isinstance(self.effort, str) or self.effort not in EFFORTS:
            raise ValueError(f"effort must be one of {', '.join(EFFORTS)}, not {self.effort!r}")
        whole_number("threads", self.threads)
        if self.start is not None:
            object.__setattr__(self, "start", checked_start(self.start))

    def solve(
        self, problem: Problem, seed: int = 0, start: ArrayLike | Solution | None = None
    ) -> Solution:
        return super().solve(problem, seed, self.start if start is None else start)

    solve.__doc__ = WarmStartMethod.solve.__doc__

    def _stack_solver(self, like: Problem) -> Callable[[Any, int], StackAnswers] | None:
        """What `solve_batch` may call on many channels at once. A subclass gets each problem."""
        if type(self) is not Direct or self.start is not None or not can_stack(like):
            return None
        require_compiler("the direct method")
        return partial(solve_stack, like, self.effort)

    def _solve(self, problem: Problem, seed: int, start: ComplexArray | None) -> Solution:
        if problem.weights is not None:
            from fastsolvers.direct.phases.search import solve_phases

            return solve_phases(self, problem, seed, start)
        search, scaled = _search_for(problem), Scaled.of(problem)
        earlier = None if start is None else _feasible(problem, start)
        details: dict[str, Any] = {}
        if (exact := closed_form(scaled)) is not None:
            found = Found([exact], converged=True, iterations=0, details={})
            candidates, snrs = _judged(scaled, earlier, found)
        else:
            warm = scaled.point(earlier) if earlier is not None and earlier.any() else None
            with ThreadPoolExecutor(self.threads) if self.threads > 1 else nullcontext() as pool:
                task = Task(scaled, self.effort, seed, warm, self.threads, pool)
                found = search(task)
                candidates, snrs = _judged(scaled, earlier, found)
                if not snrs.any():
                    found, details = _from_a_cover(search, task, found)
                    candidates, snrs = _judged(scaled, earlier, found)
        w = candidates[-1 - int(np.argmax(snrs[::-1]))]
        costs = tuple((-np.maximum.accumulate(snrs)).tolist())
        return Solution.from_beamformer(
            problem,
            w,
            "converged" if found.converged else "max_iterations",
            history=(Stage(0.0, costs, int(np.count_nonzero(problem.units.norms(w)))),),
            iterations=found.iterations,
            details=found.details | details,
        )


@dataclass(frozen=True, eq=False)
class LocalGroupAscent(Direct):
    """Runs only the ascent for several groups, from a given start and on that start's antennas."""

    effort: str = "local"

    def __post_init__(self) -> None:
        pass


def _search_for(problem: Problem) -> Callable[[Task], Found]:
    """The rarer searches are imported here, so that a plain problem does not wait for them."""
    if problem.n_groups > 1:
        from fastsolvers.direct.groups.search import search_groups

        return search_groups
    require_compiler("the direct method")
    if problem.caps:
        from fastsolvers.direct.caps.search import search_capped

        return search_capped
    if problem.n_subcarriers > 1:
        from fastsolvers.direct.band.search import search_band

        return search_band
    if problem.n_served < problem.n_users:
        from fastsolvers.direct.served.search import search_served

        return search_served
    return search_one_beamformer


def _judged(
    scaled: Scaled, earlier: ComplexArray | None, found: Found
) -> tuple[list[ComplexArray], FloatArray]:
    """List the warm start and the points found, each on the budget, with their weakest SNRs."""
    problem, finite = scaled.problem, (x for x in found.points if np.isfinite(x).all())
    candidates = [] if earlier is None else [earlier]
    candidates += [fill_limits(problem, scaled.beamformer(x)) for x in finite]
    # Only the judge tells a signal from the rounding errors that a null leaves of it.
    objective = (lambda w: judge(problem, w).objective) if problem.caps else problem.min_snr
    return candidates, np.array([objective(w) for w in candidates])


def _from_a_cover(
    search: Callable[[Task], Found], task: Task, first: Found
) -> tuple[Found, dict[str, str]]:
    """After a search that left some user no signal, start again from units that reach all."""
    problem = task.scaled.problem
    cover = smallest_cover(problem, problem.max_units)
    if len(cover.units) <= problem.max_units and (verdict := null_verdict(problem)):
        if verdict.antennas is None:
            return first, {"reason": verdict.reason}
        cover = replace(cover, units=np.unique(problem.units.labels[verdict.antennas]))
    x = task.scaled.point(cover.beamformer(problem, task.seed))
    if len(cover.units) > problem.max_units:
        return replace(first, points=[*first.points, x]), {"reason": why_no_signal(problem, cover)}
    again = search(replace(task, start=x))
    points = [*first.points, x, *again.points]
    return replace(again, points=points, iterations=first.iterations + again.iterations), {}


def _feasible(problem: Problem, w: ComplexArray) -> ComplexArray:
    """Keep the K strongest units of w, and scale it to its tightest limit unless it meets it."""
    strongest_first = np.argsort(-problem.units.norms(w), kind="stable")
    w[problem.units.members(strongest_first[problem.max_units :])] = 0
    with np.errstate(over="ignore"):
        on_budget = abs(problem.load(w) - 1) <= BUDGET_ROUNDING
    return w if on_budget else fill_limits(problem, w)
