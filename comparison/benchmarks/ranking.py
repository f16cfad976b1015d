"""`bench quality`: the harness runs and judges each job, and this ranks the methods by family."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import groupby

import numpy as np
import pandas as pd

from comparison.benchmarks.instances import Instance
from comparison.benchmarks.kinds import PROVABLE, UNPROVABLE
from comparison.benchmarks.results import Extent, Results
from comparison.methods import (
    METHOD_NAMES,
    PROOF,
    PROOF_SECONDS,
    SELECTIONS,
    build_method,
    require_method,
)
from comparison.reproduction.catalogue import QUALITY_STUDIES, packaged_study
from comparison.sweep import MethodEntry, Study
from comparison.sweep.folder.bounds import ROUNDING_DB, TIE_DB
from comparison.sweep.folder.rows import Row
from comparison.sweep.running.sandbox import Sandbox
from comparison.sweep.study.jobs import Job
from comparison.sweep.study.own_code import gather_own_code
from fastsolvers import SolverFailure
from fastsolvers.core import SUM_OR_ANTENNA_POWER, Features, report_progress, served_by

_CONTINUATION = "sca-primal-dual+continuation"
_ON_KINDS = ("direct-fast", "direct", "direct-thorough")
_RIVALS = ("sca-restarts", "backward", "max-min-gain")
_KIND_TRIALS = 5
_SMALL = 16
# These take minutes a run on a large array, or refuse it.
_ONLY_WHEN_SMALL = ("sca-paper-admm", "sdr", "sdr-sca", "exhaustive", PROOF)
_BEATEN_DB = 0.005
_IF_ABSENT = {"min_snr_db": -float("inf"), "met_k": None, "bound": math.nan}

# For a family and a method's label: the job on each instance, by its name.
RankingJobs = dict[tuple[str, str], dict[str, Job]]


def named_entry(label: str) -> MethodEntry:
    """A method's name, or NAME+SELECTION."""
    name, _, selection = label.rpartition("+")
    if name and selection in SELECTIONS:
        return MethodEntry(name, label, {"selection": selection})
    return MethodEntry(label)


def _features(study: Study) -> Features:
    return study.problem(study.all_cases[0], 0).features


def _suits(entry: MethodEntry, study: Study) -> bool:
    method = build_method(entry.name, **entry.options)
    return _features(study) <= served_by(method)


def _study_plan(study: Study, entries: Sequence[MethodEntry]) -> RankingJobs:
    return {
        (study.title, entry.label): {
            f"{study.title}, trial {trial}": study.job(entry, study.all_cases[0], trial)
            for trial in range(study.trials or 0)
        }
        for entry in entries
        if _suits(entry, study)
    }


def kinds_plan(entries: Sequence[MethodEntry], trials: int | None, seed: int) -> RankingJobs:
    """A study of each kind of channel. Where branch and bound can end, it takes part as judge."""
    plan: RankingJobs = {}
    for kind, case in (PROVABLE | UNPROVABLE).items():
        study = Study(title=kind, trials=trials or _KIND_TRIALS, seed=seed, **case)
        judge = [MethodEntry(PROOF)] if kind in PROVABLE else []
        plan |= _study_plan(study, [*(entries or map(named_entry, _ON_KINDS + _RIVALS)), *judge])
    return plan


def figure_plan(
    entries: Sequence[MethodEntry], trials: int | None, seed: int | None
) -> RankingJobs:
    """The studies of the quality figure, by default with their own methods, trials and seed."""
    plan: RankingJobs = {}
    for name in QUALITY_STUDIES:
        study = packaged_study(name, False, trials, trials)
        study = replace(study, seed=study.seed if seed is None else seed)
        plan |= _study_plan(study, entries or study.entries)
    return plan


def instance_plan(
    entries: Sequence[MethodEntry], instances: list[Instance], seed: int
) -> RankingJobs:
    """Without `entries`, every method that suits a family's size."""
    plan: RankingJobs = {}
    for family in dict.fromkeys(each.family for each in instances):
        members = [each for each in instances if each.family == family]
        small = all(each.study.all_cases[0].antennas <= _SMALL for each in members)
        names = (*METHOD_NAMES, _CONTINUATION)
        # A method that was asked for by name is passed over only for its budget, as mu-sla is.
        needed = frozenset().union(*(_features(each.study) for each in members))
        for entry in entries:
            method = build_method(entry.name, **entry.options)
            require_method(entry.label, method, needed - SUM_OR_ANTENNA_POWER)
        for entry in entries or [
            named_entry(n) for n in names if small or n not in _ONLY_WHEN_SMALL
        ]:
            if not all(_suits(entry, each.study) for each in members):
                continue
            plan[family, entry.label] = {
                each.name: replace(each.study.job(entry, each.study.all_cases[0], 0), seed=seed)
                for each in members
            }
    return plan


