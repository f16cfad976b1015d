"""The problem's types, and the helpers that every solver shares. Nothing here loads numba.

`baselines` and `comparison` take their helpers from here. Only `fastsolvers.__all__` is public.
"""

from fastsolvers.core.arrays import (
    ComplexArray,
    FloatArray,
    IntArray,
    SingleArray,
    antenna_sizes,
    beamformer,
    beamformers,
    frozen,
    method_like,
    nine_digits,
    numeric,
    one_each,
    positive_number,
    real_values,
    solver_like,
    subsolver_like,
    whole_number,
)
from fastsolvers.core.coverage import smallest_cover, why_no_signal
from fastsolvers.core.effort import takes_start, total_effort
from fastsolvers.core.group_certificate import GroupLifted
from fastsolvers.core.group_subproblem import GroupSubproblem
from fastsolvers.core.grouping import (
    check_size,
    checked_start,
    one_group_as_column,
    refuse_several_groups,
)
from fastsolvers.core.power import PerAntennaPower, Power, SumPower, fill_budget
from fastsolvers.core.problem import Problem, derived, embedded, normalized, restricted, ungrouped
from fastsolvers.core.progress import report_progress, watch_progress
from fastsolvers.core.solution import BUDGET_SLACK, Solution, SolverFailure, Stage, to_db
from fastsolvers.core.starts import ZeroForcing, starting_point
from fastsolvers.core.subproblem import Subproblem, SubproblemResult, Subsolver, certify, linearize

__all__ = [
    "BUDGET_SLACK",
    "ComplexArray",
    "FloatArray",
    "GroupLifted",
    "GroupSubproblem",
    "IntArray",
    "PerAntennaPower",
    "Power",
    "Problem",
    "SingleArray",
    "Solution",
    "SolverFailure",
    "Stage",
    "Subproblem",
    "SubproblemResult",
    "Subsolver",
    "SumPower",
    "ZeroForcing",
    "antenna_sizes",
    "beamformer",
    "beamformers",
    "certify",
    "check_size",
    "checked_start",
    "derived",
    "embedded",
    "fill_budget",
    "frozen",
    "linearize",
    "method_like",
    "nine_digits",
    "normalized",
    "numeric",
    "one_each",
    "one_group_as_column",
    "positive_number",
    "real_values",
    "refuse_several_groups",
    "report_progress",
    "restricted",
    "smallest_cover",
    "solver_like",
    "starting_point",
    "subsolver_like",
    "takes_start",
    "to_db",
    "total_effort",
    "ungrouped",
    "watch_progress",
    "whole_number",
    "why_no_signal",
]
