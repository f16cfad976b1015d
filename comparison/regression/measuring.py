"""Run the suite: methods through the sweep harness, subsolvers through the validation."""

import json
import math
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from multiprocessing.pool import ThreadPool
from statistics import geometric_mean
from typing import Any

from comparison.methods import build_subsolver
from comparison.regression import suite
from comparison.regression.baseline import Baseline, MethodResult, MethodTask, SubsolverResult
from comparison.sweep import Study, run_study
from comparison.sweep.folder.rows import short_text
from comparison.sweep.running.machine import describe_machine
from comparison.validation.cases import built_in_cases
from comparison.validation.contained import DEFAULT_TIMEOUT, Contained
from comparison.validation.judge import Verdict, validate
from comparison.validation.solvers import CONIC, PRINTED, REFERENCE, standard_solvers
from fastsolvers.core import report_progress

_STORED_DECIMALS = 4
_MAY_STOP_SHORT = (*CONIC, *PRINTED)


def measure(
    methods: Iterable[str] = (), subsolvers: Iterable[str] = (), timeout: float = DEFAULT_TIMEOUT
) -> Baseline:
    """Run the regression suite on some solvers.

    Parameters
    ----------
    methods, subsolvers : iterable of str
        Built-in names, or "module:name" for your own.
    timeout : float
        The seconds after which one solve is stopped.

    Returns
    -------
    Baseline

    Raises
    ------
    ValueError
        If a name is unknown, or cannot be loaded.
    """
    tasks = [task for name in dict.fromkeys(methods) for task in suite.method_tasks(name)]
    return _measured(tasks, {name: suite.subsolver_stride(name) for name in subsolvers}, timeout)


def measure_again(baseline: Baseline, timeout: float = DEFAULT_TIMEOUT) -> Baseline:
    """Run a baseline's solvers again, on its own cases and with its own options.

    Parameters
    ----------
    baseline : Baseline
    timeout : float
        The seconds after which one solve is stopped.

    Returns
    -------
    Baseline
        The new results, for `compare_baselines`.
    """
    tasks = [result.task for result in baseline.methods]
    return _measured(tasks, {result.name: result.stride for result in baseline.subsolvers}, timeout)


def _measured(tasks: Sequence[MethodTask], strides: Mapping[str, int], timeout: float) -> Baseline:
    solvers = _subsolvers(strides, timeout)  # first, so that a wrong name costs no waiting
    # Methods run in a child process, so this one is free. Ctrl-C does not wait for such a pool.
    with ThreadPool(1) as pool:
        subsolvers = pool.apply_async(_subsolver_results, (solvers, strides))
        methods = tuple(_method_results(tasks, timeout))
        return Baseline(methods, subsolvers.get(), describe_machine())


def _subsolver_results(
    solvers: dict[str, Any], strides: Mapping[str, int]
) -> tuple[SubsolverResult, ...]:
    if not strides:
        return ()
    verdicts = validate(
        built_in_cases(), solvers, REFERENCE, strides=strides, may_give_up=_MAY_STOP_SHORT
    )
    by_name = {verdict.name: verdict for verdict in verdicts}
    return tuple(_subsolver_result(by_name[name], stride) for name, stride in strides.items())


def _subsolvers(names: Mapping[str, int], timeout: float) -> dict[str, Any]:
    if not names:
        return {}
    for name in names:
        if ":" not in name and name not in suite.SUBSOLVERS:
            raise ValueError(
                f"unknown subsolver {name!r}; choose from {', '.join(suite.SUBSOLVERS)}, "
                "or give module:name"
            )
    ready = standard_solvers() | {name: Contained(name, timeout) for name in names if ":" in name}
    return {name: ready.get(name) or build_subsolver(name) for name in (REFERENCE, *names)}


def _method_results(tasks: Sequence[MethodTask], timeout: float) -> Iterator[MethodResult]:
    """One sweep for each case; the results keep the order of the tasks."""
    keys = [json.dumps(task.study, sort_keys=True) for task in tasks]
    total = sum(task.trials for task in tasks)
    rows = {}
    finished = 0

    def progress(done: int, *_: Any) -> None:
        report_progress("runs", finished + done, total)

    for key in dict.fromkeys(keys):
        entries = [task.entry for task, its_key in zip(tasks, keys, strict=True) if its_key == key]
        trials = max(entry.trials or 0 for entry in entries)
        study = Study(methods=entries, trials=trials, timeout=timeout, **json.loads(key))
        with tempfile.TemporaryDirectory(prefix="beamselect-") as folder:
            rows[key] = run_study(study, folder, progress=progress).rows
        finished += len(rows[key])
    for task, key in zip(tasks, keys, strict=True):
        yield _method_result(task, rows[key][rows[key]["method"] == task.name].to_dict("records"))


def _method_result(task: MethodTask, rows: list[dict[Any, Any]]) -> MethodResult:
    ok = [row if row["status"] == "ok" else None for row in rows]
    failures = [f"{row['status']}: {row['reason']}" for row in rows if row["status"] != "ok"]
    bounds = [None if math.isnan(row["bound"]) else float(row["bound"]) for row in rows]
    return MethodResult(
        task,
        min_snr_db=[round(row["min_snr_db"], _STORED_DECIMALS) if row else None for row in ok],
        iterations=[row["iterations"] if row else None for row in ok],
        seconds=round(sum(row["seconds"] for row in ok if row), _STORED_DECIMALS),
        first_failure=failures[0] if failures else "",
        bounds=bounds if any(bound is not None for bound in bounds) else None,
    )


def _subsolver_result(verdict: Verdict, stride: int) -> SubsolverResult:
    answered = [attempt for attempt in verdict.attempts if not attempt.failure]
    faults = verdict.faults
    if verdict.name in _MAY_STOP_SHORT:  # but they may not raise
        faults = faults + [attempt.failure for attempt in verdict.attempts if attempt.failure]
    counts = [max(attempt.iterations, 1) for attempt in answered]
    return SubsolverResult(
        verdict.name,
        stride,
        cases=len(verdict.attempts),
        faults=len(faults),
        unconverged=len(verdict.attempts) - verdict.converged,
        worst_error=float(f"{verdict.worst_error:.3g}") if answered else None,
        iterations=round(geometric_mean(counts), 1) if answered else None,
        seconds=round(sum(attempt.seconds for attempt in answered), _STORED_DECIMALS),
        first_fault=short_text(faults[0]) if faults else "",
    )
