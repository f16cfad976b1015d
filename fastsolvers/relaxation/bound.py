"""An upper bound on the weakest SNR. The solvers only propose multipliers; `Lifted` judges them."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from time import perf_counter

import numpy as np

from fastsolvers.core import (
    Problem,
    derived,
    positive_number,
    report_progress,
    smallest_cover,
    ungrouped,
)
from fastsolvers.groups.bound import group_bound
from fastsolvers.relaxation import interior, saddle
from fastsolvers.relaxation.lifted import Lifted

_INTERIOR_GAP, _SADDLE_ERROR = 1e-7, 1e-3
_LOOK_EVERY = 20
# Large problems stop after 200 first-order steps, which come within about 0.01 dB.
_SADDLE_STEPS, _SADDLE_SECONDS = (200, 5000), 1.0
_FEWEST_USEFUL_STEPS = 8

# A solver's state after one step: how to get its bound, and whether that is due.
_Step = tuple[Callable[[], float], bool]


def upper_bound(problem: Problem, time_limit: float | None = None) -> float:
    """A linear SNR that no feasible beamformer exceeds: the relaxation of `sdr_bound`.

    A `time_limit`, in seconds, can make it looser, never wrong. With several groups and K < N it
    is a looser relaxation than `sdr_bound`'s, and 0 if no K antennas reach every user.
    """
    if not isinstance(problem, Problem):
        raise ValueError(f"problem must be a Problem, not {type(problem).__name__}")
    seconds = math.inf if time_limit is None else positive_number("time_limit", time_limit)
    deadline = perf_counter() + seconds
    if problem.n_groups == 1:
        return RelaxedBound(Lifted.of(problem), seconds).run(deadline)[0]
    if (
        smallest_cover(problem, problem.rf_chains, min(seconds / 4, 10)).at_least
        > problem.rf_chains
    ):
        return 0.0
    best, each = group_bound(problem, deadline), seconds / problem.n_groups
    if problem.rf_chains < problem.n_antennas:  # each group alone: no interference, but it knows K
        H = problem.whitened / np.sqrt(problem.demands)[:, None]
        for group in range(problem.n_groups):
            alone = derived(ungrouped(problem), H[problem.groups == group])
            best = min(best, RelaxedBound(Lifted.of(alone), each).run(deadline)[0])
    return best


@dataclass(frozen=True)
class RelaxedBound:
    """The best that about `seconds` can prove. The work is planned from sizes, not the clock."""

    lifted: Lifted
    seconds: float

    def cost(self) -> float:
        """Roughly the seconds that `run` takes."""
        return sum(cost for cost, _ in self._plan())

    def run(self, deadline: float, enough: float = 0.0) -> tuple[float, bool]:
        """The bound, and whether the deadline cut it short. It also stops at the SNR `enough`."""
        best = self.lifted.unit * (1 + 1e-12)  # the weakest user, served alone
        for _, solver in self._plan():
            latest, due, before = None, True, perf_counter()
            if before > deadline:
                return best, True
            for done, (latest, due) in enumerate(solver()):
                report_progress("steps of the relaxation", done)
                late = 2 * perf_counter() - before > deadline
                if due or late:
                    best = min(best, latest())
                if late or best <= enough:
                    return best, late
                before = perf_counter()
            if latest is not None and not due:
                best = min(best, latest())
        return best, False

    def _plan(self) -> list[tuple[float, Callable[[], Iterator[_Step]]]]:
        (users, n), per_antenna = self.lifted.rows.shape, self.lifted.limits is not None
        exact = interior.seconds(users, n, per_antenna)
        if self.lifted.k == n and interior.suits(users, n, per_antenna) and exact <= self.seconds:
            return [(exact, partial(self._interior, per_antenna))]
        plan: list[tuple[float, Callable[[], Iterator[_Step]]]] = []
        # One sum-power budget on all antennas: looser, but its size is M however large N is.
        pooled, step = interior.seconds(users, n, False), saddle.step_seconds(users, n)
        if interior.suits(users, n, False) and pooled <= min(self.seconds, 40 * step):
            plan.append((pooled, partial(self._interior, False)))
        steps = np.clip(_SADDLE_SECONDS / step, *_SADDLE_STEPS)
        steps = int(min(steps, (self.seconds - sum(cost for cost, _ in plan)) / step))
        if steps >= _FEWEST_USEFUL_STEPS:
            plan.append((min(steps, _SADDLE_STEPS[0]) * step, partial(self._saddle, steps)))
        return plan

    def _interior(self, per_antenna: bool) -> Iterator[_Step]:
        lifted = self.lifted
        limits = lifted.limits if per_antenna and lifted.limits is not None else np.ones(1)
        rows = lifted.rows * np.sqrt(limits)
        squares = np.linalg.norm(rows, axis=1) ** 2
        shares = lifted.shares / squares
        for point in interior.iterates(
            rows / np.sqrt(squares)[:, None], shares / shares.max(), per_antenna, _INTERIOR_GAP
        ):
            d = point.d / limits if per_antenna else None
            yield partial(lifted.certify, point.y / squares, d), False

    def _saddle(self, steps: int) -> Iterator[_Step]:
        lifted = self.lifted
        solver = saddle.Saddle(lifted.rows, lifted.shares, lifted.limits, lifted.k, _SADDLE_ERROR)
        while solver.steps < steps:
            solver.step()
            due = solver.steps % _LOOK_EVERY == 0
            yield partial(lifted.certify, solver.latest.y, solver.d, solver.latest.Z), due
            if due and solver.error()[0] <= _SADDLE_ERROR:
                return
