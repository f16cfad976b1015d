"""Run jobs in a child process, so that a stuck or crashing solver costs one row and no more."""

import os
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from time import monotonic
from typing import IO, Any

import psutil

from comparison.processes import (
    cause_of_exit,
    one_thread,
    own_process_group,
    package_path,
    was_killed,
)
from comparison.sweep.folder.rows import Outcome, job_row
from comparison.sweep.running.machine import machine_id
from comparison.sweep.study.jobs import Job
from comparison.sweep.study.own_code import OwnCode

# Python's collector would scan the imported libraries again and again, also inside timed runs.
_CHILD = (
    "import gc; gc.disable(); from comparison.sweep.running.solver_process import main; "
    "gc.freeze(); gc.enable(); main()"
)
_SHORTEST_WARM_UP_LIMIT = {"own": 5.0, "built-in": 120.0}
_GRACE_SECONDS = 0.25  # for drawing the channel and judging, which a method is not charged for
_POLL_SECONDS = 0.5


class NoAnswer(Exception):
    """A call in the solver process hung, or the process died. The message says which."""


class _Died(Exception):
    def __init__(self, return_code: int) -> None:
        super().__init__(cause_of_exit(return_code))
        self.from_outside = was_killed(return_code)


class _TimedOut(Exception):
    pass


