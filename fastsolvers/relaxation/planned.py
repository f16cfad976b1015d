"""The bound for one beamformer. The solvers only propose multipliers, and `Lifted` judges them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from time import perf_counter
from typing import NamedTuple

import numpy as np

from fastsolvers.core import ComplexArray, report_progress
from fastsolvers.relaxation import interior, pdhg
from fastsolvers.relaxation.lifted import Lifted

_INTERIOR_GAP = 1e-7
_PDHG_TOLERANCE = 1e-3
_STEPS_BETWEEN_CHECKS = 20
_USUAL_STEPS = 200  # large problems stop here, which is within about 0.01 dB
_MAX_STEPS = 5000
_SECONDS_FOR_MORE_STEPS = 1.0
_FEWEST_USEFUL_STEPS = 8
_MAX_STEPS_WORTH_OF_POOLING = 40


class Outcome(NamedTuple):
    bound: float  # a linear SNR
    timed_out: bool
    matrix: Callable[[], ComplexArray] | None  # gives the last solver's W, to any scale


class _Step(NamedTuple):
    """A solver's state after one step. A certificate costs an eigenvalue, so few steps get one."""

    certify: Callable[[], float]
    matrix: Callable[[], ComplexArray]
    should_certify: bool


class _Stage(NamedTuple):
    seconds: float
    steps: Callable[[], Iterator[_Step]]


@dataclass(frozen=True)
class PlannedBound:
    """The best that about `seconds` can prove. The work is planned from sizes, not the clock."""

    lifted: Lifted
    seconds: float

    def cost(self) -> float:
        """Roughly the seconds that `run` takes."""
        return sum(stage.seconds for stage in self._plan())

    def run(self, deadline: float, enough: float = 0.0) -> Outcome:
        """Work until the plan ends, the deadline comes, or the bound is down to `enough`."""
        best = self.lifted.snr_unit * (1 + 1e-12)  # the weakest user, alone on all antennas
        matrix = None
        for stage in self._plan():
            step = None
            before = perf_counter()
            if before > deadline:
                return Outcome(best, True, matrix)
            for done, step in enumerate(stage.steps()):
                report_progress("steps of the relaxation", done)
                matrix = step.matrix
                timed_out = 2 * perf_counter() - before > deadline  # the next step would be late
                if step.should_certify or timed_out:
                    best = min(best, step.certify())
                if timed_out or best <= enough:
                    return Outcome(best, timed_out, matrix)
                before = perf_counter()
            if step is not None and not step.should_certify:
                best = min(best, step.certify())
        return Outcome(best, False, matrix)

    def _plan(self) -> list[_Stage]:
        lifted = self.lifted
        if not lifted.budget.selects and (exact := _interior_stage(lifted, self.seconds)):
            return exact
        step = pdhg.step_seconds(lifted.rows)
        # One budget for all antennas is looser, but its size is M however large N is.
        plan = _interior_stage(
            lifted.pooled(), min(self.seconds, _MAX_STEPS_WORTH_OF_POOLING * step)
        )
        wanted = np.clip(_SECONDS_FOR_MORE_STEPS / step, _USUAL_STEPS, _MAX_STEPS)
        affordable = (self.seconds - sum(stage.seconds for stage in plan)) / step
        steps = int(min(wanted, affordable))
        if steps >= _FEWEST_USEFUL_STEPS:
            plan.append(
                _Stage(min(steps, _USUAL_STEPS) * step, partial(_pdhg_steps, lifted, steps))
            )
        return plan


def _interior_stage(lifted: Lifted, max_seconds: float) -> list[_Stage]:
    """A plan of one interior-point solve, or none if that is too large."""
    seconds = interior.seconds(lifted.rows, lifted.budget.blocks)
    fits = interior.suits(lifted.rows, lifted.budget.blocks) and seconds <= max_seconds
    return [_Stage(seconds, partial(_interior_steps, lifted))] if fits else []


def _interior_steps(lifted: Lifted) -> Iterator[_Step]:
    """The solver wants limits of 1, so the problem is scaled, and its multipliers scaled back."""
    blocks, limits = lifted.budget.blocks, lifted.budget.limits
    amplitudes = np.sqrt(limits)[blocks.labels]
    rows = lifted.rows * amplitudes
    norms = np.linalg.norm(rows, axis=(1, 2))
    rows /= norms[:, None, None]
    shares = lifted.shares / norms**2

    def matrix(point: interior.Iterate) -> ComplexArray:
        return point.matrix() * np.outer(amplitudes, amplitudes)

    for point in interior.iterates(rows, shares / shares.max(), blocks, _INTERIOR_GAP):
        d = None if blocks.is_whole else point.d / limits
        certify = partial(lifted.certify, point.y / norms**2, d)
        yield _Step(certify, partial(matrix, point), should_certify=False)


def _pdhg_steps(lifted: Lifted, steps: int) -> Iterator[_Step]:
    solver = pdhg.PDHG(lifted.rows, lifted.shares, lifted.budget, _PDHG_TOLERANCE)
    while solver.steps < steps:
        solver.step()
        W, y, Z = solver.latest
        should_check = solver.steps % _STEPS_BETWEEN_CHECKS == 0
        yield _Step(partial(lifted.certify, y, solver.d, Z), W.copy, should_check)
        if should_check and solver.residuals().largest <= _PDHG_TOLERANCE:
            return
