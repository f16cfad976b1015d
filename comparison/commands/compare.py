"""`beamselect compare`: run methods on the same channels, into a folder that resumes."""

from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from comparison.channels.models import MODELS
from comparison.commands.channel_options import ChannelFileOptions, refuse_without_file
from comparison.commands.flag_sets import FlagSet, Without, option, spelled, with_flag_sets
from comparison.commands.method_options import MethodOptions
from comparison.commands.problem_options import BUDGET_FLAGS, SweptProblemOptions
from comparison.commands.terminal import progress_display
from comparison.methods import METHOD_NAMES, slowness_notice
from comparison.posing import SETTINGS
from comparison.posing.building import allows_silent_users

if TYPE_CHECKING:
    import pandas as pd

    from comparison.sweep import Run, Study  # imported on use, since it would slow --help

EXAMPLES = (
    "compare -n 100 -m 50 -k 10,25 --antenna-power 0.5 --methods direct,sca-admm --out runs/a",
    "compare study.toml --bound --workers 2 --out runs/b",
)
_NONE_OK = 1
_INTERRUPTED = 130
# A flag for one setting of such a group replaces whichever of them the study file has.
_RIVAL_SETTINGS = (
    BUDGET_FLAGS,
    ("rf_chains", "active_sites"),
    ("model", "channels"),
    ("protected", "protected_users"),
    ("interference_limit", "interference_limits"),
)

_Out = Annotated[
    Path,
    option(
        "--out",
        "DIR",
        "The run folder. An existing run is resumed or extended.",
        help_group="Output",
    ),
]
_Files = Annotated[
    list[Path] | None,
    typer.Argument(
        metavar="FILE",
        help="A TOML study, which flags override, or a channel file. Several channel files are "
        "one user each.",
    ),
]
_Channels = Annotated[
    Path | None,
    option("--channels", "FILE", "A channel file, in place of a model.", help_group="Channel file"),
]
_Workers = Annotated[
    int,
    option(
        "--workers",
        "N",
        "Start a local Dask cluster of N workers; 1 needs none.",
        help_group="Running",
    ),
]
_Scheduler = Annotated[
    str | None,
    option(
        "--scheduler", "ADDRESS", "Use the Dask scheduler at this address.", help_group="Running"
    ),
]


@dataclass(frozen=True, kw_only=True)
class StudyOptions(FlagSet):
    """Each field is the setting of `Study` with that name."""

    help_group = "Running"

    methods: Annotated[
        str | None,
        option(
            "--methods",
            "LIST",
            f"{', '.join(METHOD_NAMES)}, or module:name. With none, the folder serves `export`.",
            help_group="Method",
        ),
    ] = None
    bound: Annotated[
        bool,
        option(
            "--bound",
            None,
            "For each channel, store an SNR that no beamformer exceeds.",
            help_group="Method",
        ),
    ] = False
    model: Annotated[
        str | None,
        option(
            "--model", "NAME", f"{', '.join(MODELS)}; the first if unset.", help_group="Problem"
        ),
    ] = None
    subcarriers: Annotated[
        int | None, option("--subcarriers", "F", "Draw F subcarriers.", 1, help_group="Problem")
    ] = None
    receive_antennas: Annotated[
        int | None,
        option("--receive-antennas", "R", "Draw R antennas a user.", 1, help_group="Problem"),
    ] = None
    traces: Annotated[
        bool, option("--traces", None, "Store each run's best SNR against time and iterations.")
    ] = False
    trials: Annotated[
        int | None,
        option("--trials", "T", "Trials for each case: 100, or as many as the file has channels."),
    ] = None
    seed: Annotated[int | None, option("--seed", "S", "The seed of the study; 0 if unset.")] = None
    timeout: Annotated[
        float | None, option("--timeout", "SECONDS", "Stop any run that takes longer.")
    ] = None
    title: Annotated[
        str | None, option("--title", "TEXT", "The heading of the report.", help_group="Output")
    ] = None

    def study_settings(self) -> dict[str, Any]:
        settings = self.given()
        if self.methods is not None:
            settings["methods"] = [name.strip() for name in self.methods.split(",")]
        return settings


