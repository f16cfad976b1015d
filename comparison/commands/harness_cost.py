"""The flags of `python -m comparison.sweep.benchmark`: `bench harness` at sizes of your own."""

import typer

from comparison.benchmarks.harness import cost_tables
from comparison.commands.bench import print_results


def main(
    rows: int = typer.Option(
        100_000, min=10, help="Rows of the larger sweep; the other has a tenth."
    ),
    seconds: float = typer.Option(30.0, min=0.1, help="Seconds of work in each speed-up sweep."),
    repeats: int = typer.Option(3, min=1, help="Each speed-up is the median of so many sweeps."),
) -> None:
    """Measure what the sweep harness costs for each run, and what a second worker gains."""
    print_results(cost_tables(rows, seconds, repeats))