def rank(plan: RankingJobs, known_db: Mapping[str, float], seconds_each: float) -> list[Results]:
    """Run the plan, and tabulate each method's shortfall and time on each family."""
    if not plan:
        raise ValueError("none of these methods serves the budgets of every instance in a family")
    rows = pd.DataFrame(_rows(plan, seconds_each))
    best = rows.groupby("instance")["min_snr_db"].max()
    target = rows["instance"].map(known_db or best)
    with np.errstate(divide="ignore"):
        rows["bound_db"] = 10 * np.log10(rows["bound"].astype(float))
    unreachable = rows["instance"].isin(rows["instance"][rows["bound"] == 0]) & (
        target == -math.inf
    )
    rows["shortfall"] = (target - rows["min_snr_db"]).mask(unreachable, 0.0)
    is_closed = rows["bound_db"] <= rows["min_snr_db"] + TIE_DB + ROUNDING_DB
    rows["proven"] = is_closed.where(rows["bound"].notna())
    ranking = [
        {
            "method": label,
            "family": family,
            "instances": f"{len(cell)}/{len(plan[family, label])}",
            "mean shortfall dB": float(cell["shortfall"].mean()),
            "worst dB": float(cell["shortfall"].max()),
            "met K": _share(cell["met_k"]),
            "ms": 1e3 * float(cell["seconds"].median()),
            "total s": float(cell["seconds"].sum()),
            "proven": _share(cell["proven"]),
        }
        for (family, label), cell in rows.groupby(["family", "method"], sort=False)
    ]
    method = (
        f"Shortfall is in dB below the best {'known value' if known_db else 'answer of these'}, "
        "and time is the median of the whole solve call. A method leaves a family after "
        f"{seconds_each:g} s, and a row over fewer instances is not comparable with the rest. "
        f"Proven counts the answers within {TIE_DB} dB of the method's own bound; one proof gets "
        f"{min(seconds_each, PROOF_SECONDS):g} s."
    )
    above = (best - pd.Series(known_db, dtype=float)).items()
    beaten = [{"instance": name, "dB above": gain} for name, gain in above if gain > _BEATEN_DB]
    extra = [Results("Above the best known value", "By the best method.", beaten)] if beaten else []
    reached = np.fmax(target - _BEATEN_DB, rows["instance"].map(best) - ROUNDING_DB)
    if len(false := rows[rows["bound_db"] < reached]):
        listed = false[["method", "instance"]].assign(**{"bound dB": false["bound_db"]})
        records = [{str(key): v for key, v in row.items()} for row in listed.to_dict("records")]
        meaning = "The bound is false, or the known value is."
        extra.append(Results("Bounds below a known value", meaning, records))
    return [Results("Quality against time", method, ranking), *extra]


def shortfall_on_kinds(extent: Extent) -> Results:
    """The part `kinds`: the direct methods and the best of their rivals, one row for each kind."""
    trials = extent.trials or (1 if extent.quick else _KIND_TRIALS)
    plan = kinds_plan([], trials, extent.seed)
    ranked = pd.DataFrame(rank(plan, {}, math.inf)[0].rows).set_index("method")
    means = ranked["mean shortfall dB"]
    ranked["cell"] = means.map("{:z.2f}".format) + ranked["worst dB"].map(" ({:z.2f})".format)
    rows = []
    for kind, case in (PROVABLE | UNPROVABLE).items():
        of_kind = ranked[ranked["family"] == kind]
        best = of_kind.loc[list(_RIVALS), "mean shortfall dB"].idxmin()
        rows.append(
            {"kind": kind, "N, M, K": "{antennas}, {users}, {rf_chains}".format(**case)}
            | {name: of_kind["cell"][name] for name in _ON_KINDS}
            | {"best other": of_kind["cell"][best], "which is": best}
            | {"proven": of_kind["proven"].get(PROOF)}
        )
    return Results(
        "Shortfall on each kind of channel",
        f"The mean (worst) dB below the best answer of any method, on {trials} channels. The best "
        f"other method is the best of {', '.join(_RIVALS)} on that kind.",
        rows,
    )


def _share(flags: pd.Series) -> str | None:
    known = flags.dropna()
    return f"{known.astype(bool).sum()}/{len(known)}" if len(known) else None


def _rows(plan: RankingJobs, seconds_each: float) -> Iterator[Row]:
    for family, group in groupby(plan.items(), lambda item: item[0][0]):
        cells = [jobs for _, jobs in group]
        code = gather_own_code([next(iter(jobs.values())).entry for jobs in cells], remote=False)
        with closing(Sandbox(code)) as sandbox:
            for jobs in cells:
                yield from _cell_rows(sandbox, family, jobs, seconds_each)


def _cell_rows(
    sandbox: Sandbox, family: str, jobs: dict[str, Job], seconds_each: float
) -> Iterator[Row]:
    spent = 0.0
    for done, (name, job) in enumerate(jobs.items()):
        entry = job.entry
        if entry.name == PROOF:
            options = {"time_limit": min(seconds_each, PROOF_SECONDS)} | dict(entry.options)
            job = replace(job, entry=replace(entry, options=options))
        report_progress(f"{entry.label} on {family}", done, len(jobs))
        row = sandbox.run(job).row
        if row["status"] not in ("ok", "no_signal"):
            raise SolverFailure(f"{entry.label} on {name}: {row['reason']}")
        yield {"family": family, "instance": name, **_IF_ABSENT, **row}
        if (spent := spent + row["seconds"]) > seconds_each:
            break
