"""`beamselect report`: plots, tables and a page from a run folder."""

from pathlib import Path
from typing import Annotated

import typer

from comparison.commands.terminal import plain_console, plain_table

EXAMPLES = ("report runs/a", "report runs/a --reference direct --against rf-chains --out paper")


def command(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A folder that `compare` wrote.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write; RUN/report if unset.")
    ] = None,
    reference: Annotated[
        str | None, typer.Option(metavar="METHOD", help="The method that gaps are taken against.")
    ] = None,
    against: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The x axis: antennas, rf-chains, active-sites, users or power."
        ),
    ] = None,
    mean: Annotated[
        str, typer.Option(metavar="HOW", help="Average the SNR in db or in linear terms.")
    ] = "db",
    common_trials: Annotated[
        bool, typer.Option("--common-trials", help="Use only the trials that every method ran.")
    ] = False,
) -> None:
    """Turn a run into plots, tables for a paper, and one HTML page."""
    from comparison.reporting import write_report  # seaborn would slow every other command

    report = write_report(
        run, out, reference=reference, against=against, mean=mean, only_common_trials=common_trials
    )
    console = plain_console()
    for table in report.tables:
        if table.name in ("summary", "gaps", "shortfalls", "bounds"):
            shown = plain_table(*table.header)
            for row in table.cells:
                shown.add_row(*row)
            console.print(table.caption, shown)
    typer.echo(report.outcomes)
    for caution in report.cautions:
        typer.echo(f"Note: {caution}")
    typer.echo(f"The page is {report.page}; the plots and tables are beside it.")
