"""A method as a study lists it."""

import json
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from comparison.methods import PROOF, PROOF_SECONDS, SCA_NAMES, listed_name
from fastsolvers.core import positive_number, whole_number

# Spaces that a word processor or a web page puts in place of the plain one.
ODD_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000]")
# Two names that no method can have: of the job that bounds a channel, and of rows from `score`.
BOUND = "(bound)"
SCORED = "(scored)"
_PROOF_SHARE_OF_TIMEOUT = 0.8


@dataclass(frozen=True)
class MethodEntry:
    """A method as a study lists it.

    Parameters
    ----------
    name : str
        A built-in method's name, or "module:name" for your own.
    label : str
        What its rows are marked with. By default the name.
    options : mapping
        The method's arguments: finite numbers, text, lists or tables.
    trials : int, optional
        Run only so many of the study's first trials, as for a slow method.
    timeout : float, optional
        Seconds for one run, in place of the study's.

    Raises
    ------
    ValueError
        If a field is not valid.
    """

    name: str
    label: str = ""
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)
    trials: int | None = None
    timeout: float | None = None

    def __post_init__(self) -> None:
        name = one_line("a method's name", self.name)
        vars(self).update(
            name=name,
            label=one_line(f"the label of {name}", name if self.label == "" else self.label),
            options=_plain_options(name, self.options),
        )
        if self.trials is not None:
            vars(self)["trials"] = whole_number(f"trials of {name}", self.trials)
        if self.timeout is not None:
            vars(self)["timeout"] = positive_number(f"timeout of {name}", self.timeout)

    @property
    def is_own(self) -> bool:
        """Whether it is a user's `module:name`."""
        return ":" in self.name

    @property
    def is_scored(self) -> bool:
        """Whether its beamformers were made elsewhere, so that there is nothing to run."""
        return self.name == SCORED


def as_entry(method: Any) -> MethodEntry:
    if isinstance(method, MethodEntry):
        return method
    if isinstance(method, str):
        return MethodEntry(method)
    if not isinstance(method, Mapping) or "name" not in method:
        raise ValueError(
            f"a method must be a name, module:name, or a table with a name, not {method!r}"
        )
    check_keys(f"method {method['name']}", method, [each.name for each in fields(MethodEntry)])
    return MethodEntry(**method)


def with_defaults(
    methods: Iterable[MethodEntry], trials: int, timeout: float | None, selection: str
) -> tuple[MethodEntry, ...]:
    """The entries with the study's settings, wherever they have none of their own."""
    entries: dict[str, MethodEntry] = {}
    for entry in methods:
        if entry.label in entries:
            raise ValueError(f"method {entry.label} is listed twice; give each its own label")
        if BOUND in (entry.name, entry.label):
            raise ValueError(f"{BOUND} is no name for a method; set `bound` to get bounds")
        its_timeout = entry.timeout or timeout
        defaults: dict[str, Any] = {}
        if listed_name(entry.name) in SCA_NAMES:
            defaults = {"selection": selection}
        elif entry.name == PROOF and its_timeout:
            defaults = _limit_within(its_timeout, entry)
        entries[entry.label] = replace(
            entry,
            options=defaults | dict(entry.options),
            trials=min(entry.trials or trials, trials),
            timeout=its_timeout,
        )
    return tuple(entries.values())


def _limit_within(timeout: float, entry: MethodEntry) -> dict[str, float]:
    """A proof that stops itself keeps its answer and its bound. One that times out loses both."""
    limit = entry.options.get("time_limit")
    if isinstance(limit, int | float) and limit >= timeout:
        raise ValueError(
            f"{entry.label} has a time limit of {limit:g} s, but its time-out of {timeout:g} s "
            "would discard the answer; make the time limit the shorter"
        )
    within = _PROOF_SHARE_OF_TIMEOUT * timeout
    return {"time_limit": within} if within < PROOF_SECONDS else {}


def check_keys(owner: str, given: Mapping[str, Any], known: Collection[str]) -> None:
    for key in given:
        if key not in known:
            raise ValueError(f"{owner} has no setting {key!r}; choose from {', '.join(known)}")


def one_line(name: str, text: Any) -> str:
    text = ODD_SPACES.sub(" ", text) if isinstance(text, str) else text
    if not isinstance(text, str) or not text.strip() or not text.isprintable():
        raise ValueError(f"{name} must be one line of printable text, not {text!r}")
    return text.strip()


def _plain_options(name: str, options: Any) -> dict[str, Any]:
    """The options as they will come back from a manifest, so that the two compare equal."""

    def plain(value: Any) -> Any:
        if isinstance(value, np.generic | np.ndarray):
            return value.tolist()
        raise TypeError(f"{value!r} is none of these")

    if not isinstance(options, Mapping):
        raise ValueError(f"options of {name} must be a table, not {options!r}")
    try:
        return json.loads(json.dumps(dict(options), default=plain, allow_nan=False))
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"options of {name} must be finite numbers, text, lists or tables: {error}"
        ) from None
