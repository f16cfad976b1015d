"""Ctrl-C while SCS runs.

SCS replaces the process's SIGINT handler with its own. It then calls an interrupt a failure or,
while it sets up or ends, forgets it.
"""

import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

_INTERRUPTED = -5  # SCS's status
_Result = dict[str, Any]


def run_scs(solve: Callable[[], _Result]) -> _Result:
    """SCS's raw result. An interrupt goes to the program's own handler, as it would without SCS."""
    watched = sys.platform == "linux" and threading.current_thread() is threading.main_thread()
    while True:
        result, interrupted = _watching(solve) if watched else (solve(), False)
        stopped = result["info"]["status_val"] == _INTERRUPTED
        if interrupted or stopped:
            signal.raise_signal(signal.SIGINT)
        if not stopped:  # otherwise the handler chose to go on
            return result


def _watching(solve: Callable[[], _Result]) -> tuple[_Result, bool]:
    """Solve on another thread: Linux offers a signal to the main thread first, if that waits."""
    future: Future[_Result] = Future()
    main, wanted, interrupted = threading.get_ident(), {signal.SIGINT, signal.SIGURG}, False

    def work() -> None:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})
        try:
            future.set_result(solve())
        except BaseException as error:
            future.set_exception(error)
        signal.pthread_kill(main, signal.SIGURG)  # ignored unless it is waited for

    worker = threading.Thread(target=work, daemon=True)
    before = signal.pthread_sigmask(signal.SIG_BLOCK, wanted)
    try:
        worker.start()
        while not future.done():
            heard = signal.sigtimedwait(wanted, 0.02)
            interrupted |= heard is not None and heard.si_signo == signal.SIGINT
            if interrupted and not future.done() and callable(signal.getsignal(signal.SIGINT)):
                signal.pthread_kill(worker.ident or main, signal.SIGINT)  # until SCS listens
        return future.result(), interrupted
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
