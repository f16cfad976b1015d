"""`beamselect solve`: one channel, one method, one beamformer."""

import json
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated, Any

import typer

from comparison.channels import Channels
from comparison.channels.lists import file_and_variable
from comparison.channels.models import MODELS, draw_channel
from comparison.channels.problems import parse_targets
from comparison.channels.quantities import quantity_file
from comparison.commands import channel_options as flags
from comparison.commands import method_options as tuning
from comparison.commands.channel_options import option
from comparison.commands.solve_run import INTERRUPTED, meet_target, solve_and_bound, with_reason
from comparison.commands.solve_summary import run_settings, summary
from comparison.commands.terminal import show_progress
from comparison.methods import PROOF, slowness_notice
from comparison.solutions import SavedSolution, plot_solution, save_solution
from comparison.solutions.destination import check_destination
from comparison.solutions.files import SUFFIXES
from comparison.solutions.plot import PLOT_SUFFIXES
from comparison.solutions.record import to_record

EXAMPLES = (
    "solve --antennas 64 --users 30 -k 8 --antenna-power 1 --bound",
    "solve campus.mat --var H --axes antennas,users,0 -k 8 --sum-power 30dBm --out best.mat",
)

_Antennas = Annotated[int | None, option("--antennas", "N", "Without a file: draw N antennas.", 1)]
_Users = Annotated[int | None, option("--users", "M", "Without a file: draw M users.", 1)]
_Model = Annotated[
    str | None,
    option("--model", "NAME", f"Without a file: {', '.join(MODELS)}; the first if unset."),
]
_Seed = Annotated[
    int, option("--seed", "N", "Seeds the method and a drawn channel; 0 if unset.", 0)
]
_Bound = Annotated[
    bool, option("--bound", None, "Also search for a proof, or an SNR that nothing exceeds.")
]
_TargetSnr = Annotated[
    str | None,
    option(
        "--target-snr",
        "LEVEL",
        "Find the least power that gives every user this SNR or SINR: 10dB, a list with one for "
        "each user, or FILE[:VARIABLE][:dB]. Exits 1 if none is found.",
        panel="Problem",
    ),
]
_FewestAntennas = Annotated[
    bool,
    option(
        "--fewest-antennas",
        None,
        "With --target-snr: first find the fewest antennas, at most K, that meet it.",
        panel="Problem",
    ),
]
_Json = Annotated[bool, option("--json", None, "Print one JSON object and nothing else.")]
_Out = Annotated[
    list[Path] | None,
    option("--out", "FILE", "Write the solution as .json, .npz, .mat or .csv. May be repeated."),
]
_Plot = Annotated[Path | None, option("--plot", "FILE", "Draw the solution as .png, .pdf or .svg.")]


