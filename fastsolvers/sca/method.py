"""Successive convex approximation with a rule that selects the antennas."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from fastsolvers.core import (
    Problem,
    Solution,
    Stage,
    Subsolver,
    checked_start,
    embedded,
    fill_budget,
    normalized,
    one_group_as_column,
    positive_number,
    refuse_several_groups,
    restricted,
    solver_like,
    starting_point,
    subsolver_like,
    whole_number,
)
from fastsolvers.sca.descent import Descents
from fastsolvers.sca.selection.bisection import Bisection
from fastsolvers.sca.selection.choice import Choice, SelectionRule
from fastsolvers.sca.subsolvers.mirror_prox import MirrorProx


@dataclass(frozen=True)
class SCA:
    """The method of arXiv 2003.02240: select antennas with a penalty, then re-solve without it.

    A descent stops when a step gains less than `tol` (relative), or after `max_steps` while
    selecting and `max_final_steps` in the last re-solve. §VI allows 15 for both. The last
    re-solve uses `final_subsolver` if one is given: the paper always ends with mirror-prox.
    """

    subsolver: Subsolver = field(default_factory=MirrorProx)
    selection: SelectionRule = field(default_factory=Bisection)
    max_steps: int = 15
    max_final_steps: int = 200
    tol: float = 1e-4
    final_subsolver: Subsolver | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        subsolver_like("subsolver", self.subsolver)
        if self.final_subsolver is not None:
            subsolver_like("final_subsolver", self.final_subsolver)
        solver_like("selection", self.selection, "select")
        whole_number("max_steps", self.max_steps)
        whole_number("max_final_steps", self.max_final_steps)
        positive_number("tol", self.tol)

    def check_size(self, problem: Problem) -> None:
        """Raise ValueError for several groups, unless each subsolver `serves_groups`."""
        for subsolver in (self.subsolver, self.final_subsolver):
            if subsolver is not None and not getattr(subsolver, "serves_groups", False):
                refuse_several_groups(problem, f"SCA on {type(subsolver).__name__}")

    @one_group_as_column
    def solve(self, problem: Problem, seed: int = 0, start: ArrayLike | None = None) -> Solution:
        """Solve from the seed's starting point, or from `start` projected onto the budget."""
        self.check_size(problem)
        scaled, n = normalized(problem), problem.n_antennas
        first = starting_point(problem, seed)
        if start is not None:
            first = problem.power.project(checked_start(start, problem))
        descents = Descents(self.subsolver, self.max_steps, self.tol)
        choice = Choice(np.arange(n), first, steps=0, met_k=True)
        if problem.rf_chains < n:
            choice = self.selection.select(scaled, descents, first)

        chosen = restricted(scaled, choice.antennas)
        w = fill_budget(chosen.power, choice.w[choice.antennas])
        if chosen.n_groups > 1 and problem.rf_chains < n:  # cutting antennas spoils the nulls
            w = max(w, starting_point(chosen, seed), key=chosen.min_snr)
        if chosen.min_snr(w) == 0:  # SCA can never reach a user who receives nothing
            w = starting_point(chosen, seed)
        if self.final_subsolver is not None:
            descents.subsolver = self.final_subsolver
        w, status = descents.descend(chosen, w, 0.0, self.max_final_steps)
        gain = 1.0 if scaled is problem else problem.mean_gain
        return Solution.from_beamformer(
            problem,
            embedded(fill_budget(chosen.power, w), choice.antennas, n),
            status,
            history=tuple(
                Stage(stage.penalty * gain, tuple(gain * c for c in stage.costs), stage.active)
                for stage in descents.history
            ),
            iterations=descents.iterations,
            bisection_steps=choice.steps,
            met_k=choice.met_k,
            modelling_seconds=descents.modelling_seconds,
            solve_seconds=descents.solve_seconds,
            details={
                "subproblems": descents.subproblems,
                "uncertified_subproblems": descents.uncertified,
            },
        )
