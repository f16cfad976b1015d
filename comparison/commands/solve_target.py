"""`solve --target-snr`: the least power, or the fewest antennas, that meet a target."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
import typer

import fastsolvers
from comparison.channels import Channels
from comparison.channels.lists.quantities import quantity_file
from comparison.channels.problems import parse_targets
from comparison.commands.flag_sets import FlagSet, option, spelled
from comparison.commands.problem_options import ProblemOptions
from comparison.commands.solve_run import MethodChoice, timed
from comparison.solutions import SavedSolution
from fastsolvers import Problem
from fastsolvers.core import FloatArray

# With no budget, the search may use so many times what the neediest link would need alone.
_AMPLE_FACTOR = 1e9


@dataclass(frozen=True, kw_only=True)
class TargetOptions(FlagSet):
    help_group = "Problem"

    target_snr: Annotated[
        str | None,
        option(
            "--target-snr",
            "SNR",
            "Find the least power that gives every user this SNR or SINR: 10dB, a list with one "
            "for each user, or FILE[:VARIABLE][:dB]. The budget may be left out. Exits 1 if no "
            "beamformer is found.",
        ),
    ] = None
    fewest_antennas: Annotated[
        bool,
        option(
            "--fewest-antennas",
            None,
            "With --target-snr: first find the fewest antennas, at most K, that meet it within the "
            "budget. With --active-sites it counts sites.",
        ),
    ] = False

    def __post_init__(self) -> None:
        if self.fewest_antennas and self.target_snr is None:
            raise ValueError("--fewest-antennas needs a target to meet, such as --target-snr 10dB")

    def refuse_beside_target(self, **flags: object) -> None:
        for flag, value in flags.items():
            if value and self.target_snr is not None:
                raise ValueError(
                    f"{spelled(flag)} is for the highest SNR within the budget, not for "
                    "--target-snr; leave one of the two out"
                )

    def decibels(self, channels: Channels) -> FloatArray:
        assert self.target_snr is not None
        target_db = parse_targets(self.target_snr, channels)
        if "db" not in self.target_snr.lower() and not quantity_file(self.target_snr):
            typer.echo(
                "Warning: --target-snr has no unit, so it is linear; write 10dB for dB", err=True
            )
        return target_db


def meet_target(
    target: TargetOptions, posing: ProblemOptions, channels: Channels, choice: MethodChoice
) -> tuple[Problem, SavedSolution]:
    """The answer, and the problem that it is for. Raises `TargetNotMet`.

    Where no budget was given, that problem's budget is the power that the answer needs.
    """
    target_db = target.decibels(channels)
    settings = {"target_snr_db": target_db, "fewest_antennas": target.fewest_antennas}
    if posing.budget is not None:
        problem = posing.pose(channels)
        return problem, replace(_sized(problem, target_db, target, choice), settings=settings)
    if target.fewest_antennas:
        raise ValueError(
            "--fewest-antennas needs a budget, since more power makes up for fewer antennas; "
            "give --sum-power, --antenna-power or --site-power"
        )
    ample = _ample_power(posing.with_power(1.0).pose(channels), target_db)
    try:
        found = _sized(posing.with_power(ample).pose(channels), target_db, target, choice)
    except fastsolvers.TargetNotMet as error:
        error.args = (f"{error}. No budget was given, so a power of {ample:.3g} was allowed",)
        raise
    problem = posing.with_power(ample * found.details["power_share"]).pose(channels)
    details = found.details | {"power_share": problem.power.load(found.w)}
    return problem, replace(found, details=details, settings=settings | {"budget_given": False})


def _ample_power(problem: Problem, target_db: FloatArray) -> float:
    link_gains = np.sum(np.abs(problem.channel) ** 2, axis=(2, 3))
    needs = 10 ** (target_db / 10) / link_gains.min(axis=1)
    return float(_AMPLE_FACTOR * problem.n_subcarriers * needs.max())


def _sized(
    problem: Problem, target_db: FloatArray, target: TargetOptions, choice: MethodChoice
) -> SavedSolution:
    # A user's method loses its bound, since its word would prove a target impossible.
    method = choice.ready_for(problem, keeps_own_bound=False)
    # With no method, sizing runs the same one, but looks again thoroughly after a near miss.
    is_default = choice.name == "direct" and not choice.options
    size = fastsolvers.fewest_antennas if target.fewest_antennas else fastsolvers.least_power
    found = timed(lambda: size(problem, target_db, None if is_default else method, choice.seed))
    return SavedSolution.of(found)
