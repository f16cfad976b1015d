"""`beamselect compare`: run methods on the same channels, into a folder that resumes."""

from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from comparison.channels.models import MODELS
from comparison.channels.quantities import parse_quantity
from comparison.commands import channel_options as flags
from comparison.commands import method_options as tuning
from comparison.commands.compare_tuning import slowness_notices, tuned
from comparison.commands.terminal import progress_display
from comparison.methods import METHOD_NAMES, SELECTIONS

if TYPE_CHECKING:
    import pandas as pd

    from comparison.sweep import Run, Study  # imported on use, since it would slow --help

EXAMPLES = (
    "compare -n 100 -m 50 -k 10,25 --antenna-power 0.5 --methods direct,sca-admm --out runs/a",
    "compare study.toml --bound --workers 2 --out runs/b",
)
_NONE_OK, _INTERRUPTED = 1, 130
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
        str | None,
        _option(
            "LIST",
            f"{', '.join(METHOD_NAMES)}, or module:name. With none, the folder serves `export`.",
        ),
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
    groups: flags.Groups = None,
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
        str | None, _option("RULE", f"For the sca- methods: {', '.join(SELECTIONS)}.")
    ] = None,
    bound: Annotated[
        bool, typer.Option("--bound", help="Store an SNR that no beamformer exceeds, a channel.")
    ] = False,
    time_limit: tuning.TimeLimit = None,
    gap_db: tuning.GapDb = None,
    max_nodes: tuning.MaxNodes = None,
    threads: Annotated[
        int | None, flags.option("--threads", "N", "branch-and-bound: use N cores.", 1)
    ] = None,
    sdr_solver: tuning.SdrSolver = None,
    stop: tuning.Stop = None,
    title: Annotated[str | None, _option("TEXT", "The heading of the report.")] = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
    var: flags.Var = None,
    axes: flags.Axes = None,
    imag: flags.Imag = None,
    imag_var: flags.ImagVar = None,
    polar: flags.Polar = None,
    conjugate: flags.Conjugate = False,
    pick_users: flags.PickUsers = None,
    pick_antennas: flags.PickAntennas = None,
    pick_trials: flags.PickTrials = None,
    drop_missing: flags.DropMissing = False,
    drop_zero: flags.DropZero = False,
    labels: flags.Labels = None,
) -> None:
    """Run several methods on the same channels, over lists of sizes and powers."""
    passed = dict(locals())
    tuning.check_positive(passed)
    study_file = file if file is not None and file.suffix.lower() == ".toml" else None
    if file is not None and study_file is None:
        if channels is not None:
            raise ValueError(f"two channel files: {file} and {channels}; a study ends in .toml")
        channels = file
    file_flags = {name: passed[name] for name in (*flags.FILE_FLAGS, "pick_trials")}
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
        groups=groups,
        model=model,
        channels=given,
        trials=trials,
        seed=seed,
        timeout=timeout,
        selection=selection,
        title=title,
        bound=bound or None,
    )
    study = tuned(study, tuning.search_options(passed), sdr_solver, stop)
    for notice in slowness_notices(study):
        typer.echo(notice, err=True)
    if antenna_power is not None:
        _refuse_list_meant_for_each_antenna(study)
    if study_file is None or noise is not None:
        flags.warn_of_units(sum_power or antenna_power or antenna_limits, noise)
    run = run_with_progress(study, out, workers, scheduler)
    _print_summary(run, out)
    asked = run.rows[run.rows["method"].isin([entry.label for entry in study.entries])]
    if len(asked) and not (asked["status"] == "ok").any():
        typer.echo("Error: no run ended ok.", err=True)
        raise typer.Exit(_NONE_OK)


def run_with_progress(
    study: "Study", out: Path, workers: int, scheduler: str | None, task: str = "Runs"
) -> "Run":
    """`run_study` for a command: with a progress bar, and a plain word on Ctrl-C."""
    from comparison.sweep import run_study

    try:
        with progress_display(lasting=True) as show:

            def progress(done: int, total: int, left: float | None) -> None:
                note = "" if left is None else f"{timedelta(seconds=round(left))} left"
                show(task, done, total, note)

            return run_study(study, out, workers, scheduler, progress=progress)
    except KeyboardInterrupt:
        typer.echo("Stopped. The finished runs are kept; the same command resumes.", err=True)
        raise typer.Exit(_INTERRUPTED) from None


def _study(study_file: Path | None, **settings: Any) -> "Study":
    from comparison.sweep import Study, load_study

    given = {name: value for name, value in settings.items() if value is not None}
    if study_file is None:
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
    return None if text is None else parse_quantity(text, flag).ravel().tolist()


def _refuse_list_meant_for_each_antenna(study: "Study") -> None:
    """`solve` reads the same flag as one limit for each antenna."""
    count = len(study.antenna_power) if isinstance(study.antenna_power, tuple) else 1
    if count > 3 and all(case.antennas == count for case in study.all_cases):
        raise ValueError(
            f"--antenna-power has {count} values for {count} antennas. For one limit each, use "
            "--antenna-limits; to sweep over them, list antenna_power in a study file"
        )


def print_outcomes(rows: "pd.DataFrame") -> None:
    """Each method's count of each status, and the first reason for each that is not ok."""
    for method, its_rows in rows.groupby("method"):
        statuses = its_rows.groupby("status")["reason"]
        typer.echo(f"{method}: {', '.join(f'{n} {each}' for each, n in statuses.size().items())}")
        for status, reason in statuses.first().drop("ok", errors="ignore").items():
            typer.echo(f"  first {status}: {reason}")


def _print_summary(run: "Run", out: Path) -> None:
    print_outcomes(run.rows)
    if len(run.bounds):
        from comparison.sweep.folder.bounds import tightest_bounds  # pandas would slow --help

        found, failed = tightest_bounds(run), run.bounds["reason"][run.bounds["bound"].isna()]
        total = len(run.study.all_cases) * (run.study.trials or 0)
        typer.echo(f"Bounds: {len(found)} of {total}, with {found['proven'].sum()} proven optimal")
        if len(failed):
            typer.echo(f"  first failed: {failed.iloc[0]}")
    if run.study.entries:
        typer.echo(f"The rows are in {out / 'results.csv'}. Next: beamselect report {out}")
    else:
        typer.echo(
            "No method was named, so none ran. To run some, add --methods direct,sca-admm; "
            f"to solve elsewhere: beamselect export {out} --out DIR"
        )
