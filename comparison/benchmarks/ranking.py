"""`bench quality`: the harness runs and judges each job, and this ranks the methods by family."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace

import pandas as pd

from comparison.benchmarks.instances import Instance
from comparison.benchmarks.results import Results
from comparison.methods import METHOD_NAMES
from comparison.reproduction.catalogue import QUALITY_STUDIES, packaged_study
from comparison.sweep import MethodEntry
from comparison.sweep.folder.rows import Row
from comparison.sweep.running.sandbox import Sandbox
from comparison.sweep.study.jobs import Job
from comparison.sweep.study.own_code import gather_own_code
from fastsolvers import SolverFailure
from fastsolvers.core import report_progress

_CONTINUATION = "+continuation"
_SMALL = 16
_ONLY_WHEN_SMALL = ("sca-paper-admm", "sdr", "sdr-sca", "exhaustive")  # minutes a run, or refused
_BEATEN_DB = 0.005
_IF_ABSENT = {"min_snr_db": -float("inf"), "met_k": None}

# For a family and a method's label: the job on each instance, by its name.
Plan = dict[tuple[str, str], dict[str, Job]]


def named_entry(label: str) -> MethodEntry:
    name = label.removesuffix(_CONTINUATION)
    return MethodEntry(name, label, {} if name == label else {"selection": "continuation"})


def figure_plan(entries: Sequence[MethodEntry], trials: int | None, seed: int | None) -> Plan:
    """The studies of the quality figure, by default with their own methods, trials and seed."""
    plan: Plan = {}
    for name in QUALITY_STUDIES:
        study = packaged_study(name, False, trials, trials)
        study = replace(study, seed=study.seed if seed is None else seed)
        for entry in entries or study.entries:
            plan[study.title, entry.label] = {
                f"{study.title}, trial {trial}": study.job(entry, study.all_cases[0], trial)
                for trial in range(study.trials or 0)
            }
    return plan


def instance_plan(entries: Sequence[MethodEntry], instances: list[Instance], seed: int) -> Plan:
    """Without `entries`, every method that suits a family's size."""
    plan: Plan = {}
    for family in dict.fromkeys(each.family for each in instances):
        members = [each for each in instances if each.family == family]
        small = all(each.study.all_cases[0].antennas <= _SMALL for each in members)
        names = (*METHOD_NAMES, f"sca-primal-dual{_CONTINUATION}")
        for entry in entries or [
            named_entry(n) for n in names if small or n not in _ONLY_WHEN_SMALL
        ]:
            plan[family, entry.label] = {
                each.name: replace(each.study.job(entry, each.study.all_cases[0], 0), seed=seed)
                for each in members
            }
    return plan


def rank(plan: Plan, known_db: Mapping[str, float], seconds_each: float) -> list[Results]:
    rows = pd.DataFrame(_rows(plan, seconds_each))
    best = rows.groupby("instance")["min_snr_db"].max()
    rows["shortfall"] = rows["instance"].map(known_db or best) - rows["min_snr_db"]
    ranking = [
        {
            "method": label,
            "family": family,
            "instances": f"{len(cell)}/{len(plan[family, label])}",
            "mean shortfall dB": float(cell["shortfall"].mean()),
            "worst dB": float(cell["shortfall"].max()),
            "met K": f"{met.sum()}/{len(met)}" if len(met := cell["met_k"].dropna()) else None,
            "ms": 1e3 * float(cell["seconds"].median()),
        }
        for (family, label), cell in rows.groupby(["family", "method"], sort=False)
    ]
    method = (
        f"Shortfall is in dB below the best {'known value' if known_db else 'answer of these'}, "
        "and time is the median of the whole solve call. A method leaves a family after "
        f"{seconds_each:g} s, and a row over fewer instances is not comparable with the rest."
    )
    above = (best - pd.Series(known_db, dtype=float)).items()
    beaten = [{"instance": name, "dB above": gain} for name, gain in above if gain > _BEATEN_DB]
    extra = [Results("Above the best known value", "By the best method.", beaten)] if beaten else []
    return [Results("Quality against time", method, ranking), *extra]


def _rows(plan: Plan, seconds_each: float) -> Iterator[Row]:
    for (family, label), jobs in plan.items():
        code, spent = gather_own_code([next(iter(jobs.values())).entry], remote=False), 0.0
        with closing(Sandbox(code)) as sandbox:
            for done, (name, job) in enumerate(jobs.items()):
                report_progress(f"{label} on {family}", done, len(jobs))
                row = sandbox.run(job).row
                if row["status"] not in ("ok", "no_signal"):
                    raise SolverFailure(f"{label} on {name}: {row['reason']}")
                yield {"family": family, "instance": name, **_IF_ABSENT, **row}
                if (spent := spent + row["seconds"]) > seconds_each:
                    break
