"""`solve --target-snr`: the least power, the fewest antennas or the most users at a target."""

from dataclasses import replace

import numpy as np

import fastsolvers
from comparison.commands.flag_sets import spelled
from comparison.commands.solve_run import MethodChoice, timed
from comparison.posing import ProblemSettings
from comparison.posing.building import meet_target
from comparison.solutions import SavedSolution
from fastsolvers import Problem
from fastsolvers.core import to_db


def refuse_beside_target(**flags: object) -> None:
    for flag, value in flags.items():
        if value:
            raise ValueError(
                f"{spelled(flag)} is for the highest SNR within the budget, not for "
                "--target-snr; leave one of the two out"
            )


def solve_for_target(
    settings: ProblemSettings, problem: Problem, choice: MethodChoice
) -> tuple[Problem, SavedSolution]:
    """The answer, and the problem that it is for. Raises `TargetNotMet`.

    Where no budget was given, that problem's budget is the power that the answer needs.
    """
    # A user's method loses its bound, since its word would prove a target impossible.
    method = choice.ready_for(problem, keeps_own_bound=False)
    # With no method, sizing runs the same one, but looks again thoroughly after a near miss.
    is_default = choice.name == "direct" and not choice.options
    try:
        found = timed(
            lambda: meet_target(settings, problem, None if is_default else method, choice.seed)
        )
    except fastsolvers.TargetNotMet as error:
        if not settings.budgets:
            ample = problem.power.block_limits(problem.n_antennas)[0]
            error.args = (f"{error}. No budget was given, so a power of {ample:.3g} was allowed",)
        raise
    if len(found.served) == 0:
        shortfall_db = -to_db(float(np.max(found.user_snr / np.asarray(settings.target_snr))))
        raise fastsolvers.SolverFailure(
            f"no user reaches the target: the nearest is {shortfall_db:.2f} dB short. "
            "Lower the target, or allow more power"
        )
    if not settings.budgets:
        problem = problem.replace(power=problem.power.times(found.details["power_share"]))
        found = replace(found, details=found.details | {"power_share": problem.power.load(found.w)})
    return problem, SavedSolution.of(found)
