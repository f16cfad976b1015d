"""`beamselect bench`: speed ratios, growth, and quality against time."""

import json
import math
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer
from threadpoolctl import threadpool_limits

from comparison.benchmarks.instances import generated, load_instances
from comparison.benchmarks.quality import build, quality
from comparison.benchmarks.results import Results
from comparison.benchmarks.scaling import growth
from comparison.benchmarks.speed import direct_speed, subsolver_speed
from comparison.commands.terminal import plain_console, plain_table, show_progress
from fastsolvers.core import positive_number, whole_number

_TIMINGS = {"subsolvers": subsolver_speed, "direct": direct_speed, "growth": growth}
_PARTS = (*_TIMINGS, "quality")


def command(
    parts: Annotated[
        list[str] | None,
        typer.Argument(metavar="[PART]...", help=f"{', '.join(_PARTS)}; all of them unless told."),
    ] = None,
    instances: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Measure quality alone, on a set with known values."),
    ] = None,
    methods: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="For quality; NAME+continuation picks that selection."),
    ] = None,
    trials: Annotated[int, typer.Option(help="Generated instances of each size.")] = 10,
    seconds_each: Annotated[
        float, typer.Option(help="The time after which a method leaves a family of instances.")
    ] = 15.0,
    seed: Annotated[int, typer.Option(help="Seeds the channels and the methods.")] = 0,
    quick: Annotated[bool, typer.Option("--quick", help="Small samples: rough figures.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Measure our solvers against Clarabel, warm and on one thread. Run nothing else meanwhile."""
    parts = parts or (["quality"] if instances or methods else list(_PARTS))
    for part in parts:
        if part not in _PARTS:
            raise ValueError(f"unknown part {part!r}; choose from {', '.join(_PARTS)}")
    if (instances or methods) and "quality" not in parts:
        raise ValueError("--instances and --methods belong to the part quality")
    whole_number("--seed", seed, minimum=0)
    whole_number("--trials", trials)
    limit = min(positive_number("--seconds-each", seconds_each), 1.0 if quick else math.inf)
    names = [name.strip() for name in methods.split(",")] if methods else None
    for name in names or ():
        build(name)
    problems = load_instances(instances) if instances else generated(trials, seed)

    def measure() -> Iterator[Results]:
        for part in parts:
            with threadpool_limits(1), show_progress():
                if part in _TIMINGS:
                    tables = [_TIMINGS[part](seed, quick)]
                else:
                    tables = quality(problems, names, seed, limit)
            yield from tables

    if as_json:
        typer.echo(json.dumps({"tables": [_plain(results) for results in measure()]}))
        return
    console = plain_console()
    for results in measure():
        table = plain_table(*results.rows[0])
        for row in results.rows:
            table.add_row(*(_cell(heading, value) for heading, value in row.items()))
        console.print(results.title, table, results.method, "", sep="\n")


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


def _cell(heading: str, value: Any) -> str:
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if "dB" in heading:
        return f"{value:z.3f}"
    if "error" in heading:
        return f"{value:.1e}"
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"
