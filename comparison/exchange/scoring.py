"""Add beamformers that were made elsewhere to a run, judged as any method's are."""

import dataclasses
import os
import warnings
from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any

import numpy as np

from comparison.channels.reading.picks import Pick
from comparison.exchange.completing import from_mask, projected
from comparison.exchange.workspace import Workspace, read_workspace
from comparison.sweep import MethodEntry, Run, load_run
from comparison.sweep.folder.rows import Key, Outcome, job_row, short_text
from comparison.sweep.folder.writer import open_run
from comparison.sweep.running.judging import judged_outcome
from comparison.sweep.study.entries import SCORED, one_line
from comparison.sweep.study.jobs import Job
from fastsolvers.core import ComplexArray, report_progress

_FAR_BETTER_DB = 1.0
_TRIALS_FOR_CONJUGATE = 200

_File = str | os.PathLike[str]


class ScoreWarning(UserWarning):
    """The beamformers were scored as given, but another reading of them does far better."""


def score_run(
    run: Run | _File,
    files: _File | Iterable[_File],
    label: str,
    *,
    replace: bool = False,
    trials: Pick | None = None,
    project: bool = False,
) -> Run:
    """Judge beamformers that were made elsewhere, and add them to a run as one more method.

    Every file is checked before anything is written.

    Parameters
    ----------
    run : Run, str or path-like
        The run that was exported, or its folder.
    files : path or iterable of paths
        Each holds your `w`, and optionally `seconds`, or is a bare array. `w` is trials ×
        antennas, and then × groups or × subcarriers if the run has them. In its place, a `mask` of
        trials × antennas gets its weights from `Direct`. If the run has several cases, a file
        needs the `beamselect_id` or the name of its exported file. An `H` in it is checked.
    label : str
        The method's name in the rows and in reports.
    replace : bool
        Replace the label's rows for these trials. Its rows for other cases stay.
    trials : str, slice or sequence of int, optional
        The trials that the rows answer, from 0. By default the file's `trials`, or all.
    project : bool
        Keep the K strongest antennas, and scale to the budget or round to the phase shifters.

    Returns
    -------
    Run

    Raises
    ------
    ValueError
        If a file is from another run, its `H` was changed or its `w` has the wrong shape; or if
        the label has rows for these trials and `replace` is false.

    Warns
    -----
    ScoreWarning
        If the conjugate of `w` scores far better.
    """
    run = load_run(run.folder if isinstance(run, Run) else run)
    entry = MethodEntry(SCORED, one_line("the label", label))
    if any(each.label == entry.label and not each.is_scored for each in run.study.entries):
        raise ValueError(f"{entry.label} is a method that `compare` ran; choose another label")
    study = dataclasses.replace(run.study, methods=[entry], bound=False)
    paths = [files] if isinstance(files, str | os.PathLike) else list(files)
    covered: dict[Key, _File] = {}
    outcomes: list[Outcome] = []
    is_subset = False
    for done, path in enumerate(paths):
        report_progress("files", done, len(paths))
        workspace = read_workspace(path, study, trials)
        for trial in workspace.part.trials:
            if (key := (entry.label, workspace.part.case, trial)) in covered:
                raise ValueError(f"{covered[key]} and {path} both hold {key[1]}, trial {trial}")
            covered[key] = path
        outcomes += _judged(workspace, entry, workspace.answers, project)
        is_subset |= workspace.is_subset
        if not workspace.is_mask:
            _warn_if_conjugated(path, workspace, entry, project)
    if not outcomes:
        raise ValueError("there is nothing to score: no file has a row of w that is not NaN")
    with open_run(run.folder, study) as writer:
        held = {key for key in covered if key[2] in writer.done.get(key[:2], ())}
        if held and not replace:
            raise ValueError(
                f"{entry.label} already has rows for {len(held)} of these trials; "
                "give --replace, or another label"
            )
        writer.begin(dropping=held, scored=entry.label, **{"subset": True} if is_subset else {})
        for outcome in outcomes:
            writer.add(outcome)
    return load_run(run.folder)


def _judged(
    workspace: Workspace, entry: MethodEntry, w: ComplexArray, project: bool
) -> list[Outcome]:
    part = workspace.part
    outcomes = []
    for trial, H, answer, seconds in zip(
        part.trials, workspace.H, w, workspace.seconds, strict=True
    ):
        if not np.isnan(answer).all():
            times = {} if np.isnan(seconds) else {"seconds": float(seconds)}
            job = dataclasses.replace(part.study.job(entry, part.case, trial), given_channel=H)
            judge = _judged_mask if workspace.is_mask else _judged_beamformer
            outcomes.append(judge(job, answer, project, times))
    return outcomes


def _judged_beamformer(job: Job, w: ComplexArray, project: bool, times: dict[str, Any]) -> Outcome:
    return judged_outcome(job, projected(job, w) if project else SimpleNamespace(w=w), **times)


def _judged_mask(job: Job, mask: ComplexArray, project: bool, times: dict[str, Any]) -> Outcome:
    try:
        answer = from_mask(job, mask, project=project)
    except ValueError as error:
        return Outcome(job_row(job, "infeasible", reason=short_text(error), **times))
    return judged_outcome(job, answer, **times)


def _warn_if_conjugated(
    path: _File, workspace: Workspace, entry: MethodEntry, project: bool
) -> None:
    w = workspace.answers.copy()
    answered = np.flatnonzero(~np.isnan(w).reshape(len(w), -1).all(axis=1))
    w[answered[_TRIALS_FOR_CONJUGATE:]] = np.nan
    pairs = zip(*(_judged(workspace, entry, each, project) for each in (w, w.conj())), strict=True)
    gains = [
        other.row["min_snr_db"] - given.row["min_snr_db"]
        for given, other in pairs
        if given.row["status"] == other.row["status"] == "ok"
    ]
    if not gains:
        return
    # By chance alone the two differ by several dB a trial, so many trials must agree.
    gain = np.mean(gains)
    chance = 2 * np.std(gains) / np.sqrt(len(gains))
    if gain > max(_FAR_BETTER_DB, chance):
        warnings.warn(
            f"{path}: the conjugate of w scores {gain:.1f} dB better than w, which was scored as "
            "given. The users receive H*w, and in MATLAB w' conjugates where w.' does not",
            ScoreWarning,
            stacklevel=3,
        )
