"""Turn what a method returned into a row, trusting nothing but its beamformer."""

import json
import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from comparison.sweep.folder.rows import KEY_COLUMNS, Outcome, Row, job_row, short_text
from comparison.sweep.study.jobs import Job, beamformer_shape
from fastsolvers.core import ComplexArray, antenna_sizes, beamformers, to_db

# Lets single-precision answers through. The excess is scaled away, so it earns no SNR.
_BUDGET_SLACK = 1e-6


def judge(job: Job, answer: Any, **times: float) -> Outcome:
    """Recompute the SNR, the power and the antenna count from `answer.w` and the job's channel."""
    if not hasattr(answer, "w"):
        reason = f"the method returned {type(answer).__name__}, which has no beamformer `w`"
        return Outcome(job_row(job, "failed", reason=reason, **times))
    claims = _claims(answer) | times
    try:
        w = beamformers("w", answer.w, beamformer_shape(job.case, job.groups))
    except ValueError as error:
        return Outcome(job_row(job, "infeasible", reason=short_text(error), **claims))
    found: Row = _measured(job, w) | claims
    row = job_row(job, **found)
    return Outcome(row, _beamformer_line(row, w, getattr(answer, "details", None)))


def _measured(job: Job, w: ComplexArray) -> Row:
    case = job.case
    with np.errstate(over="ignore"):
        powers = antenna_sizes(w) ** 2
        if case.budget == "sum":
            load = float(powers.sum() / case.power)
        else:
            load = float(np.max(powers / np.asarray(job.antenna_limits or case.power)))
    active = int(np.count_nonzero(antenna_sizes(w)))
    found: Row = {"active_antennas": active, "budget_used": load if math.isfinite(load) else None}
    if active > case.rf_chains:
        reason = f"w uses {active} antennas, but rf_chains is {case.rf_chains}"
        return found | {"status": "infeasible", "reason": reason}
    if load > 1 + _BUDGET_SLACK:
        reason = f"w uses {load:.7g} times the power budget"
        return found | {"status": "infeasible", "reason": reason}
    excess = max(load, 1.0)
    if job.groups is None:
        snr = float(np.min(np.abs(job.channel() @ w) ** 2 / np.asarray(job.noise))) / excess
    else:
        snr = job.problem().min_snr(w / math.sqrt(excess))
    if snr == 0:
        return found | {"status": "no_signal", "reason": "a user receives nothing"}
    return found | {"status": "ok", "min_snr_db": to_db(snr)}


def _claims(answer: Any) -> Row:
    """The counts, times and bound that only the method can know, if of the right type."""
    claims: Row = {}
    for name in ("iterations", "bisection_steps"):
        if isinstance(count := getattr(answer, name, None), Integral) and 0 <= int(count) < 2**63:
            claims[name] = int(count)
    for name in ("modelling_seconds", "solve_seconds"):
        if isinstance(seconds := getattr(answer, name, None), Real) and math.isfinite(seconds):
            claims[name] = float(seconds)
    if isinstance(bound := getattr(answer, "bound", None), Real) and 0 <= float(bound) < math.inf:
        claims["bound"] = float(bound)
    if isinstance(met_k := getattr(answer, "met_k", None), bool | np.bool_):
        claims["met_k"] = bool(met_k)
    if (status := getattr(answer, "status", None)) is not None:
        claims["method_status"] = short_text(status)
    return claims


def _beamformer_line(row: Row, w: ComplexArray, details: Any) -> bytes:
    selected = np.flatnonzero(antenna_sizes(w))
    record = {name: row[name] for name in KEY_COLUMNS} | {
        "selected": selected.tolist(),
        "real": w.real[selected].tolist(),
        "imag": w.imag[selected].tolist(),
    }
    if isinstance(details, Mapping) and details:
        record["details"] = {str(key): _plain(value) for key, value in details.items()}
    return json.dumps(record, separators=(",", ":")).encode() + b"\n"


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    is_number = isinstance(value, int) or (isinstance(value, float) and math.isfinite(value))
    return value if is_number or value is None else short_text(value)
