"""The usual ways to serve L of M users: drop some by a rule, and let any method serve the rest."""

from abc import abstractmethod
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastsolvers.core import (
    ComplexArray,
    DeclaredMethod,
    Feature,
    Features,
    FloatArray,
    IntArray,
    Partition,
    Problem,
    Scaled,
    Solution,
    check_method,
    method_like,
    method_name,
    on_users,
    record_trace,
    report_progress,
    served_by,
    takes_start,
    total_effort,
    watch_progress,
)
from fastsolvers.direct.method import Direct
from fastsolvers.method import Method

_BINDING = 1.02  # times the weakest SNR, which leaves room for a method's tolerance
_FULL = 0.99  # of a block's limit
_ONLY_FOR_ALL_USERS = {Feature.GROUPS, Feature.SUBCARRIERS, Feature.CAPS, Feature.CAPS_WITH_GROUPS}


@dataclass(frozen=True)
class _DroppingRule(DeclaredMethod):
    method: Method = field(default_factory=Direct)

    def __post_init__(self) -> None:
        method_like("method", self.method)

    @property
    def serves(self) -> Features:
        """A count of served users, with whatever `method` serves that can go with it."""
        return served_by(self.method) - _ONLY_FOR_ALL_USERS | {Feature.SERVED_USERS}

    @property
    def display_name(self) -> str:
        """How a refusal names the method."""
        return f"{type(self).__name__} with {method_name(self.method)}"

    def check_limits(self, problem: Problem) -> None:
        """Raise ValueError if `method` refuses a problem with L users."""
        if problem.n_served < problem.n_users:
            problem = on_users(problem, _strongest_first(problem)[: problem.n_served])
        check_method(self.method, problem)

    def _solve(self, problem: Problem, seed: int) -> Solution:
        if problem.n_served == problem.n_users:
            answers = [self.method.solve(problem, seed=seed)]
        else:
            answers = self._answers(problem, seed)
        best = max(reversed(answers), key=lambda answer: problem.min_snr(answer.w))
        status = getattr(best, "status", "finished")
        return Solution.from_beamformer(
            problem,
            best.w,
            "finished" if status == "optimal" else status,  # That proof was for one set of users.
            details={"solves": len(answers)},
            **total_effort(answers),
        )

    @abstractmethod
    def _answers(self, problem: Problem, seed: int) -> list[Any]:
        """The answers of `method` on each set of users that the rule tries."""

    def _solve_for(self, part: Problem, seed: int, start: ComplexArray | None = None) -> Any:
        warm = {"start": start} if start is not None and takes_start(self.method) else {}
        answer = self.method.solve(part, seed=seed, **warm)
        record_trace(part, answer.w, 0)
        return answer


@dataclass(frozen=True)
class StrongestUsers(_DroppingRule):
    """Drop the M − L users of least gain, and run `method` for the others.

    A user's gain is ‖H_m‖² over its noise, with each antenna weighted by its power limit.

    Parameters
    ----------
    method : Method
        By default `Direct()`. It need not serve a count of served users.

    Raises
    ------
    ValueError
        If `method` has no `solve(problem, seed)`.

    Examples
    --------
    >>> from fastsolvers import Problem, SumPower, solve
    >>> problem = Problem([[2, 0], [0, 1], [3, 0]], SumPower(1.0), served_users=2)
    >>> solve(problem, StrongestUsers()).served
    array([0, 2])
    """

    def _answers(self, problem: Problem, seed: int) -> list[Any]:
        users = np.sort(_strongest_first(problem)[: problem.n_served])
        return [self._solve_for(on_users(problem, users), seed)]


@dataclass(frozen=True)
class Deflation(_DroppingRule):
    """Run `method` for all users, drop the most binding one, and repeat until L are left.

    The most binding user has the largest Lagrange multiplier. The multipliers are fitted to the
    beamformer, so any method will do. Silent users are dropped first. The answer is the best of all
    the beamformers on the way.

    Parameters
    ----------
    method : Method
        By default `Direct()`. It need not serve a count of served users. If its `solve` takes a
        `start`, each solve starts from the one before.

    Raises
    ------
    ValueError
        If `method` has no `solve(problem, seed)`.

    Examples
    --------
    >>> from fastsolvers import Problem, SumPower, solve
    >>> problem = Problem([[2, 0], [0, 1], [3, 0]], SumPower(1.0), served_users=2)
    >>> solve(problem, Deflation()).served
    array([0, 2])
    """

    def _answers(self, problem: Problem, seed: int) -> list[Any]:
        users = np.flatnonzero(problem.hears.any(axis=1))
        rounds, answers, w = max(len(users) - problem.n_served, 0) + 1, [], None
        for done in range(rounds):
            report_progress("users dropped", done, rounds - 1)
            part = on_users(problem, users)
            with watch_progress(None):
                answers.append(self._solve_for(part, seed, w))
            w = Solution.from_beamformer(part, answers[-1].w).w
            users = np.delete(users, most_binding_user(part, w))
        return answers


def _strongest_first(problem: Problem) -> IntArray:
    return np.argsort(-Scaled.of(problem).norms, kind="stable")


def most_binding_user(problem: Problem, w: ComplexArray) -> int:
    """The user with the largest multiplier. Of users who receive nothing, that of least gain."""
    scaled, snr = Scaled.of(problem), problem.snr(w)
    binding = np.flatnonzero(snr <= _BINDING * snr.min())
    if snr.min() == 0 or len(binding) == 1:
        return int(binding[np.argmin(scaled.norms[binding])])
    return int(binding[np.argmax(_multipliers(scaled, binding, scaled.point(w)))])


def _multipliers(scaled: Scaled, users: IntArray, x: ComplexArray) -> FloatArray:
    """The λ ≥ 0, to any scale, for which Σ λ_m ∇ log SNR_m is most nearly normal to the budget."""
    from scipy.optimize import nnls  # here, since it is slow to load

    problem = scaled.problem
    rows, blocks = scaled.rows[users], problem.blocks
    signals = rows @ x
    gradients = np.einsum("mrn,mr->mn", rows.conj(), signals) * (x != 0)
    gradients /= np.sum(np.abs(signals) ** 2, axis=1, keepdims=True)
    if problem.weights is not None:  # Each weight has a fixed size.
        blocks = Partition.singletons(problem.n_antennas)
    powers = blocks.norms(x) ** 2
    is_full = powers >= _FULL * powers.max()
    outward = blocks.sums((gradients * x.conj()).real, axis=1) / np.where(is_full, powers, np.inf)
    tangents = gradients - outward[:, blocks.labels] * x
    # A last row asks for Σ λ = 1. Its weight changes only the scale of the answer.
    matrix = np.vstack([tangents.real.T, tangents.imag.T, np.ones(len(users))])
    target = np.append(np.zeros(len(matrix) - 1), 1.0)
    return nnls(matrix, target, maxiter=100 * len(users))[0]
