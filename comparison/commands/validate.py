"""`beamselect validate`: do the subsolvers reach the interior-point optimum?"""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer
from rich.console import Console

from comparison.commands.channel_options import Files, OneChannelOptions, refuse_without_file
from comparison.commands.flag_sets import Without, with_flag_sets
from comparison.commands.method_options import Timeout
from comparison.commands.problem_options import ProblemOptions
from comparison.commands.terminal import plain_console, plain_table, show_progress
from comparison.methods import build_subsolver
from comparison.validation.contained import DEFAULT_TIMEOUT, Contained
from comparison.validation.solvers import CONIC, PRINTED, REFERENCE, standard_solvers
from fastsolvers.core import positive_number, whole_number

if TYPE_CHECKING:
    from comparison.validation.judge import Verdict
    from comparison.validation.relaxations import Agreement

EXAMPLES = ("validate", "validate campus.mat --var H --subsolver mine:Subsolver")
_PRINTED_STRIDES = {"paper-mirror-prox": 1, "paper-admm": 7}  # Algorithm 3 takes up to seconds
_FAULTS_SHOWN = 3


@with_flag_sets
def command(
    files: Files = None,
    *,
    subsolver: Annotated[
        list[str] | None,
        typer.Option(
            "--subsolver",
            "--solver",
            metavar="MODULE:NAME",
            help="Your own subsolver; may repeat.",
            rich_help_panel="Method",
        ),
    ] = None,
    tol: Annotated[
        float, typer.Option(help="The solvers' relative tolerance.", rich_help_panel="Method")
    ] = 1e-5,
    seed: Annotated[
        int, typer.Option(help="Seeds the channels and starting points.", rich_help_panel="Method")
    ] = 0,
    timeout: Timeout = DEFAULT_TIMEOUT,
    posing: Annotated[ProblemOptions, Without("groups")],
    reading: OneChannelOptions,
) -> None:
    """Solve the same subproblems with every subsolver and with Clarabel; exit 1 if they disagree.

    Without FILE it uses a built-in seeded set, and checks our relaxations and upper_bound too.
    With FILE and no budget, it tries both budgets at 1.
    """
    from comparison.validation.cases import built_in_cases, cases_of  # these load numba
    from comparison.validation.judge import ALLOWED_ERROR, validate
    from comparison.validation.relaxations import validate_relaxations

    positive_number("--tol", tol)
    whole_number("--seed", seed, minimum=0)
    own = {name: Contained(name, timeout) for name in subsolver or ()}
    console = plain_console()
    if not files:
        refuse_without_file(reading, posing)
        cases = built_in_cases(seed)
    else:
        channels = reading.read(files)
        console.print(channels.describe())
        budgets = {files[0].name: posing}
        if posing.budget is None:
            budgets = {
                "sum power": replace(posing, sum_power="1"),
                "per antenna": replace(posing, antenna_power="1"),
            }
        cases = []
        for name, options in budgets.items():
            cases += cases_of(options.pose(channels), seed, name)
    solvers = standard_solvers(tol) | own | {name: build_subsolver(name) for name in PRINTED}
    with show_progress():
        verdicts = validate(cases, solvers, REFERENCE, tol, _PRINTED_STRIDES, may_give_up=CONIC)
        agreements = [] if files else validate_relaxations(seed)
    _print_table(console, verdicts)
    if agreements:
        _print_agreements(console, agreements)
    judged: list[Verdict | Agreement] = [*verdicts, *agreements]
    failed = [verdict for verdict in judged if verdict.faults and verdict.name not in PRINTED]
    for verdict in failed:
        console.print(f"\n{verdict.name} has {len(verdict.faults)} faults. The largest:")
        for fault in verdict.faults[:_FAULTS_SHOWN]:
            console.print(f"  {fault}")
    if failed:
        raise typer.Exit(1)
    within = f"{ALLOWED_ERROR * tol:g}" + (" or as allowed above" if agreements else "")
    console.print(f"All agree to within {within}, and no certificate is false.")


def _print_agreements(console: Console, agreements: list["Agreement"]) -> None:
    table = plain_table("ours", "problems", "worst difference", "allowed", "unit", "verdict")
    for each in agreements:
        figures = str(len(each.errors)), f"{max(each.errors):.1e}", f"{each.allowed:g}"
        table.add_row(each.name, *figures, each.unit, "DISAGREES" if each.faults else "agrees")
    console.print(table)
    console.print("The relaxations are compared with Clarabel's optima, the bound with sdr_bound.")


def _print_table(console: Console, verdicts: list["Verdict"]) -> None:
    table = plain_table(
        "solver", "converged", "worst error", "worst certificate", "iterations", "ms", "verdict"
    )
    for verdict in verdicts:
        outcome = "DISAGREES" if verdict.faults else "agrees"
        if not verdict.faults and verdict.name in CONIC:
            gave_up = len(verdict.attempts) - verdict.converged
            outcome = "reference" if verdict.name == REFERENCE else outcome
            outcome += f", but gave up on {gave_up}" if gave_up else ""
        table.add_row(
            verdict.name,
            f"{verdict.converged}/{len(verdict.attempts)}",
            f"{verdict.worst_error:.1e}",
            f"{verdict.worst_gap:.1e}",
            f"{verdict.median('iterations'):.0f}",
            f"{1e3 * verdict.median('seconds'):.2f}",
            "as printed, not judged" if verdict.name in PRINTED else outcome,
        )
    console.print(table)
    console.print(
        "Errors are relative to Clarabel's optimum or, where it gave up, to the best feasible "
        "value.\nThe certificate is the relative duality gap. Iterations and times are medians."
    )
