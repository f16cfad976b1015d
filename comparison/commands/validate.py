"""`beamselect validate`: do the subsolvers reach the interior-point optimum?"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.console import Console

from comparison.channels import Channels
from comparison.commands.channel_options import Files, OneChannelOptions, refuse_without_file
from comparison.commands.flag_sets import Without, spelled, with_flag_sets
from comparison.commands.method_options import Timeout
from comparison.commands.problem_options import BUDGET_FLAGS, ProblemOptions
from comparison.commands.terminal import plain_console, plain_table, show_progress
from comparison.methods import build_subsolver
from comparison.posing.building import problem_on
from comparison.solutions.destination import check_destination
from comparison.solutions.plot import PLOT_SUFFIXES
from comparison.validation.contained import DEFAULT_TIMEOUT, Contained
from comparison.validation.solvers import CONIC, PRINTED, REFERENCE, named_solvers, standard_solvers
from fastsolvers import Problem, Subsolver
from fastsolvers.core import positive_number, whole_number

if TYPE_CHECKING:
    from comparison.validation.judge import Verdict
    from comparison.validation.relaxations import Agreement

EXAMPLES = (
    "validate",
    "validate --subsolver qoco",
    "validate campus.mat --var H --subsolver mine:Subsolver",
)
_PRINTED_STRIDES = {"paper-mirror-prox": 1, "paper-admm": 7}  # Algorithm 3 takes up to seconds
_FAULTS_SHOWN = 3
_WITHOUT_SUBPROBLEMS = (
    "groups",
    "served_users",
    "phase_bits",
    "target_snr",
    "fewest_antennas",
    "most_users",
)


@with_flag_sets
def command(
    files: Files = None,
    *,
    subsolver: Annotated[
        list[str] | None,
        typer.Option(
            "--subsolver",
            "--solver",
            metavar="NAME",
            help="Also check your own subsolver, as MODULE:NAME, or an installed CVXPY solver, "
            "such as qoco. May repeat.",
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
    plot: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Draw each subsolver's error against iterations and time, as .png, .pdf or .svg.",
            rich_help_panel="Output",
        ),
    ] = None,
    posing: Annotated[ProblemOptions, Without(*_WITHOUT_SUBPROBLEMS)],
    reading: OneChannelOptions,
) -> None:
    """Solve the same subproblems with every subsolver and with Clarabel; exit 1 if they disagree.

    Without FILE it uses a built-in seeded set, and checks our relaxations and upper_bound too.
    With FILE and no budget, it tries sum power and per-antenna power at 1, or 1 a site if sites
    are given. A subsolver takes only the kinds of subproblem that it serves.
    """
    # These load numba, which --help does not need.
    from comparison.validation.cases import built_in_cases, cap_cases, cases_of, site_and_row_cases
    from comparison.validation.judge import ALLOWED_ERROR, validate
    from comparison.validation.relaxations import validate_relaxations

    positive_number("--tol", tol)
    if plot is not None:
        check_destination(plot, PLOT_SUFFIXES)
    whole_number("--seed", seed, minimum=0)
    own = {name: Contained(name, timeout) for name in subsolver or () if ":" in name}
    generic = named_solvers([name for name in subsolver or () if name not in own], tol)
    console = plain_console()
    if not files:
        refuse_without_file(reading, posing)
        cases = built_in_cases(seed) + site_and_row_cases(seed) + cap_cases(seed)
    else:
        channels = reading.read(files)
        console.print(channels.describe())
        problems = _problems_of(channels, posing, files[0].name)
        cases = []
        for name, problem in problems.items():
            _require_something_to_check(problem, own, generic)
            cases += cases_of(problem, seed, name)
    printed = {name: build_subsolver(name) for name in PRINTED}
    solvers = standard_solvers(tol) | generic | own | printed
    conic = (*CONIC, *generic)
    with show_progress():
        verdicts = validate(cases, solvers, REFERENCE, tol, _PRINTED_STRIDES, may_give_up=conic)
        agreements = [] if files else validate_relaxations(seed)
    _print_table(console, verdicts, conic)
    if plot is not None:
        from comparison.commands.validate_plot import plot_convergence  # loads Matplotlib

        with show_progress():
            console.print(plot_convergence(cases, list(own), generic, timeout, plot))
    if agreements:
        _print_agreements(console, agreements)
    judged: list[Verdict | Agreement] = [*verdicts, *agreements]
    failed = [verdict for verdict in judged if verdict.faults and verdict.name not in PRINTED]
    for verdict in failed:
        console.print(f"\n{verdict.name} has {len(verdict.faults)} faults. The largest:")
        for fault in verdict.faults[:_FAULTS_SHOWN]:
            console.print(f"  {fault}")
    unchecked = [
        verdict
        for verdict in verdicts
        if verdict.name in own | generic and all(each.failure for each in verdict.attempts)
    ]
    for verdict in unchecked:
        if not verdict.faults:
            cause = verdict.attempts[0].failure if verdict.attempts else "it serves none of these"
            console.print(f"\nNothing was checked for {verdict.name}: {cause}")
    if failed or unchecked:
        raise typer.Exit(1)
    within = f"{ALLOWED_ERROR * tol:g}" + (" or as allowed above" if agreements else "")
    console.print(f"All agree to within {within}, and no certificate is false.")


def _problems_of(channels: Channels, posing: ProblemOptions, name: str) -> dict[str, Problem]:
    def posed(**budget: float) -> Problem:
        return problem_on(posing.settings(channels, **budget), channels, spelled)

    given = posing.given().keys()
    if given & BUDGET_FLAGS:
        return {name: posed()}
    if given & {"sites", "active_sites"} or channels.sites is not None:
        return {"per site": posed(site_power=1)}
    return {"sum power": posed(sum_power=1), "per antenna": posed(antenna_power=1)}


def _require_something_to_check(
    problem: Problem, own: dict[str, Contained], generic: dict[str, Subsolver]
) -> None:
    serving = [*generic, *(name for name in own if problem.features <= own[name].serves)]
    if problem.n_subcarriers > 1 and not serving:
        raise ValueError(
            "no subsolver to check serves a beamformer for each subcarrier. Add --one-beam, keep "
            "one subcarrier with --pick-subcarriers, or give a --subsolver that declares "
            "Feature.SUBCARRIERS"
        )


def _print_agreements(console: Console, agreements: list["Agreement"]) -> None:
    table = plain_table("ours", "problems", "worst difference", "allowed", "unit", "verdict")
    for each in agreements:
        figures = str(len(each.errors)), f"{max(each.errors):.1e}", f"{each.allowed:g}"
        table.add_row(each.name, *figures, each.unit, "DISAGREES" if each.faults else "agrees")
    console.print(table)
    console.print("The relaxations are compared with Clarabel's optima, the bound with sdr_bound.")


def _print_table(console: Console, verdicts: list["Verdict"], conic: tuple[str, ...]) -> None:
    table = plain_table(
        "solver", "converged", "worst error", "worst certificate", "iterations", "ms", "verdict"
    )
    for verdict in verdicts:
        if not verdict.attempts:
            table.add_row(verdict.name, *[""] * 5, "does not serve this problem")
            continue
        outcome = "DISAGREES" if verdict.faults else "agrees"
        if not verdict.faults and verdict.name in conic:
            gave_up = len(verdict.attempts) - verdict.converged
            outcome = "reference" if verdict.name == REFERENCE else outcome
            outcome = outcome if verdict.converged else "no verdict"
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
    for verdict in verdicts:
        if verdict.not_served and verdict.name not in PRINTED:
            console.print(
                f"{verdict.name} was not tried on {verdict.not_served} subproblems, of kinds that "
                "its attribute `serves` does not declare."
            )
