"""A method as a study lists it."""

import itertools
import json
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from typing import Any

import numpy as np

from comparison.methods import PROOF, PROOF_SECONDS, SCA_NAMES, build_method, listed_name
from comparison.sweep.study.objects import default_label, is_method_object, object_text
from fastsolvers import Method
from fastsolvers.core import method_like, positive_number, whole_number

# Spaces that a word processor or a web page puts in place of the plain one.
ODD_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000]")
# No method can have these names. They stand for the job that bounds a channel, for rows from
# `score`, and for a method that was given as an object.
BOUND = "(bound)"
SCORED = "(scored)"
OBJECT = "(object)"
_STATE = "object"  # the option under which an object's attributes are stored and compared
_PROOF_SHARE_OF_TIMEOUT = 0.8


@dataclass(frozen=True)
class MethodEntry:
    """A method as a study lists it.

    Parameters
    ----------
    name : str, method or class
        A built-in method's name, or "module:name" for your own. A method object or a class is
        kept as `given`, and the name becomes "(object)".
    label : str
        What its rows are marked with. By default the name.
    options : mapping
        The method's arguments: finite numbers, text, lists or tables.
    trials : int, optional
        Run only so many of the study's first trials, as for a slow method.
    timeout : float, optional
        Seconds for one run, in place of the study's.
    sweep : mapping
        Options with a list of values each. The method runs with every combination, under a label
        such as "mine (step=0.1)".
    family : str
        In such an entry for one combination, the label that it was made from.

    Raises
    ------
    ValueError
        If a field is not valid.
    """

    name: Any
    label: str = ""
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)
    trials: int | None = None
    timeout: float | None = None
    _: KW_ONLY
    sweep: Mapping[str, Any] = field(default_factory=dict, hash=False)
    family: str = ""
    given: Any = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        if is_method_object(self.name):
            label = self.label or default_label(self.name)
            vars(self).update(given=self.name, name=OBJECT, label=label)
        name = one_line("a method's name", self.name)
        vars(self).update(
            name=name,
            label=one_line(f"the label of {name}", name if self.label == "" else self.label),
            options=_plain_options(name, self.options),
            sweep=_plain_options(name, self.sweep),
        )
        if self.given is not None and not isinstance(self.given, type):
            if self.options.keys() - {_STATE} or self.sweep:
                raise ValueError(f"{self.label} is an object; give its class, which takes options")
            vars(self)["options"] = {_STATE: object_text(self.given)}
        for option, values in self.sweep.items():
            if not isinstance(values, list) or not values:
                raise ValueError(f"sweep of {self.label} needs a list of values for {option}")
        if self.trials is not None:
            vars(self)["trials"] = whole_number(f"trials of {name}", self.trials)
        if self.timeout is not None:
            vars(self)["timeout"] = positive_number(f"timeout of {name}", self.timeout)

    @property
    def is_own(self) -> bool:
        """Whether it is a user's `module:name` or object."""
        return ":" in self.name or self.name == OBJECT

    @property
    def swept_options(self) -> dict[str, Any]:
        """The values that this entry has from a sweep."""
        return {option: self.options[option] for option in self.sweep if self.family}

    def build(self) -> Method:
        """The method, with the entry's options."""
        if self.name != OBJECT:
            return build_method(self.name, **self.options)
        if self.given is None:
            raise ValueError(
                f"{self.label} was given as an object, which a run folder cannot hold; to run it "
                "again, give the object to a new Study"
            )
        try:
            method = self.given(**self.options) if isinstance(self.given, type) else self.given
        except TypeError as error:
            raise ValueError(f"{self.label} does not take the options given: {error}") from None
        method_like(self.label, method)
        return method

    @property
    def is_scored(self) -> bool:
        """Whether its beamformers were made elsewhere, so that there is nothing to run."""
        return self.name == SCORED


def as_entries(methods: Iterable[Any]) -> tuple[MethodEntry, ...]:
    """An entry for each method, and for each combination of the options that it sweeps."""
    return tuple(entry for method in methods for entry in _expanded(as_entry(method)))


def _expanded(entry: MethodEntry) -> Iterator[MethodEntry]:
    if entry.family or not entry.sweep:
        yield entry
        return
    for option in entry.sweep.keys() & entry.options:
        raise ValueError(f"{entry.label} has {option} under both options and sweep; keep one")
    for values in itertools.product(*entry.sweep.values()):
        point = dict(zip(entry.sweep, values, strict=True))
        words = ", ".join(f"{key}={value}" for key, value in point.items())
        yield replace(
            entry,
            label=f"{entry.label} ({words})",
            options={**entry.options, **point},
            sweep={option: [value] for option, value in point.items()},
            family=entry.label,
        )


def entry_record(entry: MethodEntry) -> dict[str, Any]:
    """The entry as a manifest stores it."""
    names = ["name", "label", "options", "trials", "timeout"]
    return {name: getattr(entry, name) for name in names + ["sweep", "family"] * bool(entry.family)}


def as_entry(method: Any) -> MethodEntry:
    if isinstance(method, MethodEntry):
        return method
    if isinstance(method, str) or is_method_object(method):
        return MethodEntry(method)
    if not isinstance(method, Mapping) or "name" not in method:
        raise ValueError(
            f"a method must be a name, module:name, an object or a table with a name, "
            f"not {method!r}"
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
