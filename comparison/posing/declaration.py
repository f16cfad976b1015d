"""What is declared about each setting of a problem."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from comparison.channels import Channels

# It takes what the user gave, the setting's name for messages, and the channels if they are known.
Parser = Callable[[Any, str, Channels | None], Any]
Spelling = Callable[[str], str]


@dataclass(frozen=True)
class Axis:
    """How a swept setting appears in rows, tables and plots. A `unit` is a scale in decibels."""

    symbol: str
    title: str
    kind: type = float
    unit: str | None = None


@dataclass(frozen=True, kw_only=True)
class Setting:
    """One setting, from which its flag, its stored form and its words are all made.

    Attributes
    ----------
    parse : callable
        Gives the value as `ProblemSettings` holds it. It must accept its own result, and the result
        of `stored`.
    metavar, help, short : str
        The flag, whose name is the setting's. Without a metavar it is a switch.
    words : callable, optional
        A phrase for the value, in summaries and reports.
    export_note : str, optional
        What the note of an exported file says about its variables.
    stored_since : int
        The first format version that can store it.
    stored : callable
        The value as JSON data.
    axis : Axis, optional
        With it, a study takes a list of values, and sweeps over them.
    limits_name : str, optional
        A study's name for the form with one value for each antenna, site or receiver.
    one_for_each : str, optional
        What a tuple of values has one entry for: "users", "antennas" or "sites".
    only_in : str, optional
        "solve" or "study", if the other does not offer it.
    """

    parse: Parser
    metavar: str | None
    help: str
    short: str | None = None
    words: Callable[[Any], str] | None = None
    export_note: str | None = None
    stored_since: int = 1
    stored: Callable[[Any], Any] = lambda value: value
    axis: Axis | None = None
    limits_name: str | None = None
    one_for_each: str | None = None
    only_in: str | None = None


def setting(default: Any = None, **declared: Any) -> Any:
    """A field of `ProblemSettings`. The keywords are those of `Setting`."""
    return field(default=default, metadata={"setting": Setting(**declared)})
