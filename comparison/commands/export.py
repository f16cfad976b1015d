"""`beamselect export`: a run's channels and answers, for MATLAB or NumPy."""

from pathlib import Path
from typing import Annotated

import typer

from comparison.commands.terminal import show_progress

EXAMPLES = ("export runs/a --out cases", "export runs/a --out training --format npz")


def command(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A folder that `compare` wrote.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")],
    format: Annotated[str, typer.Option(metavar="KIND", help="mat or npz.")] = "mat",
) -> None:
    """Write a file for each case, with its channels, each method's answers and any bounds."""
    from comparison.exchange import export_run  # pandas would slow --help

    with show_progress():
        paths = export_run(run, out, format)
    typer.echo("\n".join(map(str, paths)))
    typer.echo(
        "To compare your own solver, add w to each file and save it all. The variable `note` gives "
        f"the shape of w. Then: beamselect score {run} FILE... --label NAME",
        err=True,
    )
