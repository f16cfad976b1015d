"""The one writer of a run folder. Whenever it is stopped, the folder can be resumed."""

import io
import logging
import os
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from comparison.atomic import replacing
from comparison.stored import write_json
from comparison.sweep.folder import manifest as files
from comparison.sweep.folder.merging import conflicts, merged
from comparison.sweep.folder.rows import HEADER, Outcome, read_rows, row_case, row_line
from comparison.sweep.study.files import study_record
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
        try:
            stack.enter_context(FileLock(folder / ".lock", timeout=0))
        except Timeout:
            raise ValueError(
                f"another process is writing to {folder}; wait for it, or choose another folder"
            ) from None
        yield RunWriter(folder, study, stack)


class RunWriter:
    """`done` holds the trials that each cell has a row for."""

    def __init__(self, folder: Path, study: Study, stack: ExitStack) -> None:
        self._folder, self._stack, self._asked = folder, stack, study
        if (folder / files.MANIFEST).exists():
            self._manifest, stored = files.read_manifest(folder)
            if differences := conflicts(stored, study):
                raise ValueError(
                    f"{folder} holds a run with other settings: {'; '.join(differences)}. "
                    "Use its settings, or another folder"
                )
            study = merged(stored, study)
        else:
            for name in (files.RESULTS, files.BEAMFORMERS):
                if (folder / name).exists():
                    raise ValueError(
                        f"{folder} has a {name} but no {files.MANIFEST}; choose another folder"
                    )
            self._manifest = files.new_manifest()
        self._study = study
        self.done: defaultdict[Cell, set[int]] = defaultdict(set)
        for row in read_rows(folder / files.RESULTS):
            self.done[row["method"], row_case(row)].add(row["trial"])

    def begin(self, **how: Any) -> None:
        """Record the study, and open the two logs after their last whole line."""
        with self._naming_the_folder():
            if self._study.channels and self._manifest["study"] is None:
                with replacing(self._folder / files.CHANNELS) as file:
                    np.save(file, self._study.channels.H)
            self._manifest["study"] = study_record(self._study)
            started = datetime.now(UTC).isoformat(timespec="seconds")
            self._manifest["starts"].append({"time": started, **how})
            self._note_sources()
            self._save_manifest()
            self._beamformers = self._open_log(files.BEAMFORMERS)
            self._results = self._open_log(files.RESULTS)
            if self._results.tell() == 0:
                _append(self._results, HEADER)
        self._synced = monotonic()
        self._stack.callback(self._sync)

    def add(self, outcome: Outcome) -> None:
        """The row goes last: a run counts as finished only once all of it is stored."""
        with self._naming_the_folder():
            if outcome.machine and outcome.row["machine"] not in self._manifest["machines"]:
                self._manifest["machines"][outcome.row["machine"]] = outcome.machine
                self._save_manifest()
            _append(self._beamformers, outcome.beamformer_line)
            _append(self._results, row_line(outcome.row))
        if monotonic() - self._synced > _SECONDS_BETWEEN_SYNCS:
            self._sync()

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
                        "The file of %s has changed, and its earlier rows are kept. "
                        "If its results changed too, use a new folder or label.",
                        entry.label,
                    )

    def _save_manifest(self) -> None:
        write_json(self._folder / files.MANIFEST, self._manifest)

    def _open_log(self, name: str) -> io.FileIO:
        log = self._stack.enter_context(io.FileIO(self._folder / name, "a+"))
        end = log.seek(0, os.SEEK_END)
        while end:
            start = log.seek(max(end - _BLOCK, 0))
            whole = log.read(end - start).rfind(b"\n") + 1
            end = start + whole
            if whole:
                break
        log.truncate(end)
        log.seek(end)
        return log

    def _sync(self) -> None:
        with self._naming_the_folder():
            os.fsync(self._beamformers.fileno())
            os.fsync(self._results.fileno())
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
