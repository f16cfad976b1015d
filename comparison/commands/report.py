"""`beamselect report`: plots, tables and a page from a run folder."""

import re
from pathlib import Path
from typing import Annotated

import typer

from comparison.commands.terminal import plain_console, plain_table

EXAMPLES = ("report runs/a", "report runs/a --style ieee --methods mine,sdr,direct --out paper")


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
            metavar="NAME", help="The x axis: a setting, such as rf-chains, or a swept option."
        ),
    ] = None,
    mean: Annotated[
        str, typer.Option(metavar="HOW", help="Average the SNR in db or in linear terms.")
    ] = "db",
    common_trials: Annotated[
        bool, typer.Option("--common-trials", help="Use only the trials that every method ran.")
    ] = False,
    methods: Annotated[
        str | None, typer.Option(metavar="LIST", help="The labels to show, in this order.")
    ] = None,
    on_top: Annotated[
        str | None,
        typer.Option(metavar="METHOD", help="The label to draw above the others; yours if unset."),
    ] = None,
    style: Annotated[
        str, typer.Option(metavar="NAME", help="default, or ieee for figures that fill a column.")
    ] = "default",
) -> None:
    """Turn a run into plots, tables for a paper, and one HTML page."""
    from comparison.reporting import write_report  # seaborn would slow every other command

    report = write_report(
        run,
        out,
        reference=reference,
        against=against,
        mean=mean,
        only_common_trials=common_trials,
        methods=None if methods is None else _labels(methods),
        on_top=on_top,
        style=style,
    )
    console = plain_console()
    for table in report.tables:
        if table.name in ("summary", "gaps", "shortfalls", "bounds", "antennas"):
            shown = plain_table(*table.header)
            for row in table.cells:
                shown.add_row(*row)
            console.print(table.caption, shown)
    typer.echo(report.outcomes)
    for caution in report.cautions:
        typer.echo(f"Note: {caution}")
    typer.echo(f"The page is {report.page}; the plots and tables are beside it.")


def _labels(text: str) -> list[str]:
    """A comma within parentheses belongs to its label, as in "mine (a=1, b=2)"."""
    return [label.strip() for label in re.split(r",(?![^(]*\))", text)]
