"""`beamselect check`: has any solver got worse than a stored baseline?"""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from comparison.commands.method_options import Timeout
from comparison.commands.terminal import plain_console, plain_table, show_progress
from comparison.validation.contained import DEFAULT_TIMEOUT

if TYPE_CHECKING:
    from comparison.regression import Finding

EXAMPLES = ("check", "check --baseline mine.json --update --methods mine:Method")
_WORSE = 1
_SHOWN_MEASURES = {
    "subsolvers": ("faults", "worst error", "iterations", "seconds"),
    "methods": ("failed runs", "SNR (dB)", "bound (dB)", "iterations", "seconds"),
}


def command(
    baseline: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Your own baseline, in place of the shipped one."),
    ] = None,
    update: Annotated[
        bool, typer.Option("--update", help="Record today's results in the baseline FILE.")
    ] = False,
    methods: Annotated[
        str | None, typer.Option(metavar="LIST", help="Only these methods: names or module:name.")
    ] = None,
    subsolvers: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="Only these subsolvers: names or module:name."),
    ] = None,
    timeout: Timeout = DEFAULT_TIMEOUT,
) -> None:
    """Run a small seeded suite, and exit 1 if a solver is worse than in the baseline."""
    from comparison import regression

    chosen = None
    if methods is not None or subsolvers is not None:
        chosen = _names("--methods", methods), _names("--subsolvers", subsolvers)
    if update:
        if baseline is None:
            raise ValueError("--update needs --baseline FILE, to say where the results go")
        _record(baseline, chosen, timeout)
        return
    stored = regression.load_baseline(baseline or regression.SHIPPED)
    stored = stored.only(*chosen) if chosen else stored
    with show_progress():
        findings = regression.compare_baselines(stored, regression.measure_again(stored, timeout))
    _print_overview(findings, with_before=True)
    typer.echo(f"Times do not decide. The baseline's are from: {stored.machine.get('cpu')}.")
    deciding = sum(bool(finding.limit) for finding in findings)
    if worse := [finding for finding in findings if finding.is_worse]:
        _print_worse(worse, deciding)
        raise typer.Exit(_WORSE)
    typer.echo(f"None of the {deciding} measures is worse than the baseline allows.")


def _names(flag: str, text: str | None) -> list[str]:
    names = [] if text is None else [name.strip() for name in text.split(",")]
    if "" in names:
        raise ValueError(f"{flag} takes names with commas between them, not {text!r}")
    return names


def _record(path: Path, chosen: tuple[Sequence[str], Sequence[str]] | None, timeout: float) -> None:
    """Record the chosen solvers. By default they are the file's, or all built-in ones."""
    from comparison import regression
    from comparison.regression.suite import METHODS, SUBSOLVERS

    stored = regression.load_baseline(path) if path.exists() else None
    held = (stored.method_names, stored.subsolver_names) if stored else (METHODS, SUBSOLVERS)
    with show_progress():
        measured = regression.measure(*(chosen or held), timeout)
    regression.save_baseline(stored.updated(measured) if stored else measured, path)
    _print_overview(regression.compare_baselines(measured, measured), with_before=False)
    flaws = [(each.task.name, each.first_failure) for each in measured.methods]
    for name, flaw in flaws + [(each.name, each.first_fault) for each in measured.subsolvers]:
        if flaw:
            typer.echo(f"Warning: the baseline now accepts a fault of {name}: {flaw}", err=True)
    typer.echo(f"Recorded in {path}.")


def _print_overview(findings: Sequence["Finding"], *, with_before: bool) -> None:
    """A row for each solver and set of instances."""
    rows = [
        (*key, {finding.measure: finding for finding in group})
        for key, group in groupby(findings, lambda finding: (finding.solver, finding.instances))
    ]
    for kind, measures in _SHOWN_MEASURES.items():
        table = plain_table(kind, "instances", *measures)
        for solver, instances, found in rows:
            if measures[0] in found:
                cells = (_change(found.get(measure), with_before) for measure in measures)
                table.add_row(solver, instances, *cells)
        if table.row_count:
            plain_console().print(table)


def _change(finding: "Finding | None", with_before: bool) -> str:
    if finding is None:
        return ""
    is_changed = with_before and finding.before != finding.now
    return f"{finding.before} → {finding.now}" if is_changed else finding.now


def _print_worse(worse: Sequence["Finding"], deciding: int) -> None:
    table = plain_table("solver", "instances", "measure", "baseline", "now", "allowed")
    for each in worse:
        table.add_row(each.solver, each.instances, each.measure, each.before, each.now, each.limit)
    plain_console().print(f"\nWorse than the baseline, in {len(worse)} of {deciding} measures:")
    plain_console().print(table)
    for finding in worse:
        if finding.detail:
            typer.echo(f"{finding.solver}: {finding.detail}")
