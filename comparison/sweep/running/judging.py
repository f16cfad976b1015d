"""Turn what a method returned into a row, trusting nothing but its beamformer."""

import json
import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from comparison.solutions.details import stored_details, stored_trace
from comparison.sweep.folder.rows import Outcome, Row, job_row, short_text
from comparison.sweep.study.jobs import Job
from fastsolvers import Problem, Trace
from fastsolvers.core import (
    BUDGET_SLACK,
    ComplexArray,
    Judgement,
    Recorder,
    antenna_sizes,
    beamformers,
    judge,
    to_db,
)


def judged_outcome(
    job: Job, answer: Any, recorder: Recorder | None = None, **times: Any
) -> Outcome:
    """Recompute the SNR, the power and the antenna count from `answer.w` and the job's channel."""
    if not hasattr(answer, "w"):
        reason = f"the method returned {type(answer).__name__}, which has no beamformer `w`"
        return Outcome(job_row(job, "failed", reason=reason, **times))
    reported: Row = _self_reported(answer) | times
    # A bound on an estimate of the channel, or on a problem posed for a target, is not this row's.
    has_own_bound = not job.settings.csi_error and job.settings.target_snr is None
    if not has_own_bound:
        reported.pop("bound", None)
    problem = job.problem()  # not the one that the method had in its hands
    try:
        w = beamformers("w", answer.w, problem.beamformer_shape)
    except ValueError as error:
        return Outcome(job_row(job, "infeasible", reason=short_text(error), **reported))
    if job.settings.target_snr is None:
        measured = _measured(judge(problem, w))
    elif job.settings.most_users:
        measured = _users_served(job, judge(problem, w))
    else:
        measured = _power_for_target(job, problem, w)
    trace = None if recorder is None else recorder.finish(answer, times["seconds"])
    if trace and not has_own_bound:
        trace.bound[:] = np.nan
    line = _answer_line(job, w, getattr(answer, "details", None), trace)
    return Outcome(job_row(job, **measured, **reported), line)


def _measured(judgement: Judgement) -> Row:
    found: Row = {
        "active_antennas": judgement.active_antennas,
        "budget_used": judgement.load if math.isfinite(judgement.load) else None,
    }
    if judgement.violation:
        return found | {"status": "infeasible", "reason": judgement.violation}
    if judgement.objective == 0:
        return found | {"status": "no_signal", "reason": "a user receives nothing"}
    return found | {"status": "ok", "min_snr_db": to_db(judgement.objective)}


def _users_served(job: Job, judgement: Judgement) -> Row:
    """`min_snr_db` is that of the weakest user who is served, or else that of the best user."""
    row, snr = _measured(judgement), judgement.user_snr
    served = snr[snr * (1 + BUDGET_SLACK) >= np.asarray(job.settings.target_snr)]
    if row["status"] != "infeasible":
        row["users_served"] = len(served)
    return row | {"min_snr_db": to_db(served.min())} if len(served) else row


def _power_for_target(job: Job, problem: Problem, w: ComplexArray) -> Row:
    """`least_power` is on the scale of the case's power. A miss within the slack is paid for."""
    with np.errstate(over="ignore", invalid="ignore"):
        load = problem.power.load(w)
    limit = float(np.mean(problem.power.block_limits(problem.n_antennas)))
    if problem.weights is not None and 0 < load < 1:  # the shifters' amplitudes follow the power
        problem = problem.replace(power=problem.power.times(load))
    judgement = judge(problem, w)
    margin = judgement.objective / job.case.further["target_snr"]
    row = _measured(judgement) | {"target_met": margin * (1 + BUDGET_SLACK) >= 1}
    if not judgement.violation:
        row["budget_used"] = load if job.settings.budgets else None
    if row["target_met"]:
        return row | {"least_power": load * limit / min(margin, 1.0)}
    if row["status"] == "ok":
        row |= {"status": "infeasible", "reason": f"{-to_db(margin):.3g} dB short of the target"}
    return row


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


def _answer_line(job: Job, w: ComplexArray, details: Any, trace: Trace | None) -> bytes:
    selected = np.flatnonzero(antenna_sizes(w))
    case = {key: "inf" if value == math.inf else value for key, value in job.case.columns.items()}
    record = {"method": job.entry.label, **case, "trial": job.trial} | {
        "selected": selected.tolist(),
        "real": w.real[selected].tolist(),
        "imag": w.imag[selected].tolist(),
    }
    if isinstance(details, Mapping) and details:
        record["details"] = stored_details(details)
    if trace is not None:
        record["trace"] = stored_trace(trace)
    return json.dumps(record, separators=(",", ":")).encode() + b"\n"
