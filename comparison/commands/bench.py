"""`beamselect bench`: speed ratios, growth, proofs, and quality against time."""

import json
import math
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

import typer

from comparison.benchmarks.results import Extent, Results
from comparison.commands.terminal import plain_console, plain_table, show_progress
from fastsolvers.core import positive_number

EXAMPLES = ("bench subsolvers direct --quick", "bench --instances set.csv --methods direct")
# Each is `function(seed, quick)` in a module of comparison.benchmarks.
_TIMINGS = {
    "subsolvers": ("subsolvers", "subsolver_speed"),
    "sca": ("sca_runs", "sca_runs"),
    "direct": ("speed", "direct_speed"),
    "growth": ("scaling", "growth"),
    "harness": ("harness", "harness_cost"),
    "groups": ("groups", "groups_speed_and_growth"),
    "sites": ("sites_and_bands", "site_speed"),
    "band": ("sites_and_bands", "band_speed"),
    "phases": ("phases", "phase_speed"),
    "served": ("served", "served_speed"),
    "caps": ("caps", "cap_speed"),
}
# Each is `function(extent)`, and the flags can make it take far longer.
_LONG = {
    "kinds": ("ranking", "shortfall_on_kinds"),
    "proofs": ("proofs", "proof_map"),
    "proven-share": ("proofs", "proven_share"),
    "bound": ("relaxations", "bound_speed"),
    "sdr": ("relaxations", "sdr_speed"),
    "batch": ("versions", "against_a_version"),
}
_USUAL = ("subsolvers", "direct", "growth", "quality")
_PARTS = tuple(dict.fromkeys([*_USUAL, *_TIMINGS, *_LONG]))
_QUALITY_SECONDS = 15.0


def command(
    parts: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[PART]...", help=f"{', '.join(_PARTS)}; the first four unless told."
        ),
    ] = None,
    instances: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Measure quality alone, on a set with known values."),
    ] = None,
    methods: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="For quality; NAME+rescaled picks that selection."),
    ] = None,
    trials: Annotated[
        int | None,
        typer.Option(min=1, help="Channels of each size: for quality, kinds, proven-share, sdr."),
    ] = None,
    seconds_each: Annotated[
        float | None,
        typer.Option(help="For a method on a family of instances (15), or for one proof (5)."),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(min=0, help="Of channels and methods; 0, or the quality figure's.")
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Small samples: rough figures.")] = False,
    slow: Annotated[
        bool, typer.Option("--slow", help="bound and sdr: also run CVXPY on large arrays.")
    ] = False,
    against: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="batch: another version's folder, or its Python."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Measure our solvers against Clarabel, warm and on one thread. Run nothing else meanwhile."""
    from threadpoolctl import threadpool_limits

    from comparison.benchmarks import ranking  # pandas would slow --help
    from comparison.benchmarks.instances import load_instances
    from comparison.methods import build_method

    parts = parts or (["quality"] if instances or methods else list(_USUAL))
    for part in parts:
        if part not in _PARTS:
            raise ValueError(f"unknown part {part!r}; choose from {', '.join(_PARTS)}")
    if (instances or methods) and "quality" not in parts:
        raise ValueError("--instances and --methods belong to the part quality")
    if slow and not {"bound", "sdr"} & set(parts):
        raise ValueError("--slow belongs to the parts bound and sdr")
    if against and "batch" not in parts:
        raise ValueError("--against belongs to the part batch")
    if seconds_each is not None:
        positive_number("--seconds-each", seconds_each)
    limit = min(seconds_each or _QUALITY_SECONDS, 1.0 if quick else math.inf)
    extent = Extent(seed or 0, quick, seconds_each, trials, slow, against)
    entries = [ranking.named_entry(name.strip()) for name in methods.split(",")] if methods else []
    for entry in entries:
        build_method(entry.name, **entry.options)
    known = load_instances(instances) if instances else []
    plan = (
        ranking.instance_plan(entries, known, seed or 0)
        if known
        else ranking.figure_plan(entries, trials, seed)
        | ranking.kinds_plan(entries, trials, seed or 0)
    )

    def measure() -> Iterator[Results]:
        for part in parts:
            if part != "quality":  # imported first, so that the limit reaches what it loads
                module, name = (_TIMINGS | _LONG)[part]
                timing = getattr(import_module(f"comparison.benchmarks.{module}"), name)
            with threadpool_limits(1), show_progress():
                if part in _TIMINGS:
                    found = timing(seed or 0, quick)
                elif part in _LONG:
                    found = timing(extent)
                else:
                    found = ranking.rank(plan, {each.name: each.known_db for each in known}, limit)
            yield from found if isinstance(found, list) else [found]

    if as_json:
        typer.echo(json.dumps({"tables": [_plain(results) for results in measure()]}))
        return
    print_results(measure())


def print_results(tables: Iterable[Results]) -> None:
    for results in tables:
        table = plain_table(*results.rows[0])
        for row in results.rows:
            table.add_row(*(format_cell(heading, value) for heading, value in row.items()))
        plain_console().print(results.title, table, results.method, "", sep="\n")


def _plain(results: Results) -> dict[str, Any]:
    """JSON has no NaN or infinity."""
    rows = [
        {
            key: None if isinstance(v, float) and not math.isfinite(v) else v
            for key, v in row.items()
        }
        for row in results.rows
    ]
    return asdict(results) | {"rows": rows}


def format_cell(heading: str, value: Any) -> str:
    """A value with as many digits as its column deserves."""
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if "dB" in heading:
        return f"{value:z.3f}"
    if "error" in heading:
        return f"{value:.1e}"
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"
