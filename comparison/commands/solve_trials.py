"""`beamselect solve` on a file with an axis of trials: one answer for each, in one array file."""

import json
import sys
from collections import Counter
from contextlib import redirect_stdout
from dataclasses import replace
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
import typer

from comparison.channels import Channels
from comparison.channels.channels import counted
from comparison.commands.channel_options import ChannelFileOptions
from comparison.commands.flag_sets import spelled
from comparison.commands.method_options import MethodOptions
from comparison.commands.problem_options import ProblemOptions
from comparison.commands.solve_options import OutputOptions
from comparison.commands.solve_run import INTERRUPTED, MethodChoice
from comparison.commands.solve_summary import labelled_lines, run_record
from comparison.commands.terminal import show_progress
from comparison.posing import ProblemSettings
from comparison.posing.building import problem_on
from comparison.posing.lists.labels import metric_name
from comparison.posing.receivers import without_users
from comparison.posing.words import describe
from comparison.solutions.batch_file import BATCH_SUFFIXES, batch_variables, save_batch
from comparison.solutions.destination import check_destination
from comparison.solutions.details import plain
from fastsolvers import Problem, Solutions, SolverFailure
from fastsolvers.batch.solving import solve_trials
from fastsolvers.core import ComplexArray

_SHOWN_REASONS = 3


def solve_every_trial(
    files: list[Path],
    reading: ChannelFileOptions,
    posing: ProblemOptions,
    method: str,
    seed: int,
    tuning: MethodOptions,
    output: OutputOptions,
    *,
    has_bound: bool,
) -> None:
    _refuse_flags_of_one_channel(posing, tuning, output, has_bound)
    options = replace(tuning, threads=None).for_method(method, has_bound=False)
    for path in output.out or []:
        check_destination(path, BATCH_SUFFIXES)
    output.check(inputs=[*files, reading.imag, *posing.input_files()])
    channels = reading.read(files, keep_bad_trials=True)
    settings = posing.settings(channels)
    posing.warn_of_units()
    pose = partial(_problem_of_a_trial, settings, channels)
    like = _first_problem(pose, channels.H)

    # Whatever a solver or a user's own method prints must stay out of the JSON.
    with redirect_stdout(sys.stderr), show_progress():
        ready = MethodChoice(method, options, seed).ready_for(like)
        started = perf_counter()
        found = solve_trials(channels.H, pose, like, ready, seed, tuning.threads or 1, False)
        seconds = perf_counter() - started

    channels = without_users(channels, settings.protected_users)
    record = run_record(settings, channels, like, method, options)
    for path in output.out or []:
        save_batch(path, found, channels, record, seed)
    if output.as_json:
        typer.echo(json.dumps(_as_json(batch_variables(found, channels, record, seed))))
    else:
        lines = {
            "Channel": channels.describe(),
            "Problem": describe(settings, like),
            "Method": f"{method}, seed {seed}",
            **_result_lines(found, channels, metric_name(like.n_groups)),
            "Time": f"{seconds:.3g} s, which is {1e3 * seconds / len(found):.3g} ms a trial",
            "Beamformers": "" if output.out else "not stored; give --out FILE.npz or FILE.mat",
        }
        typer.echo(labelled_lines(lines))
    if (found.status == INTERRUPTED).any():
        raise KeyboardInterrupt
    if not found.solved.any():
        raise SolverFailure(f"no trial was solved: {found.reasons[0]}")


def _refuse_flags_of_one_channel(
    posing: ProblemOptions, tuning: MethodOptions, output: OutputOptions, has_bound: bool
) -> None:
    refused = {
        "bound": (has_bound, "--method branch-and-bound bounds every trial"),
        "target_snr": ("target_snr" in posing.given(), "`beamselect compare` takes a target"),
        "plot": (output.plot is not None, "`beamselect compare` draws many trials"),
        "warm_start": (tuning.warm_start is not None, "leave it out"),
    }
    for flag, (is_given, remedy) in refused.items():
        if is_given:
            raise ValueError(
                f"{spelled(flag)} is for one channel, and --axes names trials. Put one trial's "
                f"index in their place, or else: {remedy}"
            )


def _problem_of_a_trial(settings: ProblemSettings, channels: Channels, H: ComplexArray) -> Problem:
    return problem_on(settings, replace(channels, H=H, axes=channels.axes[1:]), spelled)


def _first_problem(pose: Any, H: ComplexArray) -> Problem:
    """The problem of the first trial that poses one. If none does, the first error is raised."""
    first_error = None
    for channel in H:
        try:
            return pose(channel)
        except ValueError as error:
            first_error = first_error or error
    raise first_error or ValueError("the file has no trial")


def _result_lines(found: Solutions, channels: Channels, metric: str) -> dict[str, str]:
    counts = Counter(found.status.tolist()).most_common()
    lines = {"Status": ", ".join(f"{count} {status}" for status, count in counts)}
    if (snrs := found.min_snr_db[np.isfinite(found.min_snr_db)]).size:
        lines[f"Weakest {metric}"] = (
            f"mean {snrs.mean():.2f} dB, from {snrs.min():.2f} to {snrs.max():.2f} dB, over "
            f"{counted(snrs.size, 'trial')} with a signal"
        )
    assert channels.trials is not None
    for trial in list(found.reasons)[:_SHOWN_REASONS]:
        lines[f"Trial {channels.trials.kept[trial]}"] = found.reasons[trial]
    return lines


def _as_json(variables: dict[str, Any]) -> dict[str, Any]:
    w, settings = variables.pop("w"), json.loads(variables.pop("settings_json"))
    variables |= {"w_real": w.real, "w_imag": w.imag, "settings": settings}
    return {name: plain(value) for name, value in variables.items()}
