"""What a reader must know to trust a report: its settings, and what limits its numbers."""

import json
from collections.abc import Iterator
from typing import Any

import pandas as pd

from comparison.posing.lists.labels import metric_name
from comparison.posing.words import phrases, snr_meaning
from comparison.reporting.contents import Contents
from comparison.reporting.summaries import unfinished
from comparison.sweep import MethodEntry, Run, Study
from comparison.sweep.folder.bounds import false_bounds
from comparison.sweep.folder.rows import FROM_MASK, PROJECTED, case_columns
from comparison.sweep.study.cases import listed
from fastsolvers.core import to_db

_EXTRA_AXES = {
    "subcarriers": "; {} subcarriers",
    "receive": "; up to {} receive antennas",
    "antennas": "; covariance matrices",
}
_LISTED_APART = ("noise", "groups", "antenna_power", "site_power")
_FEW_TRIALS = 10
_BUSY_CPU_SHARE = 0.8
_SHORTEST_JUDGED_SECONDS = 0.05


def cautions(contents: Contents) -> Iterator[str]:
    run, rows, summary = contents.run, contents.rows, contents.summary
    metric = metric_name(run.study.n_groups)
    if "target_met" in rows and (missed := len(rows) - rows["target_met"].sum()):
        yield (
            f"{missed} of {len(rows)} runs did not meet the target. A mean power leaves them out, "
            "so it is too low, and most so for the method that misses most often. Such points are "
            "hollow. Compare the methods by the shares that met it, and by the paired gaps."
        )
    elif unfinished(summary).any():
        yield f"A mean {metric} that leaves runs out may be too high; such points are hollow."
    if missing := summary["not_run"].sum():
        yield f"The sweep is not complete: {missing} of its runs have not been made."
    if (summary.groupby(case_columns(summary))["runs"].nunique() > 1).any():
        yield (
            "The methods ran different numbers of trials, so their means are over different "
            "channels. Compare them by the paired gaps, or report with --common-trials."
        )
    if summary["ok"].between(1, _FEW_TRIALS - 1).any():
        yield (
            f"Some means rest on fewer than {_FEW_TRIALS} runs, so their intervals are rough; "
            "a single run has none."
        )
    channels = run.study.channels
    if channels is not None and len(channels.H) == 1:
        yield (
            f"Every trial uses the one channel in {channels.name}, so the intervals cover only "
            "the methods' random starts and any draw of its users."
        )
    yield from _scoring_cautions(run, rows)
    yield from _timing_cautions(run, rows)
    if "csi_error" in rows and rows["csi_error"].any():
        yield "Methods got an estimate of the channel. Every figure is on the true channel."
    for source, count in false_bounds(run).items():
        yield (
            f"{count} of the bounds from {source} lie below an {metric} that was reached, so they "
            "are false. None of its bounds is used."
        )
    if len(failed := run.bounds[run.bounds["bound"].isna()]):
        yield f"{len(failed)} attempts at a bound failed. The first: {failed['reason'].iloc[0]}"
    for label, checksums in run.manifest["source_checksums"].items():
        if len(checksums) > 1:
            yield f"The code of {label} changed between its runs."


def scored_times(run: Run, rows: pd.DataFrame) -> str:
    timed = set(rows["method"][rows["seconds"].notna()])
    labels = ", ".join(e.label for e in run.study.entries if e.is_scored and e.label in timed)
    return labels and f"The times of {labels} are the user's own word, and were not measured here."


def _scoring_cautions(run: Run, rows: pd.DataFrame) -> Iterator[str]:
    for label in (entry.label for entry in run.study.entries if entry.is_scored):
        how = " ".join(rows["method_status"][rows["method"] == label].unique())
        if PROJECTED in how:
            yield f"The answers of {label} were made feasible by --project before they were judged."
        if FROM_MASK in how:
            yield f"{label} chose only the antennas. direct found the weights, in time not counted."


