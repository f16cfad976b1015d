"""Run what a study asks for and its folder does not yet hold."""

import logging
import os
from collections import Counter
from collections.abc import Generator, Iterator, Mapping
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from comparison.sweep.folder.manifest import regroups_sites
from comparison.sweep.folder.rows import Outcome
from comparison.sweep.folder.run import Run, load_run
from comparison.sweep.folder.writer import open_run
from comparison.sweep.running.pace import Pace, Progress
from comparison.sweep.running.sandbox import Sandbox
from comparison.sweep.study.cases import case_of
from comparison.sweep.study.entries import one_line
from comparison.sweep.study.identity import depends_on_regrouping
from comparison.sweep.study.jobs import Cell, Job
from comparison.sweep.study.own_code import OwnCode, gather_own_code
from comparison.sweep.study.settings import Study
from fastsolvers.core import Features, whole_number

_log = logging.getLogger("beamselect")


def run_study(
    study: Study,
    out: str | os.PathLike[str],
    workers: int = 1,
    scheduler: str | None = None,
    *,
    progress: Progress | None = None,
) -> Run:
    """Run a study into a folder, resuming or extending what is there.

    Each method runs in a child process. An exception, a crash, an infeasible answer or a time-out
    becomes a row with its reason, and the sweep goes on.

    Parameters
    ----------
    study : Study
    out : str or path-like
        The run folder. It is made if it does not exist.
    workers : int
        More than one starts a local Dask cluster.
    scheduler : str, optional
        The address of an existing Dask scheduler, in place of `workers`.
    progress : callable, optional
        Called as ``progress(done, total, seconds_left)`` a few times a second.

    Returns
    -------
    Run
        All that the folder then holds.

    Raises
    ------
    ValueError
        If a method cannot be built or does not serve the study's problems, if the folder holds a
        run with other settings, or if another process is writing to it.
    OSError
        If the folder cannot be written. The finished runs are kept.

    Examples
    --------
    >>> import tempfile
    >>> study = Study(methods=["direct-fast"], antennas=4, users=3, sum_power=1, trials=2)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     list(run_study(study, folder).rows["status"])
    ['ok', 'ok']
    """
    if not isinstance(study, Study):
        raise ValueError(f"study must be a Study, not {study!r}; load_study reads one from a file")
    workers = whole_number("workers", workers)
    if scheduler is not None:
        scheduler = one_line("scheduler", scheduler)
        if workers != 1:
            raise ValueError("give workers or a scheduler, not both: a scheduler has its workers")
    if depends_on_regrouping(study) and not study.regroup_sites and regroups_sites(Path(out)):
        study = replace(study, regroup_sites=True)
    if study.regroup_sites and depends_on_regrouping(study):
        _log.warning("In this run, a case with fewer antennas shares them among all the sites.")
    kinds = _kinds_of_problem(study)
    code = gather_own_code(study.runnable, remote=scheduler is not None, kinds=kinds)
    with ExitStack() as stack:
        writer = stack.enter_context(open_run(Path(out), study))
        left = _count_left(study, writer.done)
        total = len(study.all_cases) * sum(entry.trials or 0 for entry in study.runnable)
        pace = Pace(left, total, progress)
        pace.report()
        jobs = _jobs_left(study, writer.done)
        if left.total() and (workers > 1 or scheduler is not None):
            from comparison.sweep.running.cluster import (  # Dask imports slowly
                connect,
                run_on_cluster,
            )

            client = stack.enter_context(connect(workers, scheduler))
            outcomes = run_on_cluster(client, jobs, code, pace)
        else:
            outcomes = _run_here(jobs, code, pace)
        writer.begin(workers=workers if scheduler is None else "scheduler", runs_left=left.total())
        for outcome in stack.enter_context(closing(outcomes)):
            writer.add(outcome)
            row = outcome.row
            pace.finished((row["method"], case_of(row)), row.get("seconds"))
    return load_run(out)


def _kinds_of_problem(study: Study) -> set[Features]:
    """List the problems' features. A bad channel is refused here, before it can fail a method."""
    kinds = set()
    for case in study.all_cases:
        for trial in range((study.trials or 1) if study.channels else 1):
            try:
                kinds.add(study.problem(case, trial).features)
            except ValueError as error:
                raise ValueError(f"{case}, trial {trial}: {error}") from None
    return kinds


def _count_left(study: Study, done: Mapping[Cell, set[int]]) -> Counter[Cell]:
    left: Counter[Cell] = Counter()
    for entry in study.runnable:
        trials = entry.trials or 0
        for case in study.all_cases:
            finished = done.get((entry.label, case), ())
            left[entry.label, case] = trials - sum(trial < trials for trial in finished)
    return left


def _jobs_left(study: Study, done: Mapping[Cell, set[int]]) -> Iterator[Job]:
    """Go trial by trial, so that a stopped sweep is balanced and drift in speed is shared."""
    entries = study.runnable
    for trial in range(study.trials or 0):
        for case in study.all_cases:
            for entry in entries:
                if trial < (entry.trials or 0) and trial not in done.get((entry.label, case), ()):
                    yield study.job(entry, case, trial)


def _run_here(jobs: Iterator[Job], code: OwnCode, pace: Pace) -> Generator[Outcome, None, None]:
    with closing(Sandbox(code, on_wait=pace.report)) as sandbox:
        for job in jobs:
            yield sandbox.run(job)
