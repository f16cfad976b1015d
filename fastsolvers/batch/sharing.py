"""Handing out a batch's trials to threads, with progress and a clean stop on Ctrl-C."""

import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from threading import Event, Lock
from time import perf_counter

from fastsolvers.core import recording, report_progress, watch_progress
from fastsolvers.core.progress import is_watched

_PIECE_SECONDS = 0.1  # A piece of the batch takes about this long, which is all that Ctrl-C loses.
_QUIET_SECONDS = 3.0  # before progress is first written
_SECONDS_BETWEEN_LINES = 0.5, 15.0  # on a terminal, and in a log


class _Stopped(BaseException):
    """Ends a thread's work at its next report of progress. No method catches it."""


class SharedTrials:
    """Calls `solve` on consecutive pieces of the trials, of at most `most_at_once` each."""

    def __init__(self, solve: Callable[[range], None], trials: int, most_at_once: int) -> None:
        self._solve, self._trials, self._most_at_once = solve, trials, most_at_once
        self._lock, self._stop = Lock(), Event()
        self._next = self._done = 0
        self._size = 1  # of the next piece

    def run(self, threads: int, show: Callable[[int], None]) -> None:
        """Solve all trials, and call `show` with the count of those done, from this thread."""
        if threads == 1:
            while self._solve_a_piece(threads):
                show(self._done)
            return
        with ThreadPoolExecutor(threads) as pool:
            try:
                waiting = {pool.submit(self._work, threads) for _ in range(threads)}
                while waiting:
                    ended, waiting = wait(waiting, _PIECE_SECONDS)
                    for worker in ended:
                        worker.result()
                    show(self._done)
            finally:
                self._stop.set()

    def _work(self, threads: int) -> None:
        while not self._stop.is_set() and self._solve_a_piece(threads):
            pass

    def _solve_a_piece(self, threads: int) -> bool:
        """Return whether there was a piece left to solve."""
        with self._lock:
            left = self._trials - self._next
            # Pieces shrink towards the end, so that the threads finish together.
            share = left if threads == 1 else max(left // (2 * threads), self._size // 8, 1)
            piece = range(self._next, self._next + min(self._size, share, left))
            self._next = piece.stop
        if not piece:
            return False
        started = perf_counter()
        with watch_progress(self._check_stop), recording(None):
            self._solve(piece)
        fitting = int(len(piece) * _PIECE_SECONDS / max(perf_counter() - started, 1e-6))
        with self._lock:
            self._size = max(min(fitting, self._most_at_once), 1)
            self._done += len(piece)
        return True

    def _check_stop(self, task: str, done: int, total: int | None) -> None:
        if self._stop.is_set():
            raise _Stopped


class ProgressLine:
    """Reports progress to the watcher. Without one, long work writes a line to standard error."""

    def __init__(self, trials: int, is_wanted: bool) -> None:
        self._trials, self._writes = trials, is_wanted and not is_watched() and bool(sys.stderr)
        self._is_terminal = self._writes and (sys.stderr.isatty() or "ipykernel" in sys.modules)
        self._started = perf_counter()
        self._due, self._has_written = _QUIET_SECONDS, False

    def show(self, done: int) -> None:
        report_progress("trials", done, self._trials)
        seconds = perf_counter() - self._started
        if self._writes and (seconds >= self._due or (self._has_written and done == self._trials)):
            left = f", about {seconds * (self._trials / done - 1):.0f} s left" if done else ""
            line = f"solve_batch: {done} of {self._trials} trials{left}"
            sys.stderr.write(f"\r{line:<64}" if self._is_terminal else f"{line}\n")
            sys.stderr.flush()
            self._due = seconds + _SECONDS_BETWEEN_LINES[not self._is_terminal]
            self._has_written = True

    def close(self) -> None:
        if self._has_written and self._is_terminal:
            sys.stderr.write("\n")
