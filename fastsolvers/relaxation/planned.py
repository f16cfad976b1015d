"""The bound for one beamformer. The solvers only propose multipliers, and `Lifted` judges them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from time import perf_counter
from typing import NamedTuple

import numpy as np

from fastsolvers.core import ComplexArray, FloatArray, Partition, report_progress
from fastsolvers.relaxation import interior, pdhg
from fastsolvers.relaxation.lifted import Lifted
from fastsolvers.relaxation.users import Shape
from fastsolvers.relaxation.whitened import WhitenedBudget
from fastsolvers.relaxation.whitened_pdhg import WhitenedPDHG

_INTERIOR_GAP = 1e-7
_PDHG_TOLERANCE = 1e-3
_STEPS_BETWEEN_CHECKS = 20
_USUAL_STEPS = 200  # large problems stop here, which is within about 0.01 dB
_MAX_STEPS = 5000
_SECONDS_FOR_MORE_STEPS = 1.0
_USUAL_CAPPED_STEPS, _SECONDS_FOR_CAPPED_STEPS = 600, 3.0
_CAPPED_STEP_FACTOR = 2.5  # the time of a step under caps, over that of one without
_FEWEST_USEFUL_STEPS = 4
_MAX_STEPS_WORTH_OF_POOLING = 40
# Up to this size the bound is the relaxation's value, which other solvers can confirm.
_MOST_ANTENNAS_RELAXED_IN_FULL = 400
_KEPT_SHARE = 0.7  # of the users, each time that there is no time for so many


class Outcome(NamedTuple):
    bound: float  # a linear SNR
    timed_out: bool
    powers: Callable[[], FloatArray] | None  # gives the diagonal of the last W, to any scale


class _Step(NamedTuple):
    """A solver's state after one step. A certificate costs an eigenvalue, so few steps get one."""

    certify: Callable[[], float]
    powers: Callable[[], FloatArray]
    should_certify: bool


class _Stage(NamedTuple):
    seconds: float
    steps: Callable[[], Iterator[_Step]]


@dataclass(frozen=True)
class PlannedBound:
    """The lowest bound that about `seconds` can prove.

    The work is planned from the sizes and not from the clock, so that the bound can be repeated.
    """

    lifted: Lifted
    seconds: float

    def cost(self) -> float:
        """Roughly the seconds that `run` takes."""
        return sum(stage.seconds for stage in self._plan())

    def run(self, deadline: float, enough: float = 0.0) -> Outcome:
        """Work until the plan ends, the deadline comes, or the bound is down to `enough`."""
        best = self.lifted.snr_unit * (1 + 1e-12)  # the weakest user, alone on all antennas
        if self.lifted.budget.n_antennas > _MOST_ANTENNAS_RELAXED_IN_FULL:
            best = min(best, self.lifted.single_user_bound())
        powers = None
        for stage in self._plan():
            step = None
            before = perf_counter()
            if before > deadline:
                return Outcome(best, True, powers)
            for done, step in enumerate(stage.steps()):
                report_progress("steps of the relaxation", done)
                powers = step.powers
                timed_out = 2 * perf_counter() - before > deadline  # the next step would be late
                if step.should_certify or timed_out:
                    best = min(best, step.certify())
                if timed_out or best <= enough:
                    return Outcome(best, timed_out, powers)
                before = perf_counter()
            if step is not None and not step.should_certify:
                best = min(best, step.certify())
        return Outcome(best, False, powers)

    def _plan(self) -> list[_Stage]:
        """Where there is no time for all users, a bound for the weakest ones is valid too."""
        users = len(self.lifted.shares)
        while users:
            if plan := self._plan_for(users):
                return plan
            users = int(_KEPT_SHARE * users)
        return []

    def _plan_for(self, users: int) -> list[_Stage]:
        budget, shape = self.lifted.budget, (users, *self.lifted.rows.shape[1:])
        weakest = partial(self.lifted.weakest, users)
        if isinstance(budget, WhitenedBudget):
            return self._plan_under_caps(weakest, shape, budget)
        exact = interior.seconds(shape, budget.blocks)
        if not budget.selects and interior.suits(shape, budget.blocks) and exact <= self.seconds:
            return [_Stage(exact, lambda: _interior_steps(weakest()))]
        step, plan = pdhg.step_seconds(shape), []
        # One budget for all antennas is looser, but its size is M however large N is.
        whole = budget.pooled().blocks
        pooled = interior.seconds(shape, whole)
        most = min(self.seconds, _MAX_STEPS_WORTH_OF_POOLING * step)
        if interior.suits(shape, whole) and pooled <= most:
            plan.append(_Stage(pooled, lambda: _interior_steps(weakest().pooled())))
        wanted = np.clip(_SECONDS_FOR_MORE_STEPS / step, _USUAL_STEPS, _MAX_STEPS)
        setup = pdhg.setup_seconds(shape)
        affordable = (self.seconds - setup - sum(stage.seconds for stage in plan)) / step
        steps = int(min(wanted, affordable))
        if steps >= _FEWEST_USEFUL_STEPS:
            seconds = setup + min(steps, _USUAL_STEPS) * step
            plan.append(_Stage(seconds, lambda: _pdhg_steps(weakest(), steps)))
        return plan

    def _plan_under_caps(
        self, weakest: Callable[[], Lifted], shape: Shape, budget: WhitenedBudget
    ) -> list[_Stage]:
        """First without the limit on active units, which is exact, and then with it."""
        terms = (shape[0] * shape[1] + len(budget.L), 1, shape[2])
        whole, plan = Partition.whole(shape[2]), []
        if interior.suits(terms, whole) and interior.seconds(terms, whole) <= self.seconds:
            plan.append(_Stage(interior.seconds(terms, whole), lambda: _capped_interior(weakest())))
            if not budget.selects:
                return plan
        step = _CAPPED_STEP_FACTOR * pdhg.step_seconds(terms)
        wanted = np.clip(_SECONDS_FOR_CAPPED_STEPS / step, _USUAL_CAPPED_STEPS, 2 * _MAX_STEPS)
        steps = int(min(wanted, (self.seconds - sum(stage.seconds for stage in plan)) / step))
        if steps >= _FEWEST_USEFUL_STEPS:
            seconds = min(steps, _USUAL_CAPPED_STEPS) * step
            plan.append(_Stage(seconds, lambda: _capped_pdhg(weakest(), budget, steps)))
        return plan


