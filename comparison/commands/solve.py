"""`beamselect solve`: one channel, one method, one beamformer."""

import json
import sys
from contextlib import redirect_stdout
from typing import Annotated

import typer

from comparison.channels import Channels
from comparison.channels.quantities import quantity_file
from comparison.commands.channel_options import Files, OneChannelOptions, refuse_without_file
from comparison.commands.flag_sets import option, spelled, with_flag_sets
from comparison.commands.method_options import MethodOptions
from comparison.commands.problem_options import ProblemOptions
from comparison.commands.solve_options import DrawnChannelOptions, OutputOptions, TargetOptions
from comparison.commands.solve_run import (
    INTERRUPTED,
    meet_target,
    read_warm_start,
    solve_and_bound,
    with_reason,
)
from comparison.commands.solve_summary import run_settings, summary
from comparison.commands.terminal import show_progress
from comparison.methods import METHOD_NAMES, PROOF, slowness_notice
from comparison.solutions import SavedSolution, plot_solution, save_solution
from comparison.solutions.record import to_record
from fastsolvers import Problem

EXAMPLES = (
    "solve --antennas 64 --users 30 -k 8 --antenna-power 1 --bound",
    "solve campus.mat --var H --axes antennas,users,0 -k 8 --sum-power 30dBm --out best.mat",
)

_Method = Annotated[
    str,
    option(
        "--method",
        "NAME",
        f"One of {', '.join(METHOD_NAMES)}, or your own as module:name; direct if unset.",
        help_group="Method",
    ),
]
_Seed = Annotated[
    int,
    option(
        "--seed", "N", "Seeds the method and a drawn channel; 0 if unset.", 0, help_group="Method"
    ),
]
_Bound = Annotated[
    bool,
    option(
        "--bound",
        None,
        "Also search for a proof, or for an SNR that no beamformer exceeds.",
        help_group="Method",
    ),
]


@with_flag_sets
def command(
    files: Files = None,
    *,
    posing: ProblemOptions,
    target: TargetOptions,
    drawing: DrawnChannelOptions,
    reading: OneChannelOptions,
    method: _Method = "direct",
    seed: _Seed = 0,
    bound: _Bound = False,
    tuning: MethodOptions,
    output: OutputOptions,
) -> None:
    """Choose K antennas and a beamformer for a channel file, or for a drawn channel."""
    options = tuning.for_method(method, has_bound=bound)
    target.refuse_beside_target(bound=bound, warm_start=tuning.warm_start)
    named_files = [reading.imag, quantity_file(target.target_snr), *posing.input_files()]
    output.check(inputs=[*(files or []), *named_files])
    if files:
        drawing.refuse_beside_file()
        channels = reading.read(files)
    else:
        refuse_without_file(reading)
        channels = drawing.draw(seed)
    problem = posing.pose(channels)
    target_db = target.decibels(channels)
    for flag in ("gap_db", "max_nodes") if problem.n_groups > 1 and method != PROOF else ():
        if flag in tuning.given():
            raise ValueError(
                f"{spelled(flag)} tunes a search, and with several groups --bound makes "
                "none; leave it out"
            )
    posing.warn_of_units()
    start = {}
    if tuning.warm_start is not None:
        start["start"] = read_warm_start(tuning.warm_start, channels, problem)
    search = tuning.for_search() if bound else None
    if notice := slowness_notice(method, options, problem.n_antennas):
        typer.echo(notice, err=True)

    # Whatever a solver or a user's own method prints must stay out of the JSON.
    with redirect_stdout(sys.stderr), show_progress():
        if target_db is None:
            solution = solve_and_bound(problem, method, options | start, seed, search)
        else:
            solution = meet_target(
                problem, method, options, seed, target_db, target.fewest_antennas
            )
        solution = with_reason(solution, problem, channels.antennas.kept)

    if tuning.warm_start is not None:
        options["warm_start"] = tuning.warm_start
    settings = run_settings(channels, problem, method, options)
    if target_db is not None:
        settings |= {"target_snr_db": target_db, "fewest_antennas": target.fewest_antennas}
    saved = SavedSolution.of(
        solution.with_groups_of(problem),
        settings=settings,
        seed=seed,
        antennas_in_file=channels.antennas.kept[solution.antennas] if files else None,
        users_in_file=channels.users.kept if files else None,
    )
    _deliver(saved, channels, problem, output)
    if INTERRUPTED in (saved.status, saved.search_status):
        raise KeyboardInterrupt


def _deliver(
    saved: SavedSolution, channels: Channels, problem: Problem, output: OutputOptions
) -> None:
    try:
        if output.as_json:
            typer.echo(json.dumps(to_record(saved)))
        else:
            typer.echo(summary(channels, problem, saved))
    finally:  # a reader that closes the pipe early must not cost the files
        for path in output.out or []:
            save_solution(path, saved)
        if output.plot is not None:
            plot_solution(
                problem,
                saved,
                output.plot,
                title=f"{saved.settings['method']} on {channels.describe()}",
                bound=saved.bound,
                channels=channels,
                target_db=saved.settings.get("target_snr_db"),
            )
