"""Turn what a method returned into a row, trusting nothing but its beamformer."""

import json
import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from comparison.sweep.folder.rows import KEY_COLUMNS, Outcome, Row, job_row, short_text
from comparison.sweep.study.jobs import Job
from fastsolvers.core import ComplexArray, Judgement, antenna_sizes, beamformers, judge, to_db


def judged_outcome(job: Job, answer: Any, **times: float) -> Outcome:
    """Recompute the SNR, the power and the antenna count from `answer.w` and the job's channel."""
    if not hasattr(answer, "w"):
        reason = f"the method returned {type(answer).__name__}, which has no beamformer `w`"
        return Outcome(job_row(job, "failed", reason=reason, **times))
    reported: Row = _self_reported(answer) | times
    problem = job.problem()  # not the one that the method had in its hands
    try:
        w = beamformers("w", answer.w, problem.beamformer_shape)
    except ValueError as error:
        return Outcome(job_row(job, "infeasible", reason=short_text(error), **reported))
    row = job_row(job, **_measured(judge(problem, w)), **reported)
    return Outcome(row, _beamformer_line(row, w, getattr(answer, "details", None)))


def _measured(judgement: Judgement) -> Row:
    found: Row = {
        "active_antennas": judgement.active_antennas,
        "budget_used": judgement.load if math.isfinite(judgement.load) else None,
    }
    if judgement.violation:
        return found | {"status": "infeasible", "reason": judgement.violation}
    snr = judgement.objective
    if snr == 0:
        return found | {"status": "no_signal", "reason": "a user receives nothing"}
    return found | {"status": "ok", "min_snr_db": to_db(snr)}


def _self_reported(answer: Any) -> Row:
    """The counts, times and bound that only the method can know, if of the right type."""
    reported: Row = {}
    for name in ("iterations", "bisection_steps"):
        if isinstance(count := getattr(answer, name, None), Integral) and 0 <= int(count) < 2**63:
            reported[name] = int(count)
    for name in ("modelling_seconds", "solve_seconds"):
        if isinstance(seconds := getattr(answer, name, None), Real) and math.isfinite(seconds):
            reported[name] = float(seconds)
    if isinstance(bound := getattr(answer, "bound", None), Real) and 0 <= float(bound) < math.inf:
        reported["bound"] = float(bound)
    if isinstance(met_k := getattr(answer, "met_k", None), bool | np.bool_):
        reported["met_k"] = bool(met_k)
    if (status := getattr(answer, "status", None)) is not None:
        reported["method_status"] = short_text(status)
    return reported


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
