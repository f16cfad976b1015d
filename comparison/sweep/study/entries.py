"""A method as a study lists it."""

import json
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from fastsolvers.core import positive_number, whole_number

# Spaces that a word processor or a web page puts in place of the plain one.
ODD_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000]")
# Two names that no method can have: of the job that bounds a channel, and of rows from `score`.
BOUND, SCORED = "(bound)", "(scored)"


@dataclass(frozen=True)
class MethodEntry:
    """`name` and `options` go to `build_method`; `label` (by default the name) marks its rows.

    `trials` keeps a slow method to the study's first trials; `timeout` replaces the study's.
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
