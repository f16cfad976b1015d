"""`beamselect score`: add beamformers that were made elsewhere to a run."""

import warnings
from pathlib import Path
from typing import Annotated

import typer

from comparison.commands.compare import print_outcomes
from comparison.commands.terminal import show_progress

EXAMPLES = (
    "score runs/a mine.mat --label mine",
    'score runs/a test_w.npy --label "my network" --trials 800:1000 --project',
)


def command(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="The folder that was exported.")],
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Files with your w, or a mask of antennas."),
    ],
    label: Annotated[str, typer.Option(metavar="NAME", help="The method's name in reports.")],
    replace: Annotated[
        bool, typer.Option("--replace", help="Replace the label's rows for these trials.")
    ] = False,
    trials: Annotated[
        str | None,
        typer.Option(metavar="PICK", help="The trials that the rows answer, such as 800:1000."),
    ] = None,
    project: Annotated[
        bool,
        typer.Option(
            "--project",
            help="Keep the K strongest antennas, and scale to the budget or round the phases.",
        ),
    ] = False,
) -> None:
    """Judge the w in each file as any method's answer, and add the rows to the run."""
    from comparison.exchange import ScoreWarning, score_run  # pandas would slow --help

    with warnings.catch_warnings(record=True) as caught, show_progress():
        warnings.simplefilter("always", ScoreWarning)
        scored = score_run(run, files, label, replace=replace, trials=trials, project=project)
    for warning in caught:
        typer.echo(f"Warning: {warning.message}", err=True)
    rows = scored.rows[scored.rows["method"] == scored.manifest["starts"][-1]["scored"]]
    print_outcomes(rows)
    missing = len(scored.study.all_cases) * (scored.study.trials or 0) - len(rows)
    if missing and not scored.manifest["starts"][-1].get("subset"):
        typer.echo(f"  {missing} of the run's trials have no answer under this label")
    typer.echo(f"Next: beamselect report {run}")
