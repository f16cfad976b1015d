"""`beamselect compare`: run methods on the same channels, into a folder that resumes."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from time import monotonic
from typing import Annotated, Any

import rich.progress
import typer

from comparison.channels.levels import parse_level
from comparison.channels.models import MODELS
from comparison.commands import channel_options as flags
from comparison.commands.terminal import plain_console
from comparison.methods import METHOD_NAMES, SELECTIONS
from comparison.sweep import Run, Study, load_study, run_study
from comparison.sweep.running.pace import Progress

_INTERRUPTED = 130
_SECONDS_BETWEEN_LOG_LINES = 10.0
_POWER_SETTINGS = ("sum_power", "antenna_power", "antenna_limits")


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


Workers = Annotated[int, _option("N", "Start a local Dask cluster of N workers; 1 needs none.")]
Scheduler = Annotated[str | None, _option("ADDRESS", "Use the Dask scheduler at this address.")]


def command(
    out: Annotated[Path, _option("DIR", "The run folder. An existing run is resumed or extended.")],
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="[FILE]", help="A TOML study, which flags override, or a channel file."
        ),
    ] = None,
    methods: Annotated[
        str | None, _option("LIST", f"{', '.join(METHOD_NAMES)}, or module:name.")
    ] = None,
    antennas: Annotated[
        str | None,
        _option("LIST", "N, such as 100,200. Of a file, the first N.", "-n", "--antennas"),
    ] = None,
    users: Annotated[
        str | None, _option("LIST", "M. Of a file, each trial draws M users.", "-m", "--users")
    ] = None,
    rf_chains: Annotated[
        str | None, _option("LIST", "K; all the antennas if unset.", "-k", "--rf-chains")
    ] = None,
    sum_power: Annotated[
        str | None, _option("LIST", "Total budgets to sweep, such as 1,10 or 20dBm,30dBm.")
    ] = None,
    antenna_power: Annotated[
        str | None, _option("LIST", "Budgets to sweep, each the same for every antenna.")
    ] = None,
    antenna_limits: Annotated[
        str | None, _option("P", "One budget for each antenna: a list, or FILE[:VARIABLE][:dBm].")
    ] = None,
    noise: flags.Noise = None,
    model: Annotated[
        str | None, _option("NAME", f"{', '.join(MODELS)}; the first if unset.")
    ] = None,
    channels: Annotated[
        Path | None, _option("FILE", "A channel file, in place of a model.")
    ] = None,
    trials: Annotated[
        int | None, _option("T", "Trials a case: 100, or as many as the file has channels.")
    ] = None,
    seed: Annotated[int | None, _option("S", "The seed of the whole study; 0 if unset.")] = None,
    timeout: Annotated[float | None, _option("SECONDS", "Stop any run that takes longer.")] = None,
    selection: Annotated[
        str | None, _option("RULE", f"For the sca- methods: {' or '.join(SELECTIONS)}.")
    ] = None,
    title: Annotated[str | None, _option("TEXT", "The heading of the report.")] = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
    var: flags.Var = None,
    axes: flags.Axes = None,
    imag: flags.Imag = None,
    imag_var: flags.ImagVar = None,
    conjugate: flags.Conjugate = False,
    pick_users: flags.PickUsers = None,
    pick_antennas: flags.PickAntennas = None,
    pick_trials: flags.PickTrials = None,
    drop_missing: flags.DropMissing = False,
    drop_zero: flags.DropZero = False,
    labels: flags.Labels = None,
) -> None:
    """Run several methods on the same channels, over lists of sizes and powers."""
    study_file = file if file is not None and file.suffix.lower() == ".toml" else None
    if file is not None and study_file is None:
        if channels is not None:
            raise ValueError(f"two channel files: {file} and {channels}; a study ends in .toml")
        channels = file
    file_flags: dict[str, Any] = {
        "var": var,
        "axes": axes,
        "imag": imag,
        "imag_var": imag_var,
        "conjugate": conjugate,
        "pick_users": pick_users,
        "pick_antennas": pick_antennas,
        "pick_trials": pick_trials,
        "drop_missing": drop_missing,
        "drop_zero": drop_zero,
        "labels": labels,
    }
    given = None
    if channels is None:
        flags.refuse_without_file(**file_flags)
    else:
        given = flags.read_channels(channels, **file_flags)
        typer.echo(f"Channels: {given.describe()}", err=True)
    study = _study(
        study_file,
        methods=None if methods is None else [name.strip() for name in methods.split(",")],
        antennas=_sizes("--antennas", antennas),
        users=_sizes("--users", users),
        rf_chains=_sizes("--rf-chains", rf_chains),
        sum_power=_powers("--sum-power", sum_power),
        antenna_power=_powers("--antenna-power", antenna_power),
        antenna_limits=antenna_limits,
        noise=noise,
        model=model,
        channels=given,
        trials=trials,
        seed=seed,
        timeout=timeout,
        selection=selection,
        title=title,
    )
    if antenna_power is not None:
        _refuse_list_meant_for_each_antenna(study)
    if study_file is None or noise is not None:
        flags.warn_of_units(sum_power or antenna_power or antenna_limits, noise)
    run = run_with_progress(study, out, workers, scheduler)
    _print_summary(run, out)


def run_with_progress(
    study: Study, out: Path, workers: int, scheduler: str | None, task: str = "Runs"
) -> Run:
    """`run_study` for a command: with a progress bar, and a plain word on Ctrl-C."""
    try:
        with _progress_bar(task) as progress:
            return run_study(study, out, workers, scheduler, progress=progress)
    except KeyboardInterrupt:
        typer.echo("Stopped. The finished runs are kept; the same command resumes.", err=True)
        raise typer.Exit(_INTERRUPTED) from None


def _study(study_file: Path | None, **settings: Any) -> Study:
    given = {name: value for name, value in settings.items() if value is not None}
    if study_file is None:
        if "methods" not in given:
            raise ValueError("name the methods, as in --methods direct,sca-admm, or a study file")
        return Study(**given)
    for rivals in (_POWER_SETTINGS, ("model", "channels")):
        if given.keys() & rivals:
            given = dict.fromkeys(rivals) | given
    return load_study(study_file, **given)


def _sizes(flag: str, text: str | None) -> list[int] | None:
    try:
        return None if text is None else [int(word) for word in text.split(",")]
    except ValueError:
        raise ValueError(f"{flag} takes whole numbers, such as 10,25, not {text!r}") from None


def _powers(flag: str, text: str | None) -> list[float] | None:
    return None if text is None else parse_level(text, flag).ravel().tolist()


def _refuse_list_meant_for_each_antenna(study: Study) -> None:
    """`solve` reads the same flag as one limit for each antenna."""
    count = len(study.antenna_power) if isinstance(study.antenna_power, tuple) else 1
    if count > 3 and all(case.antennas == count for case in study.all_cases):
        raise ValueError(
            f"--antenna-power has {count} values for {count} antennas. For one limit each, use "
            "--antenna-limits; to sweep over them, list antenna_power in a study file"
        )


@contextmanager
def _progress_bar(task: str) -> Iterator[Progress]:
    """A bar on a terminal; in a log, a line now and then."""
    console = plain_console(stderr=True)
    bar = rich.progress.Progress(
        rich.progress.TextColumn("{task.description}", markup=False),
        rich.progress.BarColumn(),
        rich.progress.MofNCompleteColumn(),
        rich.progress.TimeElapsedColumn(),
        rich.progress.TextColumn("{task.fields[left]}"),
        console=console,
        refresh_per_second=2,
        redirect_stdout=False,
    )
    bar_id = bar.add_task(task, total=None, left="")
    last_line = -float("inf")

    def draw(done: int, total: int, seconds_left: float | None) -> None:
        bar.update(bar_id, completed=done, total=total, left=_time_left(seconds_left))

    def log(done: int, total: int, seconds_left: float | None) -> None:
        nonlocal last_line
        if done == total or monotonic() - last_line >= _SECONDS_BETWEEN_LOG_LINES:
            last_line = monotonic()
            console.print(f"{task}: {done} of {total}, {_time_left(seconds_left)}".rstrip(", "))

    if console.is_terminal:
        with bar:
            yield draw
    else:
        yield log


def _time_left(seconds: float | None) -> str:
    return "" if seconds is None else f"{timedelta(seconds=round(seconds))} left"


def _print_summary(run: Run, out: Path) -> None:
    counts = run.rows.groupby(["method", "status"]).size()
    for method, statuses in counts.groupby("method"):
        words = [f"{count} {status}" for (_, status), count in statuses.items()]
        typer.echo(f"{method}: {', '.join(words)}")
        not_ok = run.rows[(run.rows["method"] == method) & (run.rows["status"] != "ok")]
        for status, reason in not_ok.groupby("status")["reason"].first().items():
            typer.echo(f"  first {status}: {reason}")
    typer.echo(f"The rows are in {out / 'results.csv'}. Next: beamselect report {out}")
