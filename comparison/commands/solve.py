"""`beamselect solve`: one channel, one method, one beamformer."""

import json
import sys
from contextlib import redirect_stdout
from dataclasses import replace
from typing import Annotated

import typer

from comparison.channels import Channels
from comparison.commands.channel_options import ChannelFileOptions, Files, refuse_without_file
from comparison.commands.flag_sets import option, spelled, with_flag_sets
from comparison.commands.method_options import MethodOptions
from comparison.commands.problem_options import ProblemOptions
from comparison.commands.solve_options import DrawnChannelOptions, OutputOptions
from comparison.commands.solve_run import (
    INTERRUPTED,
    MethodChoice,
    read_warm_start,
    solve_and_bound,
    with_reason,
)
from comparison.commands.solve_summary import run_record, summary
from comparison.commands.solve_target import refuse_beside_target, solve_for_target
from comparison.commands.solve_trials import solve_every_trial
from comparison.commands.terminal import show_progress
from comparison.methods import METHOD_NAMES
from comparison.posing import ProblemSettings
from comparison.posing.building import allows_silent_users, problem_on
from comparison.posing.receivers import without_users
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
    drawing: DrawnChannelOptions,
    reading: ChannelFileOptions,
    method: _Method = "direct",
    seed: _Seed = 0,
    bound: _Bound = False,
    tuning: MethodOptions,
    output: OutputOptions,
) -> None:
    """Choose K antennas and a beamformer for a channel file, or for a drawn channel."""
    if files and reading.names_trials:
        drawing.refuse_beside_file()
        solve_every_trial(files, reading, posing, method, seed, tuning, output, has_bound=bound)
        return
    choice = MethodChoice(method, tuning.for_method(method, has_bound=bound), seed)
    if "target_snr" in posing.given():
        refuse_beside_target(bound=bound, warm_start=tuning.warm_start)
    output.check(inputs=[*(files or []), reading.imag, *posing.input_files()])
    if files:
        drawing.refuse_beside_file()
        channels = reading.read(files, keep_zero=allows_silent_users(posing.given()))
    else:
        refuse_without_file(reading)
        channels = drawing.draw(seed, posing.given().get("sites"))
    settings = posing.settings(channels)
    posing.warn_of_units()
    if not files:
        settings = drawing.with_drawn_receivers(settings, seed)
    problem = problem_on(settings, channels, spelled)
    channels = without_users(channels, settings.protected_users)

    # Whatever a solver or a user's own method prints must stay out of the JSON.
    with redirect_stdout(sys.stderr), show_progress():
        if settings.target_snr is None:
            found = _maximise(problem, channels, choice, tuning, has_bound=bound)
        else:
            problem, found = solve_for_target(settings, problem, choice)
        found = with_reason(found, problem, channels.antennas.kept)

    options = dict(choice.options)
    if tuning.warm_start is not None:
        options["warm_start"] = tuning.warm_start
    record = run_record(settings, channels, problem, method, options)
    saved = SavedSolution.of(found.with_problem(problem), settings=record, seed=seed)
    if files:
        saved = _with_file_numbers(saved, channels)
    _deliver(saved, settings, channels, problem, output)
    if INTERRUPTED in (saved.status, saved.search_status):
        raise KeyboardInterrupt


def _maximise(
    problem: Problem,
    channels: Channels,
    choice: MethodChoice,
    tuning: MethodOptions,
    *,
    has_bound: bool,
) -> SavedSolution:
    if tuning.warm_start is not None:
        start = read_warm_start(tuning.warm_start, channels, problem)
        choice = replace(choice, options=choice.options | {"start": start})
    return solve_and_bound(problem, choice, tuning.for_search() if has_bound else None)


def _with_file_numbers(saved: SavedSolution, channels: Channels) -> SavedSolution:
    return replace(
        saved,
        antennas_in_file=channels.antennas.kept[saved.antennas],
        users_in_file=channels.users.kept,
        subcarriers_in_file=None if channels.subcarriers is None else channels.subcarriers.kept,
    )


def _deliver(
    saved: SavedSolution,
    settings: ProblemSettings,
    channels: Channels,
    problem: Problem,
    output: OutputOptions,
) -> None:
    try:
        if output.as_json:
            typer.echo(json.dumps(to_record(saved)))
        else:
            typer.echo(summary(settings, channels, problem, saved))
    finally:  # a reader that closes the pipe early must not cost the files
        for path in output.out or []:
            save_solution(path, saved)
        if output.plot is not None:
            plot_solution(
                problem,
                saved,
                output.plot,
                title=f"{saved.settings['method']} on {channels.describe(advice=False)}",
                bound=saved.bound,
                channels=channels,
                target_db=saved.settings.get("target_snr_db"),
            )
