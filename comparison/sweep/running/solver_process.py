"""The child process in which methods run and are timed. `Sandbox` is the other end."""

import ctypes
import errno
import os
import pickle
import random
import signal
import sys
import threading
from collections.abc import Callable
from time import perf_counter, sleep
from typing import Any

import numpy as np
import psutil
from numba.core import event
from threadpoolctl import threadpool_limits

from comparison.errors import describe_error
from comparison.methods import PROOF, TOLERATED_COMPILING, warm_up
from comparison.sweep.folder.rows import Outcome, job_row, short_text
from comparison.sweep.running.answering import answer_job
from comparison.sweep.running.bounding import Bounder
from comparison.sweep.running.judging import judged_outcome
from comparison.sweep.running.machine import cpu_time, describe_machine
from comparison.sweep.study.entries import BOUND
from comparison.sweep.study.jobs import Job
from fastsolvers.core import Recorder, recording

_PR_SET_PDEATHSIG = 1
_DISK_FULL = (errno.ENOSPC, errno.EDQUOT)


class _Server(event.Listener):
    """Answers requests, and tells the parent when numba compiles, since that is not solving."""

    def __init__(self) -> None:
        self.requests = os.fdopen(os.dup(0), "rb")
        self.replies = os.fdopen(os.dup(1), "wb")
        # A method that prints or reads must not reach the two pipes.
        os.dup2(2, 1)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        self.methods: dict[str, Any] = {}
        self.compile_seconds = self.compile_began = 0.0
        self.compile_depth = 0

    def send(self, kind: str, value: Any = None) -> None:
        self.replies.write(pickle.dumps((kind, value)))
        self.replies.flush()

    def on_start(self, event: event.Event) -> None:
        self.compile_depth += 1
        if self.compile_depth == 1:
            self.compile_began = perf_counter()
            self.send("compiling")

    def on_end(self, event: event.Event) -> None:
        self.compile_depth -= 1
        if self.compile_depth == 0:
            self.send("compiled")
            self.compile_seconds += perf_counter() - self.compile_began

    def serve(self) -> None:
        while self.requests.peek(1):
            action, *arguments = pickle.load(self.requests)
            try:
                self.send("done", getattr(self, action)(*arguments))
            except Exception as error:
                self.send("error", _described(error))

    def start(self, search_path: list[str]) -> dict[str, Any]:
        sys.path += [folder for folder in search_path if folder not in sys.path]
        return describe_machine()

    def build(self, job: Job, pickled: bytes | None) -> None:
        entry = job.entry
        if entry.name == BOUND:
            self.methods[BOUND] = Bounder(**entry.options)
        elif pickled:
            self.methods[entry.label] = pickle.loads(pickled)
        else:
            self.methods[entry.label] = entry.build()
        threadpool_limits(1)

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return function(*arguments)

    def warm_up(self, job: Job) -> str | None:
        try:
            warm_up(self.methods[job.entry.label], job.problem())
        except (Exception, SystemExit) as error:
            return _described(error)
        return None

    def run(self, job: Job) -> Outcome:
        self.compile_seconds = 0.0
        outcome = self._timed(job)
        # A search may run to its limit, which is not worth repeating for a moment of loading.
        share = TOLERATED_COMPILING if job.entry.name in (PROOF, BOUND) else 0.0
        if self.compile_seconds > share * outcome.row["seconds"]:  # a kernel the warm-up missed
            self.send("again")
            outcome = self._timed(job)
        return outcome

    def _timed(self, job: Job) -> Outcome:
        method = self.methods[job.entry.label]
        started, cpu_started = perf_counter(), cpu_time()
        recorder: Recorder | None = None

        def times() -> dict[str, float]:
            cpu_seconds, seconds = cpu_time() - cpu_started, perf_counter() - started
            if recorder is not None:
                cpu_seconds = max(cpu_seconds - recorder.own_seconds, 0.0)
                seconds -= recorder.own_seconds
            return {"seconds": round(seconds, 9), "cpu_seconds": round(cpu_seconds, 9)}

        try:
            # The problem is made anew, so that no method gains from what another cached.
            problem = job.problem() if job.entry.name == BOUND else job.given_problem()
            # A method that ignores its seed should still not depend on what ran before it.
            np.random.seed(job.seed)  # noqa: NPY002
            random.seed(job.seed)
            if job.is_traced:
                recorder = Recorder(problem, judged_on=job.problem())
                problem = recorder.problem
            with recording(recorder):
                started, cpu_started = perf_counter(), cpu_time()
                answer = answer_job(job, method, problem)
                measured = times()
            if job.entry.name == BOUND:
                return Outcome(job_row(job, "ok", **answer._asdict(), **measured))
            return judged_outcome(job, answer, recorder, **measured)
        except (Exception, SystemExit) as error:
            if isinstance(error, OSError) and error.errno in _DISK_FULL:
                raise  # not the method's fault: stop, and run it again on resuming
            return Outcome(job_row(job, "failed", reason=_described(error), **times()))


def _described(error: BaseException) -> str:
    return short_text(describe_error(error))


def _end_with_parent(parent: int) -> None:
    if sys.platform == "linux":  # works even while native code holds the interpreter
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        return

    def watch() -> None:
        while psutil.pid_exists(parent):
            sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def main() -> None:
    _end_with_parent(int(sys.argv[1]))
    server = _Server()
    event.register("numba:compiler_lock", server)  # also taken to load a kernel from the cache
    try:
        server.serve()
    except BrokenPipeError:
        os._exit(1)
