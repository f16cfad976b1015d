"""Long methods report their progress to whoever is watching."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Watcher = Callable[[str, int, int | None], None]

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watch_progress(watcher: Watcher | None) -> Iterator[None]:
    """Call `watcher(task, done, total)` as the methods inside the block advance.

    Parameters
    ----------
    watcher : callable or None
        It gets the name of what is counted, the count so far, and the total. The total is None
        where it is not known beforehand. A watcher of None silences the block.

    Returns
    -------
    context manager
        For use in a ``with`` statement.
    """
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def is_watched() -> bool:
    return _watcher.get() is not None


def report_progress(task: str, done: int, total: int | None = None) -> None:
    if (watcher := _watcher.get()) is not None:
        watcher(task, done, total)
