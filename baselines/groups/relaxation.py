"""The relaxation of Karipidis, Sidiropoulos and Luo: one matrix a group, and an SINR search."""

import math
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import null_space

from baselines.groups.dual import Answer, GroupDual
from baselines.groups.randomization import best_group_candidate
from baselines.modelling import Run, run_model
from baselines.sdr.backends import Backends
from baselines.sdr.relaxation import Relaxed
from fastsolvers import Problem
from fastsolvers.core import ComplexArray, FloatArray, report_progress, starting_point
from fastsolvers.relaxation import GroupLifted

_CLARABEL_UP_TO = 12
_SCS_SELECTING = {"eps_abs": 1e-3, "eps_rel": 1e-3, "max_iters": 1500}
_SCS_FINAL = {"eps_abs": 1e-5, "eps_rel": 1e-5, "max_iters": 5000}
_TOLERANCE = 2e-4
_MAX_TARGETS = 20
_HUGE_SNR = 1e6  # of the weakest user, served alone: a solver cannot tell less noise from zero
_HIGH_SINR = 1e4  # nor, under such a budget, less interference


class Optimum(NamedTuple):
    W: ComplexArray
    bound: float  # certified


class GroupRelaxation:
    """One problem's relaxation. Every user must hear some antenna.

    Under a huge budget the solver is given more noise than there is. Its matrices and multipliers
    are still judged by the true noise. Selection may ask for a lower `trace` than the budget's.
    """

    def __init__(
        self,
        problem: Problem,
        solver: str | None,
        backends: Backends,
        options: dict[str, Any] | None = None,
        *,
        trace: float | None = None,
    ) -> None:
        self._lifted = lifted = GroupLifted.of(problem)
        self.budget = replace(lifted.budget, trace=trace or lifted.budget.trace)
        start = starting_point(problem, 0)
        self._noise_factor = _noise_factor(lifted, problem.min_snr(start))
        self._posed = replace(
            lifted,
            budget=self.budget,
            noise=lifted.noise * self._noise_factor,
            single_user_bound=lifted.single_user_bound / self._noise_factor,
        )
        self._first = solver or ("CLARABEL" if problem.n_antennas <= _CLARABEL_UP_TO else "SCS")
        self._backends = backends
        self._options = options or {}
        self._models: dict[tuple[str, bool], GroupDual] = {}
        reached = problem.min_snr(start / math.sqrt(self._noise_factor))
        self._target = reached or self._posed.single_user_bound

    def solve(self, penalty: FloatArray | None = None) -> ComplexArray:
        """Σ_g |W_g| under a units × units penalty. The target follows the last SINR reached."""
        W = self._solve_at(self._target, penalty).W
        reached = max(_weakest_sinr(W, self._posed), self._target / 16)
        self._target = math.sqrt(self._target * reached)
        return np.abs(W).sum(axis=0).astype(np.complex128)

    def plain(self) -> Relaxed:
        lifted = self._lifted
        answers = [self.optimum().W]
        if self._noise_factor > 1:  # interference that was below the solver's noise may now matter
            answers.append(_zero_forced(answers[0], lifted))
        W = max(answers, key=partial(_weakest_sinr, lifted=lifted))
        return Relaxed(W, _weakest_sinr(W, lifted), partial(best_group_candidate, W, lifted))

    def optimum(self) -> Optimum:
        """Search for the best SINR by secant steps, and bisect when a step leaves the bracket."""
        low = 0.0
        high = posed_bound = self._posed.single_user_bound
        bound = self._lifted.single_user_bound
        target = min(self._target, high)
        reached_so_far: list[tuple[float, ComplexArray]] = []
        previous = None
        for done in range(_MAX_TARGETS):
            report_progress("targets of the relaxation", done)
            found = self._solve_at(target, None)
            posed_bound = min(posed_bound, self._posed.certify(target, found.y, found.d, found.Z))
            if self._noise_factor > 1:  # where only interference limits the SINR, power is free
                for d in (found.d, 0 * found.d):
                    bound = min(bound, self._lifted.certify(target, found.y, d, found.Z))
            else:
                bound = posed_bound
            reached = _weakest_sinr(found.W, self._posed)
            reached_so_far.append((reached, found.W))
            if found.margin >= 1:
                low, high = target, min(high, posed_bound)
            else:
                high = min(target, posed_bound)
            low = max(low, min(reached, high))
            if (
                posed_bound <= low * (1 + _TOLERANCE)
                or abs(found.margin - 1) <= _TOLERANCE / 2
                or (done and high <= low * (1 + _TOLERANCE / 10))
            ):
                break
            present = (target, found.margin)
            guess = high if previous is None else _secant(previous, present, high)
            if not low < guess <= high or guess == target:
                guess = math.sqrt(low * high) if low > 1e-3 * high else high / 30
            target = guess
            previous = present
        return Optimum(max(reached_so_far, key=lambda each: each[0])[1], bound)

    def _solve_at(self, target: float, penalty: FloatArray | None) -> Answer:
        def solve_on(solver: str) -> tuple[Answer, Run]:
            key = solver, penalty is not None
            warm_start = key in self._models and solver == "SCS"
            if key not in self._models:
                self._models[key] = GroupDual(self._posed, penalised=penalty is not None)
            model = self._models[key]
            options: dict[str, Any] = {}
            if solver == "SCS":
                options |= _SCS_FINAL if penalty is None else _SCS_SELECTING
            if solver == self._first:
                options |= self._options
            model.pose(target, penalty)
            run = run_model(model.problem, solver, warm_start, options)
            return model.answer(), run

        users, n = self._lifted.rows.shape
        return self._backends.run(self._first, n, users * self._lifted.n_groups, solve_on)


def _noise_factor(lifted: GroupLifted, zero_forcing_sinr: float) -> float:
    """How many times the true noise the solver is given."""
    snr = lifted.single_user_bound * lifted.demands.max()
    if snr <= _HUGE_SNR:
        return 1.0
    can_null_interference = zero_forcing_sinr * lifted.demands.max() > _HIGH_SINR
    return snr / (_HIGH_SINR if can_null_interference else _HUGE_SNR)


def _weakest_sinr(W: ComplexArray, lifted: GroupLifted) -> float:
    gains = np.maximum(((lifted.rows @ W) * lifted.rows.conj()).real.sum(axis=2), 0)
    signal = (gains * lifted.membership).sum(axis=0)
    interference = (gains * ~lifted.membership).sum(axis=0)
    return float(np.min(signal / lifted.demands / (interference + lifted.noise)))


def _zero_forced(W: ComplexArray, lifted: GroupLifted) -> ComplexArray:
    """Each group's matrix projected away from the other groups' users, and scaled to the budget."""
    bases = [null_space(lifted.rows[~members]) for members in lifted.membership]
    projectors = np.array([basis @ basis.conj().T for basis in bases])
    projected = projectors @ W @ projectors
    load = lifted.budget.loads(projected.sum(axis=0)).max()
    return projected / load if load > 0 else W


def _secant(previous: tuple[float, float], present: tuple[float, float], default: float) -> float:
    """From two targets and their margins, the target with a margin of 1.

    The margin is nearly linear in 1 / target.
    """
    (old_target, old_margin), (target, margin) = previous, present
    if margin == old_margin:
        return default
    inverse = 1 / target - (margin - 1) * (1 / target - 1 / old_target) / (margin - old_margin)
    return 1 / inverse if inverse > 0 else math.inf