def _capped_interior(lifted: Lifted) -> Iterator[_Step]:
    budget, shares = lifted.budget, lifted.shares / lifted.shares.max()
    for point in interior.iterates(
        lifted.rows, shares, budget.blocks, _INTERIOR_GAP, budget.limit_rows
    ):
        yield _Step(partial(lifted.certify, point.y, point.d), point.diagonal, should_certify=False)


def _capped_pdhg(lifted: Lifted, budget: WhitenedBudget, steps: int) -> Iterator[_Step]:
    solver = WhitenedPDHG(lifted.users, lifted.shares, budget)
    while solver.steps < steps:
        solver.step()
        state, should_check = solver.latest, solver.steps % _STEPS_BETWEEN_CHECKS == 0
        certify = cache(partial(lifted.certify, state.y, state.d, solver.Z))
        yield _Step(certify, partial(_diagonal, state.V), should_check)
        if (
            should_check
            and certify() <= (1 + _PDHG_TOLERANCE) * lifted.snr_unit * solver.estimate()
        ):
            return


def _interior_steps(lifted: Lifted) -> Iterator[_Step]:
    """The solver wants limits of 1, so the problem is scaled, and its multipliers scaled back."""
    blocks, limits = lifted.budget.blocks, lifted.budget.limits
    amplitudes = np.sqrt(limits)[blocks.labels]
    rows = lifted.rows * amplitudes
    norms = np.linalg.norm(rows, axis=(1, 2))
    rows /= norms[:, None, None]
    shares = lifted.shares / norms**2

    def powers(point: interior.Iterate) -> FloatArray:
        return point.diagonal() * amplitudes**2

    for point in interior.iterates(rows, shares / shares.max(), blocks, _INTERIOR_GAP):
        d = None if blocks.is_whole else point.d / limits
        certify = partial(lifted.certify, point.y / norms**2, d)
        yield _Step(certify, partial(powers, point), should_certify=False)


def _pdhg_steps(lifted: Lifted, steps: int) -> Iterator[_Step]:
    solver = pdhg.PDHG(lifted.users, lifted.shares, lifted.budget, _PDHG_TOLERANCE)
    while solver.steps < steps:
        solver.step()
        W, y, Z = solver.latest
        should_check = solver.steps % _STEPS_BETWEEN_CHECKS == 0
        yield _Step(partial(lifted.certify, y, solver.d, Z), partial(_diagonal, W), should_check)
        if should_check and solver.residuals().largest <= _PDHG_TOLERANCE:
            return


def _diagonal(W: ComplexArray) -> FloatArray:
    return np.diag(W).real.astype(np.float64)
