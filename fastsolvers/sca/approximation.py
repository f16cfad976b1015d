"""The convex approximation that SCA solves at each step, for one group and for several."""

from dataclasses import dataclass

import numpy as np

from fastsolvers.core import (
    ComplexArray,
    GroupSubproblem,
    Problem,
    Subproblem,
    linearize,
    starting_point,
)

_HALVINGS = 8
# An SINR or an SNR below these shares of the penalty term counts as zero. The groups' subproblem is
# relative to the SINR, so it cannot follow it down. Over a band, one subcarrier reaches zero long
# before the others, and a conic solver fails on rows so far apart.
_GROUPS_COLLAPSED = 1e-3
_BAND_COLLAPSED = 1e-8


def penalty_norm(problem: Problem, w: ComplexArray) -> float:
    """What λ multiplies: the sum of the units' norms, which for antennas is ‖w‖₁."""
    return float(problem.units.norms(w).sum())


def penalised_cost(problem: Problem, w: ComplexArray, penalty: float) -> float:
    """What SCA lowers."""
    return penalty * penalty_norm(problem, w) - problem.min_snr(w)


@dataclass(frozen=True)
class Approximation:
    """Each SNR is replaced by its tangent. That is a lower bound, so a whole step is safe."""

    problem: Problem

    def subproblem(self, w: ComplexArray, penalty: float) -> Subproblem | GroupSubproblem:
        return linearize(self.problem, w, penalty)

    def line_search(self, w: ComplexArray, found: ComplexArray, penalty: float) -> ComplexArray:
        """Where the step from w to the subproblem's answer ends."""
        return found

    def has_collapsed(self, w: ComplexArray, penalty_term: float) -> bool:
        """Tell whether the SNR is so far below the penalty that w should be set to zero."""
        problem = self.problem
        return problem.n_subcarriers > 1 and problem.min_snr(w) < _BAND_COLLAPSED * penalty_term

    def first_penalty(self, start: ComplexArray) -> float:
        """About the norm of the weakest users' gradient on one unit, at a random start."""
        problem = self.problem
        links = problem.n_users * problem.n_subcarriers
        weakest = np.min(np.mean(np.sum(np.abs(problem.channel) ** 2, axis=2), axis=2))
        antennas_a_unit = problem.n_antennas / problem.units.count
        on_one_antenna = 2 * weakest * np.linalg.norm(start) / np.sqrt(links * problem.n_columns)
        return float(on_one_antenna * np.sqrt(antennas_a_unit))

    def start_after_selection(self, w: ComplexArray, seed: int) -> ComplexArray:
        """Where the last descent starts, given what is left of w on the chosen antennas."""
        return w


class GroupApproximation(Approximation):
    """Each SINR is replaced by a cone. That is right only to first order, so a step may be cut."""

    def subproblem(self, w: ComplexArray, penalty: float) -> GroupSubproblem:
        return GroupSubproblem.about(self.problem, w, np.full(self.problem.units.count, penalty))

    def line_search(self, w: ComplexArray, found: ComplexArray, penalty: float) -> ComplexArray:
        before = penalised_cost(self.problem, w, penalty)
        for _ in range(_HALVINGS):
            if penalised_cost(self.problem, found, penalty) <= before:
                break
            found = (w + found) / 2
        return found

    def has_collapsed(self, w: ComplexArray, penalty_term: float) -> bool:
        return self.problem.min_snr(w) < _GROUPS_COLLAPSED * penalty_term

    def first_penalty(self, start: ComplexArray) -> float:
        return self.problem.min_snr(start) / penalty_norm(self.problem, start)

    def start_after_selection(self, w: ComplexArray, seed: int) -> ComplexArray:
        """Take w or a new zero-forcing start, whichever is better: cuts spoil w's nulls."""
        return max(w, starting_point(self.problem, seed), key=self.problem.min_snr)


def approximation_of(problem: Problem) -> Approximation:
    """Choose the approximation. This is the only place where SCA asks about groups."""
    return GroupApproximation(problem) if problem.n_groups > 1 else Approximation(problem)
