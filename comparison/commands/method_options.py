"""The flags that choose and tune a method."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from comparison.channels import Channels
from comparison.channels.channels import counted
from comparison.commands.channel_options import option
from comparison.methods import CONIC_SDR, METHOD_NAMES, PRINTED_SCA, PROOF, SCA_NAMES, SELECTIONS
from comparison.solutions import load_solution
from fastsolvers import Problem, Solution
from fastsolvers.core import ComplexArray, positive_number

MethodName = Annotated[
    str,
    option(
        "--method",
        "NAME",
        f"One of {', '.join(METHOD_NAMES)}, or your own as module:name; direct unless told.",
    ),
]
Selection = Annotated[
    str | None,
    option("--selection", "RULE", f"sca- methods: {', '.join(SELECTIONS)}; the first if unset."),
]
Bracket = Annotated[
    str | None,
    option("--bracket", "LOW,HIGH", "sca- methods: where bisection seeks λ; found if unset."),
]
MaxBisectionSteps = Annotated[
    int | None, option("--max-bisection-steps", "N", "sca- methods: the cap on a search for λ.", 1)
]
MaxScaSteps = Annotated[
    int | None, option("--max-sca-steps", "N", "sca- methods: the cap on each descent.", 1)
]
Stop = Annotated[
    str | None,
    option(
        "--stop",
        "TEST",
        "sca-paper- methods: stop on the duality gap (gap, if unset), or when the objective "
        "barely changes (change).",
    ),
]
Threads = Annotated[
    int | None,
    option("--threads", "N", "direct, branch-and-bound and --bound: use N cores.", 1),
]
GapDb = Annotated[
    float | None,
    option("--gap-db", "DB", "branch-and-bound: the gap that counts as optimal; 0.01 if unset."),
]
TimeLimit = Annotated[
    float | None,
    option("--time-limit", "SECONDS", "For branch-and-bound (60 if unset) and --bound (10)."),
]
MaxNodes = Annotated[
    int | None,
    option("--max-nodes", "N", "branch-and-bound: stop after N nodes, the same on every run.", 1),
]
WarmStart = Annotated[
    Path | None,
    option("--warm-start", "FILE", "direct methods: start from a solution that --out wrote."),
]
SdrSolver = Annotated[
    str | None,
    option("--sdr-solver", "NAME", "sdr and sdr-sca: clarabel, scs or fast (our own code)."),
]
MaxMemory = Annotated[
    float | None,
    option("--max-memory-gb", "GB", "sdr methods: refuse a relaxation needing more."),
]
MaxSubsets = Annotated[
    int | None, option("--max-subsets", "N", "exhaustive: refuse a search of more subsets.", 1)
]
Timeout = Annotated[
    float, typer.Option(metavar="SECONDS", help="Stop a solver that takes longer over one solve.")
]

# The methods that each flag is for, by name and in words.
_SCA = (SCA_NAMES, "the sca- methods of one subsolver")
_DIRECT = tuple(name for name in METHOD_NAMES if name.startswith("direct"))
_SEARCH = ((PROOF,), f"{PROOF} and --bound")
_SCOPES: dict[str, tuple[tuple[str, ...], str]] = {
    "selection": _SCA,
    "bracket": _SCA,
    "max_bisection_steps": _SCA,
    "max_sca_steps": _SCA,
    "stop": (PRINTED_SCA, " and ".join(PRINTED_SCA)),
    "threads": ((*_DIRECT, PROOF), f"the direct methods, {PROOF} and --bound"),
    "gap_db": _SEARCH,
    "time_limit": _SEARCH,
    "max_nodes": _SEARCH,
    "warm_start": (_DIRECT, "the direct methods"),
    "sdr_solver": (CONIC_SDR, "sdr and sdr-sca"),
    "max_memory_gb": ((*CONIC_SDR, "sdr-fast"), "sdr, sdr-sca and sdr-fast"),
    "max_subsets": (("exhaustive",), "exhaustive"),
}
SEARCH_FLAGS = ("gap_db", "time_limit", "max_nodes", "threads")
_IDLE_BESIDE_BOUND = ("max_memory_gb", "sdr_solver")  # accepted, so that older scripts run
FLAGS = tuple(_SCOPES)


def method_options(name: str, flags: dict[str, Any], has_bound: bool) -> dict[str, Any]:
    """The arguments for `build_method`, bar a warm start. Refuses a flag that does not apply."""
    if name not in METHOD_NAMES and ":" not in name:
        raise ValueError(
            f"unknown --method {name!r}; choose from {', '.join(METHOD_NAMES)}, or give module:name"
        )
    check_positive(flags)
    options = {}
    for flag, value in flags.items():
        names, methods = _SCOPES[flag]
        if value is None:
            continue
        if name in names:
            options[flag] = value
        elif has_bound and flag in _IDLE_BESIDE_BOUND:
            typer.echo(f"Note: {spelled(flag)} has no effect on --bound.", err=True)
        elif not (has_bound and flag in SEARCH_FLAGS):
            raise ValueError(
                f"{spelled(flag)} is for {methods}, not for {name}; "
                "leave it out, or change --method"
            )
    if "bracket" in options:
        if options.get("selection", "bisection") != "bisection":
            raise ValueError("--bracket is for --selection bisection; leave one of the two out")
        options["bracket"] = _bracket(options["bracket"])
    if "sdr_solver" in options:
        options["solver"] = options.pop("sdr_solver").upper()
    options.pop("warm_start", None)
    return options


def search_options(flags: dict[str, Any]) -> dict[str, Any]:
    """Those arguments of `BranchAndBound` that were given."""
    return {flag: flags[flag] for flag in SEARCH_FLAGS if flags[flag] is not None}


def check_positive(flags: dict[str, Any]) -> None:
    for flag in ("gap_db", "time_limit", "max_memory_gb"):
        if flags.get(flag) is not None:
            positive_number(spelled(flag), flags[flag])


def spelled(flag: str) -> str:
    return f"--{flag.replace('_', '-')}"


def read_warm_start(path: Path, channels: Channels, problem: Problem) -> ComplexArray:
    """The beamformer of a solution file, if its entries stand for these channels' antennas."""
    earlier, numbers = load_solution(path), channels.antennas.kept
    if len(earlier.w) != len(numbers):
        raise ValueError(
            f"--warm-start {path} is for {len(earlier.w)} antennas, but the channel is "
            f"{channels.describe()}; start from a solution for the same antennas"
        )
    if (columns := earlier.w.size // len(earlier.w)) != problem.n_groups:
        raise ValueError(
            f"--warm-start {path} is for {counted(columns, 'group')}, but this problem has "
            f"{problem.n_groups}; give the same --groups as then"
        )
    w = earlier.w.reshape(problem.beamformer_shape)
    were = earlier.antennas_in_file
    if were is not None and not np.array_equal(were, numbers[earlier.antennas]):
        raise ValueError(
            f"--warm-start {path} was solved on other antennas of its channel file; "
            "give the same --pick-antennas as then"
        )
    try:
        Solution.from_beamformer(problem, w)
    except ValueError as error:
        typer.echo(
            f"Warning: the warm start is not feasible here, so it is only a hint: {error}", err=True
        )
    return w


def _bracket(text: str) -> tuple[float, float]:
    try:
        low, high = map(float, text.strip("()[] ").replace(":", ",").split(","))
    except ValueError:
        raise ValueError(f"--bracket takes two numbers, such as 0,2, not {text!r}") from None
    return low, high
