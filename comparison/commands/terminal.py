"""What every command says on standard error: progress, and that it is compiling."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic
from typing import TYPE_CHECKING

from fastsolvers import watch_progress

if TYPE_CHECKING:  # rich is imported on use, since it would slow --help
    from rich.console import Console
    from rich.table import Table

_SECONDS_BETWEEN_LOG_LINES = 5.0


def plain_console(*, stderr: bool = False) -> "Console":
    """A console that prints users' text as it is, and does not fold lines that go to a file."""
    from rich.console import Console

    width = None if Console(stderr=stderr).is_terminal else 200
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, width=width)


def plain_table(*headings: str) -> "Table":
    """A table that can be pasted into Markdown: names on the left, figures on the right."""
    from rich import box
    from rich.table import Table

    table = Table(box=box.MARKDOWN, header_style=None)
    for index, heading in enumerate(headings):
        table.add_column(heading, justify="right" if index else "left", overflow="fold")
    return table


@contextmanager
def compile_notice() -> Iterator[None]:
    """Say once that numba is compiling. Loading from the cache raises no such event."""
    from numba.core import event

    class Notice(event.Listener):
        said = False

        def on_start(self, event: event.Event) -> None:
            if not self.said:
                self.said = True
                plain_console(stderr=True).print(
                    "Compiling the solver kernels for the first time; later runs use the cache."
                )

        def on_end(self, event: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Notice()):
        yield


@contextmanager
def progress_display(*, lasting: bool = False) -> Iterator[Callable[..., None]]:
    """Yields `show(task, done, total, note)`: bars on a terminal, a line now and then in a log.

    A `lasting` bar stays when the block ends, and a log gets its first and last state.
    """
    if _may_be_terminal() and (console := plain_console(stderr=True)).is_terminal:
        with _bars(console, lasting) as draw:
            yield draw
        return
    last_line = -float("inf") if lasting else monotonic()

    def log(task: str, done: int, total: int | None, note: str = "") -> None:
        nonlocal last_line
        if (lasting and done == total) or monotonic() - last_line >= _SECONDS_BETWEEN_LOG_LINES:
            last_line = monotonic()
            count = f"{done}" if total is None else f"{done} of {total}"
            plain_console(stderr=True).print(f"{task}: {count}, {note}".rstrip(", "))

    yield log


def _may_be_terminal() -> bool:
    """Whether rich is worth importing, to let it decide."""
    forced = "FORCE_COLOR" in os.environ or "TTY_COMPATIBLE" in os.environ
    return forced or (sys.stderr is not None and sys.stderr.isatty())


@contextmanager
def _bars(console: "Console", lasting: bool) -> Iterator[Callable[..., None]]:
    from rich import progress

    tasks: dict[str, progress.TaskID] = {}
    bars = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.fields[note]}", markup=False),
        console=console,
        refresh_per_second=2,
        transient=not lasting,
        redirect_stdout=False,
    )

    def draw(task: str, done: int, total: int | None, note: str = "") -> None:
        if task not in tasks:
            tasks[task] = bars.add_task(task, note=note)
        bars.update(tasks[task], completed=done, total=total, note=note)

    with bars:
        yield draw


@contextmanager
def show_progress() -> Iterator[None]:
    """Show what the solvers in the block report. "TASK, with NOTE" keeps the one bar of TASK."""
    with progress_display() as show:

        def watcher(text: str, done: int, total: int | None) -> None:
            task, _, note = text.partition(", with ")
            show(task, done, total, note and f"with {note}")

        with watch_progress(watcher):
            yield
