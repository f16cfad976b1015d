"""Successive convex approximation with a rule that selects the antennas."""

from dataclasses import dataclass, field

import numpy as np

from fastsolvers.core import (
    ANY_CAPS,
    BASIC_FEATURES,
    ComplexArray,
    Features,
    Problem,
    Solution,
    Stage,
    Subsolver,
    WarmStartMethod,
    embedded,
    fill_budget,
    fill_limits,
    normalized,
    positive_number,
    restricted,
    solver_like,
    start_within_caps,
    starting_point,
    subsolver_like,
    whole_number,
    with_enough_budget,
)
from fastsolvers.sca.approximation import approximation_of
from fastsolvers.sca.descent import Descents
from fastsolvers.sca.selection.bisection import Bisection
from fastsolvers.sca.selection.choice import Choice, SelectionRule
from fastsolvers.sca.serving import how_to_declare, served_by_subsolver
from fastsolvers.sca.subsolvers.mirror_prox import MirrorProx


@dataclass(frozen=True)
class SCA(WarmStartMethod):
    """The method of arXiv 2003.02240: select antennas with a penalty, then re-solve without it.

    A descent lowers λ Σ_u ‖w_u‖ − min_m SNR_m(w) within the budget, where a unit u is an antenna or
    a whole site. Each step replaces every SNR by its tangent, and solves that convex subproblem.
    The rule `selection` searches for a λ that leaves K units. SCA serves what its subsolvers do.

    Parameters
    ----------
    subsolver : Subsolver
        Solves each convex subproblem. By default `MirrorProx()`. `PrimalDual()` is faster, and
        `baselines.Conic()` also serves several groups, a band and caps.
    selection : Bisection, Rescaled or Continuation
        The search for λ. By default the paper's, `Bisection()`.
    max_steps : int
        The most steps of one descent while selecting. §VI allows 15.
    max_final_steps : int
        The most steps of the last descent, on the chosen antennas. §VI allows 15 here too.
    tol : float
        A descent stops when a step gains less than this, relative to the cost.
    final_subsolver : Subsolver, optional
        Another subsolver for the last descent. The paper always ends with mirror-prox.

    Raises
    ------
    ValueError
        If a subsolver has no `solve`, the rule has no `select`, or a number is not positive.

    Examples
    --------
    >>> from fastsolvers import Feature, PrimalDual, Rescaled
    >>> method = SCA(PrimalDual(), Rescaled())
    >>> Feature.WHOLE_SITES in method.serves, Feature.GROUPS in method.serves
    (True, False)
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

    @property
    def serves(self) -> Features:
        """What all of its subsolvers serve."""
        return (BASIC_FEATURES | ANY_CAPS).intersection(*map(served_by_subsolver, self._subsolvers))

    @property
    def display_name(self) -> str:
        """How a refusal names the method."""
        return "SCA on " + " and ".join(type(each).__name__ for each in self._subsolvers)

    @property
    def refusal_advice(self) -> str | None:
        """What a refusal adds, where a subsolver declares nothing."""
        return next(filter(None, map(how_to_declare, self._subsolvers)), None)

    def check_limits(self, problem: Problem) -> None:
        """Raise ValueError if the subsolver has a `check_limits` that refuses the problem."""
        if hasattr(self.subsolver, "check_limits"):
            self.subsolver.check_limits(problem)

    @property
    def _subsolvers(self) -> list[Subsolver]:
        return [each for each in (self.subsolver, self.final_subsolver) if each is not None]

    def _solve(self, problem: Problem, seed: int, start: ComplexArray | None) -> Solution:
        scaled = with_enough_budget(normalized(problem))
        first = starting_point(problem, seed) if start is None else problem.power.project(start)
        first = first if start is None else start_within_caps(problem, first)
        descents = Descents(self.subsolver, self.max_steps, self.tol)
        choice = Choice(np.arange(problem.n_antennas), first, steps=0, met_k=True)
        if problem.selects:
            choice = self.selection.select(scaled, descents, first)

        chosen = with_enough_budget(restricted(scaled, choice.antennas))
        w = start_within_caps(chosen, fill_budget(chosen.power, choice.w[choice.antennas]))
        if problem.selects:
            w = approximation_of(chosen).start_after_selection(w, seed)
        if chosen.min_snr(w) == 0:  # SCA can never reach a user who receives nothing
            w = starting_point(chosen, seed)
        if self.final_subsolver is not None:
            descents.subsolver = self.final_subsolver
        w, status = descents.descend(chosen, w, 0.0, self.max_final_steps)
        gain = 1.0 if problem.n_groups > 1 else problem.mean_gain
        return Solution.from_beamformer(
            problem,
            embedded(fill_limits(chosen, w), choice.antennas, problem.n_antennas),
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
