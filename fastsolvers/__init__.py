"""Hand-written solvers for max-min multicast beamforming with antenna selection."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fastsolvers.batch import Solutions, solve_batch
from fastsolvers.core import (
    Feature,
    PerAntennaPower,
    PerSitePower,
    PhaseShifters,
    Problem,
    ProtectedReceivers,
    Solution,
    SolverFailure,
    Stage,
    Subproblem,
    SubproblemResult,
    Subsolver,
    SumPower,
    Trace,
    linearize,
    record_trace,
    watch_progress,
)
from fastsolvers.method import Method, solve

if TYPE_CHECKING:
    from fastsolvers.direct import Direct
    from fastsolvers.dropping import Deflation, StrongestUsers
    from fastsolvers.proof import BranchAndBound
    from fastsolvers.relaxation import upper_bound
    from fastsolvers.sca import (
        MUSLA,
        SCA,
        Bisection,
        ConsensusADMM,
        Continuation,
        MirrorProx,
        PaperADMM,
        PaperMirrorProx,
        PrimalDual,
        Rescaled,
        Restarts,
        SelectThenSolve,
    )
    from fastsolvers.sizing import TargetNotMet, fewest_antennas, least_power, most_users

__all__ = [
    "MUSLA",
    "SCA",
    "Bisection",
    "BranchAndBound",
    "ConsensusADMM",
    "Continuation",
    "Deflation",
    "Direct",
    "Feature",
    "Method",
    "MirrorProx",
    "PaperADMM",
    "PaperMirrorProx",
    "PerAntennaPower",
    "PerSitePower",
    "PhaseShifters",
    "PrimalDual",
    "Problem",
    "ProtectedReceivers",
    "Rescaled",
    "Restarts",
    "SelectThenSolve",
    "Solution",
    "Solutions",
    "SolverFailure",
    "Stage",
    "StrongestUsers",
    "Subproblem",
    "SubproblemResult",
    "Subsolver",
    "SumPower",
    "TargetNotMet",
    "Trace",
    "fewest_antennas",
    "least_power",
    "linearize",
    "most_users",
    "record_trace",
    "solve",
    "solve_batch",
    "upper_bound",
    "watch_progress",
]

_HOMES = {
    "Direct": "direct",
    "BranchAndBound": "proof",
    "upper_bound": "relaxation",
    **dict.fromkeys(("TargetNotMet", "fewest_antennas", "least_power", "most_users"), "sizing"),
    **dict.fromkeys(("Deflation", "StrongestUsers"), "dropping"),
}


def __getattr__(name: str) -> Any:
    """Import a solver when asked for, since numba and SciPy each take half a second to load."""
    if name in __all__:
        return getattr(import_module(f"fastsolvers.{_HOMES.get(name, 'sca')}"), name)
    raise AttributeError(f"module 'fastsolvers' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
