"""The one writer of a run folder. Whenever it is stopped, the folder can be resumed."""

import io
import json
import logging
import os
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np

from comparison.atomic import replacing
from comparison.stored import write_json
from comparison.sweep.folder import manifest as files
from comparison.sweep.folder.lock import locked
from comparison.sweep.folder.merging import conflicts, merged
from comparison.sweep.folder.rows import (
    BOUND_COLUMNS,
    COLUMNS,
    Key,
    Outcome,
    columns_for,
    header_line,
    read_bounds,
    read_rows,
    row_key,
    row_line,
)
from comparison.sweep.study.cases import case_of
from comparison.sweep.study.entries import BOUND
from comparison.sweep.study.files import run_version, study_record
from comparison.sweep.study.jobs import Cell
from comparison.sweep.study.own_code import source_digest
from comparison.sweep.study.settings import Study

_SECONDS_BETWEEN_SYNCS = 5.0
_BLOCK = 2**16

_log = logging.getLogger("beamselect")


@contextmanager
def open_run(folder: Path, study: Study) -> Iterator["RunWriter"]:
    """Lock the folder and check the study against it. Nothing is changed until `begin`."""
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file; a run needs a folder")
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        stack.enter_context(locked(folder))
        yield RunWriter(folder, study, stack)


class RunWriter:
    """`done` holds the trials that each cell has a row for, or a bound as good as was asked."""

    def __init__(self, folder: Path, study: Study, stack: ExitStack) -> None:
        self._folder = folder
        self._stack = stack
        self._asked = study
        self._columns = columns_for(study, COLUMNS)
        self._bound_columns = columns_for(study, BOUND_COLUMNS)
        if (folder / files.MANIFEST).exists():
            self._manifest, stored = files.read_manifest(folder)
            if differences := conflicts(stored, study):
                raise ValueError(
                    f"{folder} holds a run with other settings: {'; '.join(differences)}. "
                    "Use its settings, or another folder"
                )
            study = merged(stored, study)
        else:
            for name in (files.RESULTS, files.BEAMFORMERS, files.BOUNDS):
                if (folder / name).exists():
                    raise ValueError(
                        f"{folder} has a {name} but no {files.MANIFEST}; choose another folder"
                    )
            self._manifest = files.new_manifest()
        self._study = study
        self.done: defaultdict[Cell, set[int]] = defaultdict(set)
        for row in read_rows(folder / files.RESULTS):
            self.done[row["method"], case_of(row)].add(row["trial"])
        for row in read_bounds(folder / files.BOUNDS):
            if row["proven"] or row["time_limit"] >= self._asked.bound:
                self.done[BOUND, case_of(row)].add(row["trial"])

    def begin(self, dropping: Collection[Key] = (), **how: Any) -> None:
        """Record the study, drop those runs, and open the logs after their last whole line."""
        with self._naming_the_folder():
            if self._study.channels and self._manifest["study"] is None:
                with replacing(self._folder / files.CHANNELS) as file:
                    np.save(file, self._study.channels.H)
            self._manifest["study"] = study_record(self._study)
            started = datetime.now(UTC).isoformat(timespec="seconds")
            self._manifest["starts"].append({"time": started, **how})
            self._note_sources()
            self._manifest["format_version"] = run_version(self._study)
            if self._study.in_dbm:  # beside the study, where earlier versions pass over it
                self._manifest["in_dbm"] = self._study.in_dbm
            self._save_manifest()
            if dropping or (how.get("runs_left") != 0 and self._has_older_columns()):
                self._rewrite(dropping)
            headers = {files.BEAMFORMERS: b"", files.RESULTS: header_line(self._columns)}
            if self._asked.bound:
                headers[files.BOUNDS] = header_line(self._bound_columns)
            self._logs = {name: self._open_log(name, header) for name, header in headers.items()}
        self._synced = monotonic()
        self._stack.callback(self._sync)

    def add(self, outcome: Outcome) -> None:
        """The row goes last: a run counts as finished only once all of it is stored."""
        with self._naming_the_folder():
            if outcome.machine and outcome.row["machine"] not in self._manifest["machines"]:
                self._manifest["machines"][outcome.row["machine"]] = outcome.machine
                self._save_manifest()
            if outcome.row["method"] == BOUND:
                row = {"proven": False, "time_limit": self._asked.bound} | outcome.row
                _append(self._logs[files.BOUNDS], row_line(row, self._bound_columns))
            else:
                _append(self._logs[files.BEAMFORMERS], outcome.beamformer_line)
                _append(self._logs[files.RESULTS], row_line(outcome.row, self._columns))
        if monotonic() - self._synced > _SECONDS_BETWEEN_SYNCS:
            self._sync()

    def _has_older_columns(self) -> bool:
        with suppress(FileNotFoundError), (self._folder / files.RESULTS).open("rb") as file:
            return file.readline() != header_line(self._columns)
        return False

    def _rewrite(self, dropping: Collection[Key]) -> None:
        """Write the rows again, in the newest columns.

        They go before the beamformers, so that no row is left without one.
        """
        results, beamformers = self._folder / files.RESULTS, self._folder / files.BEAMFORMERS
        with replacing(results) as file:
            file.write(header_line(self._columns))
            kept = (row for row in read_rows(results) if row_key(row) not in dropping)
            file.writelines(row_line(row, self._columns) for row in kept)
        if dropping:
            with replacing(beamformers) as file, beamformers.open("rb") as lines:
                for line in lines:
                    if line.endswith(b"\n") and row_key(json.loads(line)) not in dropping:
                        file.write(line)

    def _note_sources(self) -> None:
        for entry in self._asked.entries:
            if (digest := source_digest(entry)) is None:
                continue
            seen = self._manifest["source_checksums"].setdefault(entry.label, [])
            if not any(label == entry.label for label, _ in self.done):
                seen.clear()
            if digest not in seen:
                seen.append(digest)
                if len(seen) > 1:
                    _log.warning(
                        "The code of %s has changed, and its earlier rows are kept. "
                        "If its results changed too, use a new folder or label.",
                        entry.label,
                    )

    def _save_manifest(self) -> None:
        write_json(self._folder / files.MANIFEST, self._manifest)

    def _open_log(self, name: str, header: bytes) -> io.FileIO:
        log = self._stack.enter_context(io.FileIO(self._folder / name, "a+"))
        end = log.seek(0, os.SEEK_END)
        while end:
            start = log.seek(max(end - _BLOCK, 0))
            whole = log.read(end - start).rfind(b"\n") + 1
            end = start + whole
            if whole:
                break
        log.truncate(end)
        if log.seek(end) == 0:
            _append(log, header)
        return log

    def _sync(self) -> None:
        with self._naming_the_folder():
            for log in self._logs.values():
                os.fsync(log.fileno())
        self._synced = monotonic()

    @contextmanager
    def _naming_the_folder(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise OSError(
                f"cannot write to {self._folder}: {error.strerror or error}. "
                "The finished runs are kept; run the same command again to resume"
            ) from error


def _append(log: io.FileIO, line: bytes) -> None:
    start = log.tell()
    try:
        while line:
            line = line[log.write(line) :]
    except OSError:
        with suppress(OSError):
            log.truncate(start)  # so that other programs find no half row
        raise