def _timing_cautions(run: Run, rows: pd.DataFrame) -> Iterator[str]:
    if own_word := scored_times(run, rows):
        yield own_word
    if (count := rows["machine"][rows["machine"] != ""].nunique()) > 1:
        yield f"The runs come from {count} different CPUs or software versions, listed below."
    ok = rows[rows["status"] == "ok"]
    for label in ok.loc[ok["reason"] != "", "method"].unique():
        yield f"{label} was timed without a warm-up, so its first runs may be slow."
    totals = ok.dropna(subset="cpu_seconds").groupby("method")[["seconds", "cpu_seconds"]].sum()
    totals = totals[totals["seconds"] > _SHORTEST_JUDGED_SECONDS]
    if waited := list(totals.index[totals["cpu_seconds"] < _BUSY_CPU_SHARE * totals["seconds"]]):
        yield (
            f"CPU time is under {_BUSY_CPU_SHARE * 100:.0f} % of wall time for "
            f"{', '.join(waited)}: the machine was busy, or the method waits. See the CPU times."
        )


def settings(run: Run, rows: pd.DataFrame) -> Iterator[tuple[str, str]]:
    study = run.study
    yield "Channels", _channels_text(study)
    if snr := snr_meaning(study.scenario.shared, study.scenario.axes):
        yield "A user's SNR", snr
    yield "Noise variance", _powers_text(study, "noise", study.noise)
    if study.antenna_limits:
        yield (
            "Antenna limits (P is their mean)",
            _powers_text(study, "antenna_power", study.antenna_limits),
        )
    if study.site_limits:
        yield "Site limits (P is their mean)", _powers_text(study, "site_power", study.site_limits)
    if isinstance(study.sites, int):
        yield "Sites", f"{study.sites}, which share the antennas in order"
    elif study.sites:
        yield "Each antenna's site", json.dumps(study.sites, ensure_ascii=False)
    if isinstance(study.groups, int):
        yield "Groups", f"{study.groups}; user m, from 0, is in group m mod {study.groups}"
    elif study.groups:
        yield "Each user's group", json.dumps(study.groups, ensure_ascii=False)
    shared = study.scenario.shared
    if others := phrases(shared, (name for name in shared.given() if name not in _LISTED_APART)):
        yield "The problem", ", ".join(others)
    yield "Seed", str(study.seed)
    if len(run.bounds):
        sources = run.bounds["source"][run.bounds["bound"].notna()].value_counts().items()
        yield (
            "Stored bounds",
            "; ".join(f"{count} from {name}" for name, count in sources) or "none",
        )
    shown = set(rows["method"])
    for entry in (entry for entry in study.entries if entry.label in shown):
        yield entry.label, _method_text(entry)
    used = rows["machine"].value_counts()
    for name, machine in run.manifest["machines"].items():
        if name in used:
            versions = ", ".join(f"{key} {value}" for key, value in machine["versions"].items())
            yield (
                f"Machine of {used[name]} runs",
                f"{machine['cpu']}, {machine['system']}; {versions}; "
                f"solver checksum {machine['solvers']}",
            )


def _powers_text(study: Study, name: str, watts: Any) -> str:
    if name not in study.in_dbm:
        return json.dumps(watts)
    return f"{', '.join(f'{to_db(each) + 30:g}' for each in listed(watts))} dBm"


def _channels_text(study: Study) -> str:
    source = study.channels
    text = f"{source.name}, checksum {source.digest}" if source else f"the {study.model} model"
    lengths = (
        source.H.shape[2:-1]
        if source
        else filter(None, (study.subcarriers, study.receive_antennas))
    )
    for axis, length in zip(study.scenario.axes[1:-1], lengths, strict=True):
        text += _EXTRA_AXES[axis].format(length)
    return text


def _method_text(entry: MethodEntry) -> str:
    if entry.is_scored:
        return "solved elsewhere, and judged here by `beamselect score`"
    options = [f"{key} = {json.dumps(value)}" for key, value in entry.options.items()]
    limit = [f"time-out {entry.timeout:g} s"] if entry.timeout else []
    return "; ".join([entry.name, *options, f"{entry.trials} trials", *limit])
