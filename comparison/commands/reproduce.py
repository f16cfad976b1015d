"""`beamselect reproduce`: the paper's figures, and our own."""

from pathlib import Path
from typing import Annotated

import typer

from comparison.commands.compare import run_with_progress
from comparison.commands.terminal import show_progress
from comparison.reproduction.catalogue import (
    EDITION,
    OWN_FIGURES,
    QUICK_NOTE,
    STUDIES,
    chosen_figures,
    studies_for,
    with_only,
)

EXAMPLES = ("reproduce --quick", "reproduce 1 2 --trials 20 --workers 2 --out figures")


def command(
    figures: Annotated[
        list[str] | None,
        typer.Argument(metavar="[FIGURE]...", help=f"1 to 8, {', '.join(OWN_FIGURES)}."),
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Rough figures in minutes: few trials, short searches.")
    ] = False,
    trials: Annotated[
        int | None,
        typer.Option(min=1, help="Trials of the fast studies, in place of each one's own count."),
    ] = None,
    slow_trials: Annotated[
        int | None,
        typer.Option(min=1, help="Trials of the studies with slow methods, at most --trials."),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")] = Path("reproduced"),
    workers: Annotated[int, typer.Option(min=1, help="Processes to run on.")] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    redraw: Annotated[
        bool,
        typer.Option("--redraw", help="Run no study: draw from the rows already in DIR/trials."),
    ] = False,
    methods: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="Run only these, and keep the other rows in DIR/trials."),
    ] = None,
) -> None:
    """Draw the figures of arXiv 2003.02240 and judge its claims. The same command resumes.

    In full this takes three to four hours of CPU time.
    """
    keys = chosen_figures(figures or (), quick)
    studies = studies_for(keys, quick, trials, slow_trials)
    if out.exists() and not out.is_dir():
        raise ValueError(f"--out {out} is a file; name a folder")
    if redraw and (trials or slow_trials):
        raise ValueError("--redraw draws every row in the tables; leave out the counts of trials")
    if redraw and methods:
        raise ValueError("--redraw runs no method; leave out --redraw or --methods")
    to_run = (
        with_only(studies, [name.strip() for name in methods.split(",")]) if methods else studies
    )
    from comparison.reproduction import assembly  # plotting imports slowly

    folder = out / ("quick_runs" if quick else "runs")
    if not redraw:
        for name, study in to_run.items():
            run = run_with_progress(study, folder / (name + EDITION), workers, scheduler, task=name)
            assembly.publish_run(name, study, run, out, quick, keep_others=bool(methods))
        assembly.mention_earlier_runs(folder)
    with show_progress():
        page = assembly.write_figures(keys, studies, out, quick)
    typer.echo(f"Drew {', '.join(keys)}. See {page}.\nThe study files, to copy, are in {STUDIES}.")
    if quick:
        typer.echo(QUICK_NOTE)
