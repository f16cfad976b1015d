"""`python -m comparison.sweep.benchmark` is `beamselect bench harness`, with sizes of your own."""

import typer

from comparison.benchmarks.harness import cost_tables
from comparison.commands.bench import print_results


def main(
    rows: int = typer.Option(100_000, min=10, help="The larger sweep; the other is a tenth."),
    seconds: float = typer.Option(30.0, min=0.1, help="Work in each speed-up sweep."),
    repeats: int = typer.Option(3, min=1, help="Speed-ups are medians of these."),
) -> None:
    print_results(cost_tables(rows, seconds, repeats))


if __name__ == "__main__":
    typer.run(main)
