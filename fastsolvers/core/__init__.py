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
from fastsolvers.core.cap_rows import CapRows, budgets_of, most_power, receivers_of
from fastsolvers.core.caps import (
    NULL_DEPTH,
    Cap,
    ProtectedReceivers,
    null_rows,
    with_nulls,
    within_limits,
)
from fastsolvers.core.coverage import smallest_cover, why_no_signal
from fastsolvers.core.declared import (
    DeclaredMethod,
    WarmStartMethod,
    check_bound,
    check_method,
    checked_start,
)
from fastsolvers.core.effort import takes_start, total_effort
from fastsolvers.core.feasibility import (
    BUDGET_ROUNDING,
    BUDGET_SLACK,
    fill_limits,
    fixed_amplitudes,
)
from fastsolvers.core.features import (
    ANY_CAPS,
    BASIC_FEATURES,
    SITES,
    SUM_OR_ANTENNA_POWER,
    Feature,
    Features,
    method_name,
    require_served,
    served_by,
)
from fastsolvers.core.group_subproblem import GroupSubproblem
from fastsolvers.core.judge import Judgement, judge
from fastsolvers.core.nulls import null_verdict
from fastsolvers.core.partition import Partition
from fastsolvers.core.power import (
    Budget,
    PerAntennaPower,
    PerSitePower,
    Power,
    SumPower,
    fill_budget,
    penalised_support,
)
from fastsolvers.core.problem import Problem
from fastsolvers.core.progress import report_progress, watch_progress
from fastsolvers.core.rounding import rounded_at_best_rotation, with_free_weights
from fastsolvers.core.scaling import Scaled, normalized
from fastsolvers.core.solution import Solution, SolverFailure, Stage, to_db
from fastsolvers.core.starts import ZeroForcing, start_within_caps, starting_point
from fastsolvers.core.subclasses import overridden_member, require_known_objective
from fastsolvers.core.subproblem import Subproblem, SubproblemResult, Subsolver, certify, linearize
from fastsolvers.core.trace import Recorder, Trace, is_tracing, record_trace, recording
from fastsolvers.core.variations import (
    changed,
    derived,
    embedded,
    on_subcarrier,
    on_users,
    restricted,
    ungrouped,
    with_enough_budget,
    with_max_units,
)
from fastsolvers.core.weights import PhaseShifters, nearest_phasors

__all__ = [
    "ANY_CAPS",
    "BASIC_FEATURES",
    "BUDGET_ROUNDING",
    "BUDGET_SLACK",
    "NULL_DEPTH",
    "SITES",
    "SUM_OR_ANTENNA_POWER",
    "Budget",
    "Cap",
    "CapRows",
    "ComplexArray",
    "DeclaredMethod",
    "Feature",
    "Features",
    "FloatArray",
    "GroupSubproblem",
    "IntArray",
    "Judgement",
    "Partition",
    "PerAntennaPower",
    "PerSitePower",
    "PhaseShifters",
    "Power",
    "Problem",
    "ProtectedReceivers",
    "Recorder",
    "Scaled",
    "SingleArray",
    "Solution",
    "SolverFailure",
    "Stage",
    "Subproblem",
    "SubproblemResult",
    "Subsolver",
    "SumPower",
    "Trace",
    "WarmStartMethod",
    "ZeroForcing",
    "antenna_sizes",
    "beamformer",
    "beamformers",
    "budgets_of",
    "certify",
    "changed",
    "check_bound",
    "check_method",
    "checked_start",
    "derived",
    "embedded",
    "fill_budget",
    "fill_limits",
    "fixed_amplitudes",
    "frozen",
    "is_tracing",
    "judge",
    "linearize",
    "method_like",
    "method_name",
    "most_power",
    "nearest_phasors",
    "nine_digits",
    "normalized",
    "null_rows",
    "null_verdict",
    "numeric",
    "on_subcarrier",
    "on_users",
    "one_each",
    "overridden_member",
    "penalised_support",
    "positive_number",
    "real_values",
    "receivers_of",
    "record_trace",
    "recording",
    "report_progress",
    "require_known_objective",
    "require_served",
    "restricted",
    "rounded_at_best_rotation",
    "served_by",
    "smallest_cover",
    "solver_like",
    "start_within_caps",
    "starting_point",
    "subsolver_like",
    "takes_start",
    "to_db",
    "total_effort",
    "ungrouped",
    "watch_progress",
    "whole_number",
    "why_no_signal",
    "with_enough_budget",
    "with_free_weights",
    "with_max_units",
    "with_nulls",
    "within_limits",
]
