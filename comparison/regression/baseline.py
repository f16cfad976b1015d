"""What a check stores: each solver's results, with the settings that gave them."""

import math
import os
from collections.abc import Collection
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from comparison.regression import bounded
from comparison.stored import earliest_version, read_versioned_json, write_json
from comparison.sweep import MethodEntry, Study
from comparison.sweep.study.entries import one_line
from comparison.sweep.study.identity import problems_version
from fastsolvers.core import whole_number

SHIPPED = Path(__file__).with_name("baseline.json")
_KIND = "beamselect baseline"


@dataclass(frozen=True)
class MethodTask:
    """A method on the first `trials` channels of one case. `study` holds the case's settings."""

    name: str
    options: dict[str, Any]
    study: dict[str, Any]
    trials: int

    def __post_init__(self) -> None:
        Study(methods=[self.entry], **self.study)  # refuses bad settings

    @property
    def entry(self) -> MethodEntry:
        name = bounded.REFERENCE if self.name == bounded.NAME else self.name
        return MethodEntry(name, self.name, self.options, self.trials)


@dataclass(frozen=True)
class MethodResult:
    """The lists have one entry a trial: None where the run failed, or gave no such count.

    `bounds` are linear SNRs. The list itself is None for a method that gave none.
    """

    task: MethodTask
    min_snr_db: list[float | None]
    iterations: list[int | None]
    seconds: float
    first_failure: str = ""
    bounds: list[float | None] | None = None

    def __post_init__(self) -> None:
        lists: list[list[Any]] = [self.min_snr_db, self.iterations]
        for values in lists if self.bounds is None else [*lists, self.bounds]:
            if len(values) != self.task.trials or not values:
                raise ValueError(f"{self.task.name} does not have one result for each trial")
            _check_finite(self.task.name, *(value for value in values if value is not None))
        _check_finite(self.task.name, self.seconds)


@dataclass(frozen=True)
class SubsolverResult:
    """A subsolver on every `stride`th subproblem. `iterations` is a geometric mean."""

    name: str
    stride: int
    cases: int
    faults: int
    unconverged: int
    worst_error: float | None
    iterations: float | None
    seconds: float
    first_fault: str = ""

    def __post_init__(self) -> None:
        one_line("a subsolver's name", self.name)
        for count, least in (("stride", 1), ("cases", 1), ("faults", 0), ("unconverged", 0)):
            whole_number(f"{count} of {self.name}", getattr(self, count), minimum=least)
        figures = (value for value in (self.worst_error, self.iterations) if value is not None)
        _check_finite(self.name, self.seconds, *figures)


@dataclass(frozen=True)
class Baseline:
    """The results of some solvers on the regression suite.

    Attributes
    ----------
    methods : tuple of MethodResult
        One for each method and case, with its settings and each trial's SNR in dB.
    subsolvers : tuple of SubsolverResult
        One for each subsolver, with its errors against Clarabel.
    machine : dict
        The CPU and the versions that they were measured with.
    """

    methods: tuple[MethodResult, ...]
    subsolvers: tuple[SubsolverResult, ...]
    machine: dict[str, Any]

    @property
    def method_names(self) -> list[str]:
        """The methods that it holds, each once."""
        return list(dict.fromkeys(result.task.name for result in self.methods))

    @property
    def subsolver_names(self) -> list[str]:
        """The subsolvers that it holds."""
        return [result.name for result in self.subsolvers]

    def only(self, methods: Collection[str], subsolvers: Collection[str]) -> "Baseline":
        """The part for these solvers. Raises ValueError if it lacks one of them."""
        for kind, asked, held in (
            ("method", methods, self.method_names),
            ("subsolver", subsolvers, self.subsolver_names),
        ):
            if missing := [name for name in asked if name not in held]:
                raise ValueError(
                    f"the baseline has no {kind} {missing[0]!r}, only {', '.join(held) or 'none'}; "
                    "record it with --baseline FILE --update"
                )
        return replace(
            self,
            methods=tuple(each for each in self.methods if each.task.name in methods),
            subsolvers=tuple(each for each in self.subsolvers if each.name in subsolvers),
        )

    def updated(self, new: "Baseline") -> "Baseline":
        """`new`, and the solvers of this baseline that it does not hold."""
        kept = self.only(
            set(self.method_names) - set(new.method_names),
            set(self.subsolver_names) - set(new.subsolver_names),
        )
        return Baseline(kept.methods + new.methods, kept.subsolvers + new.subsolvers, new.machine)


def load_baseline(path: str | os.PathLike[str] = SHIPPED) -> Baseline:
    """Read a regression baseline.

    Parameters
    ----------
    path : str or path-like
        By default the baseline of the built-in solvers, which comes with the package.

    Returns
    -------
    Baseline

    Raises
    ------
    ValueError
        If the file is missing or damaged, or has a later format version.
    """
    path = Path(path)
    if not path.is_file():
        raise ValueError(f"there is no baseline at {path}; record one with --update")
    record = read_versioned_json(path, _KIND)
    try:
        baseline = Baseline(
            tuple(
                MethodResult(**(each | {"task": MethodTask(**each["task"])}))
                for each in record["methods"]
            ),
            tuple(SubsolverResult(**each) for each in record["subsolvers"]),
            dict(record["machine"]),
        )
        _check_can_fail(baseline)
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is damaged: {type(error).__name__}: {error}") from None
    return baseline


def save_baseline(baseline: Baseline, path: str | os.PathLike[str]) -> None:
    """Write a regression baseline as JSON, whole or not at all.

    Parameters
    ----------
    baseline : Baseline
    path : str or path-like

    Raises
    ------
    ValueError
        If it is empty, or a solver failed on every instance. No check against it could fail.
    """
    _check_can_fail(baseline)
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    studies = (Study(**result.task.study) for result in baseline.methods)
    version = earliest_version([2, *map(problems_version, studies)])  # version 2 added the bounds
    write_json(Path(path), {"format": _KIND, "format_version": version, **asdict(baseline)})


def _check_can_fail(baseline: Baseline) -> None:
    """Nothing is worse than no answer, so a check against such a baseline would always pass."""
    if not baseline.methods and not baseline.subsolvers:
        raise ValueError("a baseline needs at least one method or subsolver")
    unanswered = [
        (result.task.name, result.first_failure)
        for result in baseline.methods
        if all(value is None for value in result.min_snr_db)
    ] + [(each.name, each.first_fault) for each in baseline.subsolvers if each.worst_error is None]
    if unanswered:
        name, reason = unanswered[0]
        raise ValueError(f"{name} failed on every instance, which is no baseline: {reason}")


def _check_finite(name: str, *values: Any) -> None:
    for value in values:
        if not isinstance(value, int | float) or not math.isfinite(value):
            raise ValueError(f"{name} has {value!r} where a finite number belongs")
