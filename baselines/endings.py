"""Why a conic solver stopped, from its raw result. CVXPY's status loses most of this."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from baselines.interrupts import SCS_INTERRUPTED, ecos_was_interrupted

_GUROBI_LIMITS = {7: "iterations", 8: "nodes", 9: "time", 16: "work", 17: "memory"}
_GUROBI_UNSTARTED, _GUROBI_OPTIMAL, _GUROBI_INTERRUPTED = 1, 2, 11
_COPT_LIMITS = {6: "nodes", 8: "time", 11: "iterations"}
_COPT_UNSTARTED, _COPT_INTERRUPTED = 0, 10
_ECOS_INTERRUPTED = -4
_SCIP_LIMITS = {"timelimit": "time", "nodelimit": "nodes", "memlimit": "memory"}


@dataclass(frozen=True)
class Ending:
    """How a solve ended.

    Attributes
    ----------
    interrupted : bool
        The solver caught Ctrl-C.
    limit : str or None
        The limit that it reached, such as "iterations" or "time".
    cause : str or None
        Its own words, in case it has failed.
    """

    interrupted: bool = False
    limit: str | None = None
    cause: str | None = None


def ending_of(solver: str, result: Any) -> Ending:
    """Read the result of CVXPY's `solve_via_data`. One of an unknown form tells nothing."""
    with suppress(AttributeError, KeyError, TypeError):
        return _READERS[solver](result)
    return Ending()


def _scs(result: Any) -> Ending:
    info = result["info"]
    limit = "time" if "time_limit" in info["status"] else "iterations"
    return Ending(
        interrupted=info["status_val"] == SCS_INTERRUPTED,
        limit=limit if "reached" in info["status"] else None,
        cause=info["status"],
    )


def _clarabel(result: Any) -> Ending:
    return Ending(cause=str(result.status))


def _ecos(result: Any) -> Ending:
    info = result["info"]
    interrupted = info["exitFlag"] == _ECOS_INTERRUPTED or ecos_was_interrupted()
    return Ending(interrupted, cause=info["infostring"])


def _scip(result: Any) -> Ending:
    status = result["scip_status"]
    return Ending(status == "userinterrupt", _SCIP_LIMITS.get(status), cause=status)


def _gurobi(result: Any) -> Ending:
    model = result["model"]
    if model.Status == _GUROBI_UNSTARTED:
        return Ending(cause=_refusal(model.optimize))
    if model.Status == _GUROBI_OPTIMAL and "eq_dual" not in result:
        # An interrupt while it finds the duals leaves no trace but their absence. Gurobi is
        # deterministic, so nothing else explains it if a second run finds them.
        model.reset()
        model.optimize()
        has_duals = _refusal(lambda: model.getAttr("Pi")) is None
        return Ending(interrupted=has_duals or model.Status == _GUROBI_INTERRUPTED)
    return Ending(model.Status == _GUROBI_INTERRUPTED, _GUROBI_LIMITS.get(model.Status))


def _copt(result: Any) -> Ending:
    model = result["model"]
    if model.status == _COPT_UNSTARTED:
        return Ending(cause=_refusal(model.solve))
    return Ending(model.status == _COPT_INTERRUPTED, _COPT_LIMITS.get(model.status))


def _refusal(ask: Callable[[], Any]) -> str | None:
    """The solver's error, if it raises one. CVXPY discards these, so we must ask again."""
    try:
        ask()
    except Exception as error:
        return str(error).strip()
    return None


_READERS: dict[str, Callable[[Any], Ending]] = {
    "SCS": _scs,
    "CLARABEL": _clarabel,
    "ECOS": _ecos,
    "SCIP": _scip,
    "GUROBI": _gurobi,
    "COPT": _copt,
}
