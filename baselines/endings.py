"""Why a conic solver stopped, from its raw result. CVXPY's status loses most of this."""

import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from baselines.interrupts import SCS_INTERRUPTED, ecos_was_interrupted

_GUROBI_LIMITS = {7: "iterations", 8: "nodes", 9: "time", 16: "work", 17: "memory"}
_GUROBI_UNSTARTED, _GUROBI_OPTIMAL, _GUROBI_INTERRUPTED = 1, 2, 11
_GUROBI_NUMERICAL = 12
_COPT_LIMITS = {6: "nodes", 8: "time", 11: "iterations"}
_COPT_UNSTARTED, _COPT_NUMERICAL, _COPT_INTERRUPTED = 0, 5, 10
_CPLEX_LIMITS = {10: "iterations", 11: "time", 25: "time"}
_CPLEX_NUMERICAL = (5, 6)
_MOSEK_LIMITS = {100000: "iterations", 100001: "time"}
_MOSEK_NUMERICAL = (100006, 100025)
_ECOS_INTERRUPTED, _ECOS_NUMERICAL, _ECOS_INACCURATE = -4, (-2, -3), 10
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
    numerical : bool
        It stopped because of rounding errors.
    """

    interrupted: bool = False
    limit: str | None = None
    cause: str | None = None
    numerical: bool = field(default=False, kw_only=True)


def ending_of(solver: str, result: Any, options: Mapping[str, Any] | None = None) -> Ending:
    """Read the result of CVXPY's `solve_via_data`. One of an unknown form tells nothing."""
    with suppress(AttributeError, KeyError, TypeError):
        return _cvxopt(result, options or {}) if solver == "CVXOPT" else _READERS[solver](result)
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
    status = str(result.status)
    return Ending(cause=status, numerical=status in ("NumericalError", "InsufficientProgress"))


def _ecos(result: Any) -> Ending:
    info = result["info"]
    interrupted = info["exitFlag"] == _ECOS_INTERRUPTED or ecos_was_interrupted()
    numerical = info["exitFlag"] in _ECOS_NUMERICAL
    if numerical:  # CVXPY then keeps its best point, which our certificate judges
        info["exitFlag"] = _ECOS_INACCURATE
    return Ending(interrupted, cause=info["infostring"], numerical=numerical)


def _qoco(result: Any) -> Ending:
    return Ending(cause=result.status, numerical=result.status == "QOCO_NUMERICAL_ERROR")


def _cvxopt(result: Any, options: Mapping[str, Any]) -> Ending:
    """CVXPY gives one status for its limit on iterations and for a singular system.

    Only rounding errors make it reach its default limit, so the limit is named where one was set.
    """
    if result["status"] != "solver_error":
        return Ending()
    if "maxiters" in options or "max_iters" in options:
        return Ending(limit="iterations")
    return Ending(cause="it made no more progress", numerical=True)


def _mosek(result: Any) -> Ending:
    mosek = sys.modules["mosek"]  # CVXPY has loaded it, and we do not depend on it
    code = result["task"].getintinf(mosek.iinfitem.optimize_response)
    return Ending(limit=_MOSEK_LIMITS.get(code), numerical=code in _MOSEK_NUMERICAL)


def _cplex(result: Any) -> Ending:
    solution = result["model"].solution
    code, words = solution.get_status(), solution.get_status_string()
    return Ending(limit=_CPLEX_LIMITS.get(code), cause=words, numerical=code in _CPLEX_NUMERICAL)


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
    limit, numerical = _GUROBI_LIMITS.get(model.Status), model.Status == _GUROBI_NUMERICAL
    return Ending(model.Status == _GUROBI_INTERRUPTED, limit, numerical=numerical)


def _copt(result: Any) -> Ending:
    model = result["model"]
    if model.status == _COPT_UNSTARTED:
        return Ending(cause=_refusal(model.solve))
    limit, numerical = _COPT_LIMITS.get(model.status), model.status == _COPT_NUMERICAL
    return Ending(model.status == _COPT_INTERRUPTED, limit, numerical=numerical)


def _refusal(ask: Callable[[], Any]) -> str | None:
    """Call the solver again, and return its error message. CVXPY discards the first one."""
    try:
        ask()
    except Exception as error:
        return str(error).strip()
    return None


_READERS: dict[str, Callable[[Any], Ending]] = {
    "SCS": _scs,
    "CLARABEL": _clarabel,
    "ECOS": _ecos,
    "QOCO": _qoco,
    "MOSEK": _mosek,
    "CPLEX": _cplex,
    "SCIP": _scip,
    "GUROBI": _gurobi,
    "COPT": _copt,
}
