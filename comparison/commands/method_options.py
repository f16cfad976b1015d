"""The flags that tune a method, and the methods that each of them is for."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from comparison.commands.flag_sets import FlagSet, option, spelled
from comparison.methods import (
    CONIC_SDR,
    METHOD_NAMES,
    PRINTED_SCA,
    PROOF,
    RULE_NAMES,
    SCA_NAMES,
    SELECTIONS,
    check_method_name,
    listed_name,
)
from fastsolvers.core import positive_number

if TYPE_CHECKING:
    from comparison.sweep import Study

Timeout = Annotated[
    float,
    typer.Option(
        metavar="SECONDS",
        help="Stop a solver that takes longer over one solve.",
        rich_help_panel="Running",
    ),
]


class _Scope(NamedTuple):
    """The methods that a flag is for, by name and in words."""

    names: Collection[str]
    words: str

    def covers(self, name: str) -> bool:
        return listed_name(name) in self.names


_DIRECT = tuple(name for name in METHOD_NAMES if name.startswith("direct"))
_SCA = _Scope(SCA_NAMES, "the sca- methods of one subsolver")
_SEARCH = _Scope((PROOF,), f"{PROOF} and --bound")
_SCOPES = {
    "selection": _SCA,
    "bracket": _SCA,
    "max_bisection_steps": _SCA,
    "max_sca_steps": _SCA,
    "stop": _Scope(PRINTED_SCA, " and ".join(PRINTED_SCA)),
    "threads": _Scope((*_DIRECT, PROOF), f"the direct methods, {PROOF} and --bound"),
    "gap_db": _SEARCH,
    "time_limit": _SEARCH,
    "max_nodes": _SEARCH,
    "warm_start": _Scope(_DIRECT, "the direct methods"),
    "sdr_solver": _Scope(CONIC_SDR, "sdr and sdr-sca"),
    "max_memory_gb": _Scope((*CONIC_SDR, "sdr-fast"), "sdr, sdr-sca and sdr-fast"),
    "any_size": _Scope(("sca-clarabel", "sca-scs"), "SCA on a CVXPY solver"),
    "inner_method": _Scope(RULE_NAMES, "the rules, such as backward, deflation and rounded"),
    "max_subsets": _Scope(("exhaustive",), "exhaustive"),
}
_SEARCH_FLAGS = ("gap_db", "time_limit", "max_nodes", "threads")
# A sweep times every other method on one thread, and its --bound takes only a time limit.
_SWEEP_SCOPES = _SCOPES | dict.fromkeys(_SEARCH_FLAGS, _Scope((PROOF,), PROOF))
_IDLE_BESIDE_BOUND = ("max_memory_gb", "sdr_solver")  # accepted, so that older scripts run


@dataclass(frozen=True, kw_only=True)
class MethodOptions(FlagSet):
    help_group = "Method"

    selection: Annotated[
        str | None,
        option(
            "--selection", "RULE", f"sca- methods: {', '.join(SELECTIONS)}; the first if unset."
        ),
    ] = None
    bracket: Annotated[
        str | None,
        option("--bracket", "LOW,HIGH", "sca- methods: where bisection seeks λ; found if unset."),
    ] = None
    max_bisection_steps: Annotated[
        int | None,
        option("--max-bisection-steps", "N", "sca- methods: try at most N values of λ.", 1),
    ] = None
    max_sca_steps: Annotated[
        int | None,
        option("--max-sca-steps", "N", "sca- methods: take at most N steps for each λ.", 1),
    ] = None
    stop: Annotated[
        str | None,
        option(
            "--stop",
            "TEST",
            "sca-paper- methods: stop on the duality gap (gap, if unset), or when the objective "
            "barely changes (change).",
        ),
    ] = None
    threads: Annotated[
        int | None,
        option(
            "--threads",
            "N",
            "branch-and-bound: use N cores. In `solve`, also for the direct methods, --bound "
            "and the trials of a file.",
            1,
        ),
    ] = None
    gap_db: Annotated[
        float | None,
        option(
            "--gap-db", "DB", "branch-and-bound: the gap that counts as optimal; 0.01 if unset."
        ),
    ] = None
    time_limit: Annotated[
        float | None,
        option("--time-limit", "SECONDS", "For branch-and-bound (60 if unset) and --bound (10)."),
    ] = None
    max_nodes: Annotated[
        int | None,
        option(
            "--max-nodes", "N", "branch-and-bound: stop after N nodes, the same on every run.", 1
        ),
    ] = None
    warm_start: Annotated[
        Path | None,
        option("--warm-start", "FILE", "direct methods: start from a solution that --out wrote."),
    ] = None
    sdr_solver: Annotated[
        str | None,
        option("--sdr-solver", "NAME", "sdr and sdr-sca: clarabel, scs or fast (our own code)."),
    ] = None
    max_memory_gb: Annotated[
        float | None,
        option("--max-memory-gb", "GB", "sdr methods: refuse a relaxation that needs more memory."),
    ] = None
    inner_method: Annotated[
        str | None,
        option("--inner-method", "NAME", "Rules, such as deflation: the method that they run."),
    ] = None
    max_subsets: Annotated[
        int | None, option("--max-subsets", "N", "exhaustive: refuse a search of more subsets.", 1)
    ] = None
    any_size: Annotated[
        bool, option("--any-size", None, "SCA on a CVXPY solver: run even if it will take hours.")
    ] = False

    def __post_init__(self) -> None:
        for flag in ("gap_db", "time_limit", "max_memory_gb"):
            if getattr(self, flag) is not None:
                positive_number(spelled(flag), getattr(self, flag))
        if self.bracket is not None and self.selection in SELECTIONS[1:]:
            raise ValueError("--bracket is for --selection bisection; leave one of the two out")

    def for_method(self, name: str, *, has_bound: bool) -> dict[str, Any]:
        """The arguments for `build_method`. Refuses a flag that does not apply to the method."""
        check_method_name(name, "--method")
        applying = {}
        for flag, value in self.given().items():
            if _SCOPES[flag].covers(name):
                applying[flag] = value
            elif has_bound and flag in _IDLE_BESIDE_BOUND:
                typer.echo(f"Note: {spelled(flag)} has no effect on --bound.", err=True)
            elif not (has_bound and flag in _SEARCH_FLAGS):
                raise ValueError(
                    f"{spelled(flag)} is for {_SCOPES[flag].words}, not for {name}; "
                    "leave it out, or change --method"
                )
        return _as_arguments(applying)

    def for_search(self) -> dict[str, Any]:
        """Those arguments of `BranchAndBound` that were given."""
        return {flag: value for flag, value in self.given().items() if flag in _SEARCH_FLAGS}

    def applied_to(self, study: "Study") -> "Study":
        """The study with these options, for each method that does not set its own."""
        flags = self.given()
        flags.pop("selection", None)  # a setting of the study itself
        for flag in flags:
            if not any(_SWEEP_SCOPES[flag].covers(entry.name) for entry in study.entries):
                _refuse_unless_for_bound(flag, has_bound=bool(study.bound))
        methods = []
        for entry in study.methods:
            own = {f: value for f, value in flags.items() if _SWEEP_SCOPES[f].covers(entry.name)}
            methods.append(replace(entry, options=_as_arguments(own) | entry.options))
        bound = study.bound and (self.time_limit or study.bound)
        return replace(study, methods=methods, bound=bound)


def _refuse_unless_for_bound(flag: str, *, has_bound: bool) -> None:
    if flag != "time_limit":
        names, words = _SWEEP_SCOPES[flag]
        verb = "is" if len(names) == 1 else "are"
        raise ValueError(f"{spelled(flag)} is for {words}, which {verb} not among the methods")
    if not has_bound:
        raise ValueError(
            f"--time-limit is for --bound and {PROOF}; to stop another method, use --timeout"
        )


def _as_arguments(flags: dict[str, Any]) -> dict[str, Any]:
    arguments = dict(flags)
    arguments.pop("warm_start", None)
    if "bracket" in arguments:
        arguments["bracket"] = _bracket(arguments["bracket"])
    if "inner_method" in arguments:
        arguments["method"] = arguments.pop("inner_method")
    if "sdr_solver" in arguments:
        arguments["solver"] = arguments.pop("sdr_solver").upper()
    return arguments


def _bracket(text: str) -> tuple[float, float]:
    try:
        low, high = map(float, text.strip("()[] ").replace(":", ",").split(","))
    except ValueError:
        raise ValueError(f"--bracket takes two numbers, such as 0,2, not {text!r}") from None
    return low, high