@with_flag_sets
def command(
    files: _Files = None,
    *,
    out: _Out,
    posing: SweptProblemOptions,
    running: StudyOptions,
    tuning: Annotated[MethodOptions, Without("warm_start")],
    workers: _Workers = 1,
    scheduler: _Scheduler = None,
    channels: _Channels = None,
    reading: ChannelFileOptions,
) -> None:
    """Run several methods on the same channels, over lists of sizes and powers."""
    from comparison.sweep.folder.manifest import regroups_sites
    from comparison.sweep.study.files import stated_settings

    study_file, channel_files = _study_and_channel_files(files or [], channels)
    settings = posing.study_settings() | running.study_settings()
    if tuning.selection is not None:
        settings["selection"] = tuning.selection
    if channel_files:
        stated = (stated_settings(study_file) if study_file else {}) | settings
        settings["channels"] = reading.read(channel_files, keep_zero=allows_silent_users(stated))
        typer.echo(f"Channels: {settings['channels'].describe()}", err=True)
    else:
        refuse_without_file(reading)
    if regroups_sites(out):
        settings["regroup_sites"] = True
    study = tuning.applied_to(_study(study_file, settings))
    _warn_of_slow_methods(study)
    _say_how_lists_were_read(posing, study)
    if study_file is None or "noise" in posing.given():
        posing.warn_of_units()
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


def _study_and_channel_files(
    files: list[Path], channels: Path | None
) -> tuple[Path | None, list[Path]]:
    studies = [file for file in files if file.suffix.lower() == ".toml"]
    others = [file for file in files if file not in studies]
    if len(studies) > 1:
        raise ValueError(f"two study files: {studies[0]} and {studies[1]}; run one at a time")
    if others and channels is not None:
        raise ValueError(f"two channel files: {others[0]} and {channels}; a study ends in .toml")
    return (studies[0] if studies else None), (others if channels is None else [channels])


def _study(study_file: Path | None, settings: dict[str, Any]) -> "Study":
    from comparison.sweep import Study, load_study

    if study_file is None:
        return Study(**settings)
    for rivals in _RIVAL_SETTINGS:
        if settings.keys() & rivals:
            settings = dict.fromkeys(rivals) | settings
    return load_study(study_file, **settings)


def _warn_of_slow_methods(study: "Study") -> None:
    antennas = max(case.antennas for case in study.all_cases)
    notices = (slowness_notice(entry.name, entry.options, antennas) for entry in study.entries)
    for notice in filter(None, dict.fromkeys(notices)):
        typer.echo(notice, err=True)


def _say_how_lists_were_read(posing: SweptProblemOptions, study: "Study") -> None:
    """`solve` reads a list of the right length as one limit for each antenna, site or receiver."""
    counts: dict[str, set[int]] = {"antenna_power": {case.antennas for case in study.all_cases}}
    if posing.given().keys() & {"site_power", "interference_limit"}:
        problem = study.problem(study.all_cases[0], 0)
        limits = (problem.power, *problem.caps)
        counts["site_power"] = {
            len(each.site_labels) for each in limits if hasattr(each, "site_labels")
        }
        counts["interference_limit"] = {len(each.G) for each in limits if hasattr(each, "G")}
    for name in counts.keys() & posing.given().keys():
        count, other = len(getattr(study, name)), spelled(SETTINGS[name].limits_name or name)
        if name == "antenna_power" and count > 3 and counts[name] == {count}:
            raise ValueError(
                f"--antenna-power has {count} values for {count} antennas. For one limit each, use "
                f"{other}; to sweep over them, list antenna_power in a study file"
            )
        if count > 1 and count in counts[name]:
            typer.echo(
                f"Note: {spelled(name)} sweeps over its {count} values. For one limit each, "
                f"use {other}.",
                err=True,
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

        found = tightest_bounds(run)
        failed = run.bounds["reason"][run.bounds["bound"].isna()]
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
