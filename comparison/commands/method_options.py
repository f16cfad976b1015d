"""The flags that choose and tune a method."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from comparison.channels import Channels
from comparison.commands.channel_options import option
from comparison.methods import METHOD_NAMES, SELECTIONS
from comparison.solutions import load_solution
from fastsolvers import Problem, Solution
from fastsolvers.core import ComplexArray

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
    option("--selection", "RULE", f"sca- methods: {' or '.join(SELECTIONS)}; the first if unset."),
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
Threads = Annotated[
    int | None, option("--threads", "N", "direct methods: run the starts on N cores.", 1)
]
WarmStart = Annotated[
    Path | None,
    option("--warm-start", "FILE", "direct methods: start from a solution that --out wrote."),
]
SdrSolver = Annotated[
    str | None,
    option("--sdr-solver", "NAME", "sdr and sdr-sca: clarabel or scs; chosen by size if unset."),
]
MaxMemory = Annotated[
    float | None,
    option("--max-memory-gb", "GB", "sdr, sdr-sca and --bound: refuse a relaxation needing more."),
]
MaxSubsets = Annotated[
    int | None, option("--max-subsets", "N", "exhaustive: refuse a search of more subsets.", 1)
]
Timeout = Annotated[
    float, typer.Option(metavar="SECONDS", help="Stop a solver that takes longer over one solve.")
]

# The methods that each flag is for, by the start of their names and in words.
_SCA = ("sca-", "the sca- methods")
_DIRECT = ("direct", "the direct methods")
_SCOPES = {
    "selection": _SCA,
    "bracket": _SCA,
    "max_bisection_steps": _SCA,
    "max_sca_steps": _SCA,
    "threads": _DIRECT,
    "warm_start": _DIRECT,
    "sdr_solver": ("sdr", "sdr and sdr-sca"),
    "max_memory_gb": ("sdr", "sdr, sdr-sca and --bound"),
    "max_subsets": ("exhaustive", "exhaustive"),
}
FLAGS = tuple(_SCOPES)


def method_options(name: str, flags: dict[str, Any], has_bound: bool) -> dict[str, Any]:
    """The arguments for `build_method`, bar a warm start. Refuses a flag that does not apply."""
    is_own = ":" in name
    if name not in METHOD_NAMES and not is_own:
        raise ValueError(
            f"unknown --method {name!r}; choose from {', '.join(METHOD_NAMES)}, or give module:name"
        )
    options = {}
    for flag, value in flags.items():
        prefix, methods = _SCOPES[flag]
        if value is not None and name.startswith(prefix) and not is_own:
            options[flag] = value
        elif value is not None and not (flag == "max_memory_gb" and has_bound):
            raise ValueError(
                f"--{flag.replace('_', '-')} is for {methods}, not for {name}; "
                "leave it out, or change --method"
            )
    if "bracket" in options:
        if options.get("selection") == "continuation":
            raise ValueError("--bracket is for --selection bisection; leave one of the two out")
        options["bracket"] = _bracket(options["bracket"])
    if "sdr_solver" in options:
        options["solver"] = options.pop("sdr_solver").upper()
    options.pop("warm_start", None)
    return options


def read_warm_start(path: Path, channels: Channels, problem: Problem) -> ComplexArray:
    """The beamformer of a solution file, if its entries stand for these channels' antennas."""
    earlier, numbers = load_solution(path), channels.antennas.kept
    if len(earlier.w) != len(numbers):
        raise ValueError(
            f"--warm-start {path} is for {len(earlier.w)} antennas, but the channel is "
            f"{channels.describe()}; start from a solution for the same antennas"
        )
    were = earlier.antennas_in_file
    if were is not None and not np.array_equal(were, numbers[earlier.antennas]):
        raise ValueError(
            f"--warm-start {path} was solved on other antennas of its channel file; "
            "give the same --pick-antennas as then"
        )
    try:
        Solution.from_beamformer(problem, earlier.w)
    except ValueError as error:
        typer.echo(
            f"Warning: the warm start is not feasible here, so it is only a hint: {error}", err=True
        )
    return earlier.w


def _bracket(text: str) -> tuple[float, float]:
    try:
        low, high = map(float, text.strip("()[] ").replace(":", ",").split(","))
    except ValueError:
        raise ValueError(f"--bracket takes two numbers, such as 0,2, not {text!r}") from None
    return low, high