class Sandbox:
    """One single-threaded solver process, restarted when it is lost.

    Parameters
    ----------
    code : OwnCode
        The user's own methods, which the process must be able to import.
    on_wait : callable, optional
        Called about twice a second while a method works. What it raises ends the run.
    """

    def __init__(self, code: OwnCode, on_wait: Callable[[], None] = lambda: None) -> None:
        self.on_wait = on_wait
        self._code = code
        self._process: subprocess.Popen[bytes] | None = None
        self._ready: set[str] = set()
        self._warm_up_failures: dict[str, str] = {}
        self._source_folder: tempfile.TemporaryDirectory[str] | None = None
        self._closed = False

    def run(self, job: Job) -> Outcome:
        """Run one job. A failure, a crash or a time-out is an outcome too."""
        try:
            outcome = self._attempt(job, may_repeat=True)
        except BaseException:
            self._stop()
            raise
        outcome.row["machine"] = self._machine_id
        failure = self._warm_up_failures.get(job.entry.label)
        if failure and outcome.row["status"] == "ok":
            outcome.row["reason"] = f"timed without a warm-up, which ended in {failure}"
        return replace(outcome, machine=self._machine)

    def call(self, limit: float, function: Callable[..., Any], *arguments: Any) -> Any:
        """`function(*arguments)` in the solver process, or `NoAnswer` if that hangs or dies."""
        try:
            if self._process is None:
                self._start()
            return self._ask(("call", function, *arguments), limit)
        except _TimedOut:
            self._stop()
            raise NoAnswer(f"no answer in {limit:g} s") from None
        except _Died as death:
            raise NoAnswer(f"the solver process ended by {death}") from None

    def close(self) -> None:
        """End the process for good."""
        self._closed = True
        self._stop()
        if self._source_folder is not None:
            self._source_folder.cleanup()

    def _attempt(self, job: Job, may_repeat: bool) -> Outcome:
        limit = job.entry.timeout
        self._prepare(job)
        try:
            outcome = self._ask(("run", job), limit and limit + _GRACE_SECONDS)
            if not limit or outcome.row["seconds"] <= limit:
                return outcome
        except _TimedOut:
            self._stop()
        except _Died as death:
            if death.from_outside and may_repeat:  # an operator or a batch system
                return self._attempt(job, may_repeat=False)
            return Outcome(job_row(job, "crashed", reason=f"the solver process ended by {death}"))
        return Outcome(job_row(job, "timeout", seconds=limit, reason=f"no answer in {limit:g} s"))

    def _prepare(self, job: Job) -> None:
        entry = job.entry
        if self._process is not None and self._process.poll() is not None:
            self._stop()
        deaths = 0
        while entry.label not in self._ready:
            warming = False
            try:
                if self._process is None:
                    self._start()
                self._ask(("build", job, self._code.pickled.get(entry.label)))
                if entry.label not in self._warm_up_failures:
                    warming = True
                    self._warm_up(job)
                self._ready.add(entry.label)
            except _TimedOut:
                self._stop()
                self._warm_up_failures[entry.label] = "a time-out"
            except _Died as death:
                deaths += 1
                if warming and (deaths > 1 or not death.from_outside):
                    self._warm_up_failures[entry.label] = str(death)
                elif deaths > 2:
                    raise OSError(
                        f"cannot start a solver process for {entry.label}: it ended by {death}"
                    ) from None

    def _warm_up(self, job: Job) -> None:
        entry = job.entry
        shortest = _SHORTEST_WARM_UP_LIMIT["own" if entry.is_own else "built-in"]
        if failure := self._ask(("warm_up", job), entry.timeout and max(entry.timeout, shortest)):
            self._warm_up_failures[entry.label] = failure

    def _start(self) -> None:
        if self._closed:
            raise OSError("the sweep was stopped")
        # Not multiprocessing: Dask's workers may not use it, and it runs a user's script again.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _CHILD, str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | one_thread() | package_path(),
            **own_process_group(),  # Ctrl-C is for the parent; here it would look like a crash
        )
        self._replies: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        pipes = self._process.stdout, self._replies
        threading.Thread(target=_forward_replies, args=pipes, daemon=True).start()
        self._machine = self._ask(("start", [*self._code.search_path, *self._unpacked_sources()]))
        self._machine_id = machine_id(self._machine)

    def _unpacked_sources(self) -> list[str]:
        if self._code.sources and self._source_folder is None:
            self._source_folder = tempfile.TemporaryDirectory(prefix="beamselect-")
            for name, source in self._code.sources.items():
                path = Path(self._source_folder.name, name)
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(source)
        return [self._source_folder.name] if self._source_folder else []

    def _ask(self, request: tuple[Any, ...], limit: float | None = None) -> Any:
        process = self._process
        if process is None or process.stdin is None:
            raise OSError("the sweep was stopped")
        with suppress(OSError):  # a dead child is found by the reader
            process.stdin.write(pickle.dumps(request, protocol=5))
            process.stdin.flush()
        spent, compiling = 0.0, False
        while limit is None or spent < limit:
            wait = _POLL_SECONDS if limit is None else min(_POLL_SECONDS, limit - spent)
            started = monotonic()
            try:
                kind, value = self._replies.get(timeout=wait)
            except queue.Empty:
                kind, value = "waiting", None
            # At most `wait`, so that time for which this process was suspended does not count.
            spent += 0 if compiling else min(monotonic() - started, wait)
            if kind == "done":
                return value
            if kind == "error":
                raise OSError(f"a solver process could not go on: {value}")
            if kind == "ended" or (kind == "waiting" and process.poll() is not None):
                with suppress(subprocess.TimeoutExpired):
                    process.wait(timeout=5)
                self._stop()
                raise _Died(process.wait())
            if kind == "waiting":
                self.on_wait()
            else:
                spent, compiling = (0.0 if kind == "again" else spent), kind == "compiling"
        raise _TimedOut

    def _stop(self) -> None:
        process, self._process = self._process, None
        self._ready.clear()
        if process is None:
            return
        if process.poll() is None:
            with suppress(psutil.Error):
                for helper in psutil.Process(process.pid).children(recursive=True):
                    with suppress(psutil.Error):
                        helper.kill()
            process.kill()
        process.wait()
        if process.stdin is not None:
            with suppress(OSError):
                process.stdin.close()


def _forward_replies(pipe: IO[bytes], replies: queue.SimpleQueue[tuple[str, Any]]) -> None:
    with pipe, suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            replies.put(pickle.load(pipe))
    replies.put(("ended", None))
