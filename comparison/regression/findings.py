"""What counts as worse. The margins leave room for another CPU's or BLAS's rounding."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import fmean, geometric_mean

from comparison.regression.baseline import Baseline, MethodResult, SubsolverResult
from comparison.sweep import Study
from fastsolvers.core import to_db

SNR_LOSS_DB = 0.25
BOUND_GROWTH_DB = 0.05
_STORED_ROUNDING_DB = 1e-4
ITERATION_GROWTH = 1.4
ERROR_GROWTH = 2.0
ERROR_FLOOR = 3e-5  # what `validate` allows at its default tolerance
_FAULT_GROWTH = 1.25
_UNCONVERGED_SHARE = 0.1
_MISSING = "none"


@dataclass(frozen=True)
class Finding:
    """One measure of one solver, in the baseline and now.

    Attributes
    ----------
    solver, instances, measure : str
        What was measured.
    before, now : str
        The two values, as they are printed.
    limit : str
        What is allowed. It is empty if the measure does not decide.
    is_worse : bool
        Whether the value is now past the limit.
    detail : str
        The first failure behind a worse value.
    """

    solver: str
    instances: str
    measure: str
    before: str
    now: str
    limit: str = ""
    is_worse: bool = False
    detail: str = ""


def compare_baselines(before: Baseline, now: Baseline) -> list[Finding]:
    """Find what has got worse since a baseline was recorded.

    Parameters
    ----------
    before : Baseline
        The stored baseline.
    now : Baseline
        What ``measure_again(before)`` returned.

    Returns
    -------
    list of Finding
        One for each measure of each solver, worse or not.
    """
    findings: list[Finding] = []
    for old, new in zip(before.subsolvers, now.subsolvers, strict=True):
        findings += _subsolver_findings(old, new)
    for earlier, later in zip(before.methods, now.methods, strict=True):
        findings += _method_findings(earlier, later)
        if earlier.bounds is not None:
            findings += _bound_findings(earlier, later, before.methods + now.methods)
    return findings


def _finding(
    names: tuple[str, str, str],
    before: float | None,
    now: float | None,
    spec: str,
    *,
    most: float | None = None,
    least: float | None = None,
    detail: str = "",
) -> Finding:
    shown = [_MISSING if value is None else format(value, spec) for value in (before, now)]
    limit = ""
    is_worse = False
    if most is not None:
        limit = f"≤ {most:{spec}}"
        is_worse = now is None or not now <= most
    if least is not None:
        limit = f"≥ {least:{spec}}"
        is_worse = now is None or not now >= least
    return Finding(*names, shown[0], shown[1], limit, is_worse, detail if is_worse else "")


def _subsolver_findings(old: SubsolverResult, new: SubsolverResult) -> Iterator[Finding]:
    def named(measure: str) -> tuple[str, str, str]:
        return old.name, f"{new.cases} subproblems", measure

    most: float = int(old.faults * _FAULT_GROWTH)
    yield _finding(named("faults"), old.faults, new.faults, "d", most=most, detail=new.first_fault)
    most = old.unconverged + max(int(_UNCONVERGED_SHARE * old.cases), 1)
    yield _finding(named("unconverged"), old.unconverged, new.unconverged, "d", most=most)
    most = max(ERROR_GROWTH * (old.worst_error or 0.0), ERROR_FLOOR)
    yield _finding(named("worst error"), old.worst_error, new.worst_error, ".1e", most=most)
    most = ITERATION_GROWTH * (old.iterations or 1.0)
    yield _finding(named("iterations"), old.iterations, new.iterations, ".1f", most=most)
    yield _finding(named("seconds"), old.seconds, new.seconds, ".3f")


def _method_findings(old: MethodResult, new: MethodResult) -> Iterator[Finding]:
    """SNR and iterations are taken on the trials that have a value both times."""

    def named(measure: str) -> tuple[str, str, str]:
        return _names(old, measure)

    failed = old.min_snr_db.count(None), new.min_snr_db.count(None)
    yield _finding(named("failed runs"), *failed, "d", most=failed[0], detail=new.first_failure)
    before, now = _paired(old.min_snr_db, new.min_snr_db)
    mean_db = fmean(before)
    now_db = fmean(now) if now else None
    yield _finding(named("SNR (dB)"), mean_db, now_db, ".2f", least=mean_db - SNR_LOSS_DB)
    before, now = _paired(old.iterations, new.iterations)
    if before:
        count = _typical(before)
        most = ITERATION_GROWTH * count
        yield _finding(named("iterations"), count, _typical(now) if now else None, ".1f", most=most)
    yield _finding(named("seconds"), old.seconds, new.seconds, ".3f")


def _names(result: MethodResult, measure: str) -> tuple[str, str, str]:
    """The solver, a short name for its instances, and the measure."""
    task = result.task
    study = Study(**task.study)
    case = study.all_cases[0]
    budget = "unequal" if study.antenna_limits or study.site_limits else case.budget
    words = [task.options.get("selection") or budget]
    if study.model not in (None, "multipath"):
        words.append(study.model)
    counts = {
        "G": study.groups and study.n_groups,
        "A": study.active_sites_of(case),
        "R": study.receive_antennas,
        "F": study.subcarriers,
    }
    words += [f"{symbol}={count}" for symbol, count in counts.items() if count]
    return task.name, f"{task.trials} × N={case.antennas} {', '.join(words)}", measure


def _bound_findings(
    old: MethodResult, new: MethodResult, results: tuple[MethodResult, ...]
) -> Iterator[Finding]:
    """A bound is false if any method, then or now, has reached more on the same channel."""
    reached = [each.min_snr_db for each in results if each.task.study == old.task.study]
    bounds_db = _bounds_db(old), _bounds_db(new)
    false = [
        f"on trial {trial} its bound is {bound:.4f} dB, but {snr:.4f} dB has been reached"
        for trial, bound in enumerate(bounds_db[1])
        if bound is not None and (snr := _best_on(trial, reached)) > bound + _STORED_ROUNDING_DB
    ]
    detail = false[0] if false else ""
    yield _finding(_names(old, "false bounds"), 0, len(false), "d", most=0, detail=detail)
    # A bound of 0 has no value in dB, and one that is no longer given is as loose as can be.
    pairs = [
        (before, math.inf if now is None else now)
        for before, now in zip(*bounds_db, strict=True)
        if before is not None and before > -math.inf
    ]
    if pairs:
        mean_db, now_db = (sum(side) / len(side) for side in zip(*pairs, strict=True))
        most = mean_db + BOUND_GROWTH_DB
        yield _finding(_names(old, "bound (dB)"), mean_db, now_db, ".2f", most=most)


def _bounds_db(result: MethodResult) -> list[float | None]:
    bounds = result.bounds or [None] * result.task.trials
    return [None if bound is None else to_db(bound) for bound in bounds]


def _best_on(trial: int, reached: list[list[float | None]]) -> float:
    values = (each[trial] for each in reached if trial < len(each))
    return max((value for value in values if value is not None), default=-math.inf)


def _paired(old: list, new: list) -> tuple[list[float], list[float]]:
    """Pair the old and the new values. If no trial has both, give the old values alone."""
    pairs = [pair for pair in zip(old, new, strict=True) if None not in pair]
    before = [first for first, _ in pairs] or [value for value in old if value is not None]
    return before, [second for _, second in pairs]


def _typical(counts: list[float]) -> float:
    return geometric_mean(max(count, 1) for count in counts)