def command(
    file: flags.File = None,
    rf_chains: flags.RfChains = None,
    sum_power: flags.TotalPower = None,
    antenna_power: flags.AntennaPower = None,
    noise: flags.Noise = None,
    groups: flags.Groups = None,
    target_snr: _TargetSnr = None,
    fewest_antennas: _FewestAntennas = False,
    method: tuning.MethodName = "direct",
    seed: _Seed = 0,
    bound: _Bound = False,
    as_json: _Json = False,
    out: _Out = None,
    plot: _Plot = None,
    antennas: _Antennas = None,
    users: _Users = None,
    model: _Model = None,
    var: flags.Var = None,
    axes: flags.Axes = None,
    imag: flags.Imag = None,
    imag_var: flags.ImagVar = None,
    polar: flags.Polar = None,
    conjugate: flags.Conjugate = False,
    pick_users: flags.PickUsers = None,
    pick_antennas: flags.PickAntennas = None,
    drop_missing: flags.DropMissing = False,
    drop_zero: flags.DropZero = False,
    labels: flags.Labels = None,
    selection: tuning.Selection = None,
    bracket: tuning.Bracket = None,
    max_bisection_steps: tuning.MaxBisectionSteps = None,
    max_sca_steps: tuning.MaxScaSteps = None,
    stop: tuning.Stop = None,
    threads: tuning.Threads = None,
    gap_db: tuning.GapDb = None,
    time_limit: tuning.TimeLimit = None,
    max_nodes: tuning.MaxNodes = None,
    warm_start: tuning.WarmStart = None,
    sdr_solver: tuning.SdrSolver = None,
    max_memory_gb: tuning.MaxMemory = None,
    max_subsets: tuning.MaxSubsets = None,
) -> None:
    """Choose K antennas and a beamformer for a channel file, or for a drawn channel."""
    given = dict(locals())
    options = tuning.method_options(method, {name: given[name] for name in tuning.FLAGS}, bound)
    _check_target_flags(given)
    inputs = [file, imag, *map(quantity_file, (noise, antenna_power, target_snr))]
    inputs += (file_and_variable((groups or "").strip()) or [None])[:1]
    _check_outputs(out or [], plot, inputs)
    file_flags = {name: given[name] for name in flags.FILE_FLAGS}
    channels = _channels(file, file_flags, antennas, users, model, seed)
    problem = flags.build_problem(
        channels,
        rf_chains=rf_chains,
        sum_power=sum_power,
        antenna_power=antenna_power,
        noise=noise,
        groups=groups,
    )
    target_db = None if target_snr is None else parse_targets(target_snr, channels)
    if target_snr is not None and "db" not in target_snr.lower() and not quantity_file(target_snr):
        typer.echo(
            "Warning: --target-snr has no unit, so it is linear; write 10dB for dB", err=True
        )
    for flag in ("gap_db", "max_nodes") if problem.n_groups > 1 and method != PROOF else ():
        if given[flag] is not None:
            raise ValueError(
                f"{tuning.spelled(flag)} tunes a search, and with several groups --bound makes "
                "none; leave it out"
            )
    flags.warn_of_units(sum_power or antenna_power, noise)
    start = {}
    if warm_start is not None:
        start["start"] = tuning.read_warm_start(warm_start, channels, problem)
    search = tuning.search_options(given) if bound else None
    if notice := slowness_notice(method, options, problem.n_antennas):
        typer.echo(notice, err=True)

    # Whatever a solver or a user's own method prints must stay out of the JSON.
    with redirect_stdout(sys.stderr), show_progress():
        if target_db is None:
            solution = solve_and_bound(problem, method, options | start, seed, search)
        else:
            solution = meet_target(problem, method, options, seed, target_db, fewest_antennas)
        solution = with_reason(solution, problem, channels.antennas.kept)

    if warm_start is not None:
        options["warm_start"] = warm_start
    settings = run_settings(channels, problem, method, options)
    if target_db is not None:
        settings |= {"target_snr_db": target_db, "fewest_antennas": fewest_antennas}
    saved = SavedSolution.of(
        solution.with_groups_of(problem),
        settings=settings,
        seed=seed,
        antennas_in_file=channels.antennas.kept[solution.antennas] if file else None,
        users_in_file=channels.users.kept if file else None,
    )
    try:
        typer.echo(json.dumps(to_record(saved)) if as_json else summary(channels, problem, saved))
    finally:  # a reader that closes the pipe early must not cost the files
        for path in out or []:
            save_solution(path, saved)
        if plot is not None:
            title = f"{method} on {channels.describe()}"
            plot_solution(
                problem,
                saved,
                plot,
                title=title,
                bound=saved.bound,
                channels=channels,
                target_db=target_db,
            )
    if INTERRUPTED in (saved.status, saved.search_status):
        raise KeyboardInterrupt


def _check_target_flags(given: dict[str, Any]) -> None:
    if given["target_snr"] is None:
        if given["fewest_antennas"]:
            raise ValueError("--fewest-antennas needs a target to meet, such as --target-snr 10dB")
        return
    for flag in ("bound", "warm_start"):
        if given[flag]:
            raise ValueError(
                f"{tuning.spelled(flag)} is for the highest SNR within the budget, not for "
                "--target-snr; leave one of the two out"
            )


def _channels(
    file: Path | None,
    file_flags: dict[str, Any],
    antennas: int | None,
    users: int | None,
    model: str | None,
    seed: int,
) -> Channels:
    if file is not None:
        for flag, value in {"antennas": antennas, "users": users, "model": model}.items():
            if value is not None:
                instead = "" if flag == "model" else f", or take a part of it with --pick-{flag}"
                raise ValueError(
                    f"--{flag} is for a drawn channel; with a file, leave it out{instead}"
                )
        return flags.read_channels(file, **file_flags)
    flags.refuse_without_file(**file_flags)
    if antennas is None or users is None:
        raise ValueError("name a channel file, or draw a channel with --antennas N and --users M")
    model = MODELS[0] if model is None else model
    drawn = {"antennas": antennas, "users": users, "model": model, "seed": seed}
    H = draw_channel(antennas, users, model, seed)
    return Channels.from_array(H, f"the {model} model with seed {seed}", **drawn)


def _check_outputs(out: list[Path], plot: Path | None, inputs: list[Path | None]) -> None:
    """Refuse now what would fail, or destroy an input, once the solving is done."""
    sources = [path.expanduser() for path in inputs if path and path.expanduser().exists()]
    for path, suffixes in [*((path, SUFFIXES) for path in out), (plot, PLOT_SUFFIXES)]:
        if path is None:
            continue
        check_destination(path, suffixes)
        if path.expanduser().exists() and any(map(path.expanduser().samefile, sources)):
            raise ValueError(f"{path} is an input of this run; write to another name")
