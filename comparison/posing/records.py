"""The settings of one problem as solution files and exports store them."""

from typing import Any

import numpy as np

from comparison.posing.settings import ProblemSettings
from fastsolvers import Problem

# Both kinds of file hold these in variables of their own, as indices and labels.
_LABELLED = ("groups", "sites")


def for_solution(
    settings: ProblemSettings, problem: Problem, axes: tuple[str, ...]
) -> dict[str, Any]:
    """Powers and noise are the linear values that were used, however they were given."""
    record = {name: value for name, value in settings.record().items() if name not in _LABELLED}
    limits = problem.power.block_limits(problem.n_antennas)
    record |= {
        "rf_chains": problem.rf_chains,
        f"{problem.power.kind}_power": limits if np.ptp(limits) else limits[0],
        "noise": problem.noise if np.ptp(problem.noise) else problem.noise[0],
    }
    if "served_users" in record:
        record["served_users"] = problem.n_served
    if len(axes) > 2:
        record["one_beam"] = settings.one_beam
    if record.pop("target_snr", None) is not None:
        record |= {"target_snr_db": settings.target_db, "fewest_antennas": settings.fewest_antennas}
    if not settings.budgets:
        record["budget_given"] = False
    return record


def for_export(
    settings: ProblemSettings, problem: Problem, axes: tuple[str, ...]
) -> dict[str, Any]:
    """Numbers that a script can use, each under the name of its setting."""
    in_other_variables = (*_LABELLED, "rf_chains", "protected", "protected_users")
    variables = {
        name: value
        for name, value in settings.given().items()
        if name not in (*in_other_variables, *settings.budgets[:1])
    }
    limits = problem.power.block_limits(problem.n_antennas)
    limits = limits if settings.budgets else np.full_like(limits, np.inf)
    variables |= {
        "K": problem.rf_chains,
        "budget": problem.power.kind,
        "power": limits[0] if problem.power.kind == "sum" else limits,
        "noise": problem.noise,
    }
    if "subcarriers" in axes:
        variables["one_beam"] = settings.one_beam
    return variables
