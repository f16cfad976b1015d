"""What a problem can ask for, what a method serves, and the refusal where the two differ."""

from collections.abc import Callable, Iterable, Mapping
from enum import StrEnum
from typing import Any


class Feature(StrEnum):
    """Something that a problem has, and that a method must serve in order to solve it.

    A method or a subsolver declares a set of these as its attribute `serves`. To declare two is to
    serve problems that have both. `Problem.features` is the set that a problem needs.

    Attributes
    ----------
    SUM_POWER, ANTENNA_POWER, SITE_POWER
        The kind of budget. Every problem has one of these.
    WHOLE_SITES
        Sites are chosen, with all their antennas.
    GROUPS
        There are several groups, whose beamformers interfere.
    ROWS
        A user has several rows: receive antennas, a covariance, or a band under one beam.
    SUBCARRIERS
        There is a beamformer for each of several subcarriers.
    SERVED_USERS
        Only the best L of the M users count.
    PHASE_SHIFTERS
        Each weight has a fixed size, and perhaps only a few phases.
    CAPS, CAPS_WITH_GROUPS
        There are limits beside the budget. With several groups, the problem has both of these.

    Examples
    --------
    >>> from fastsolvers import Feature, Problem, SumPower
    >>> Problem([[1, 2]], SumPower(1.0)).features == {Feature.SUM_POWER}
    True
    """

    SUM_POWER = "sum power"
    ANTENNA_POWER = "per-antenna power"
    SITE_POWER = "per-site power"
    WHOLE_SITES = "whole sites"
    GROUPS = "several groups"
    ROWS = "several rows a user"
    SUBCARRIERS = "a beamformer for each subcarrier"
    SERVED_USERS = "a count of served users"
    PHASE_SHIFTERS = "phase shifters"
    CAPS = "caps"
    CAPS_WITH_GROUPS = "caps with several groups"


Features = frozenset[Feature]
SUM_OR_ANTENNA_POWER: Features = frozenset({Feature.SUM_POWER, Feature.ANTENNA_POWER})
SITES: Features = frozenset({Feature.SITE_POWER, Feature.WHOLE_SITES})
ANY_CAPS: Features = frozenset({Feature.CAPS, Feature.CAPS_WITH_GROUPS})
# These seven change no more than the shapes of H and w and the blocks of the budget. A method that
# declares nothing is offered them, and no feature is ever added here.
BASIC_FEATURES: Features = (
    SUM_OR_ANTENNA_POWER | SITES | {Feature.GROUPS, Feature.ROWS, Feature.SUBCARRIERS}
)

# This package cannot import `baselines` to ask, so a test holds these to the declarations.
SUGGESTED_METHODS: Mapping[str, Features] = {
    "direct (Direct() in Python)": BASIC_FEATURES
    | {Feature.PHASE_SHIFTERS, Feature.SERVED_USERS, Feature.CAPS},
    "sca-clarabel (SCA(Conic()))": BASIC_FEATURES | ANY_CAPS,
    "sdr (SDR())": BASIC_FEATURES - {Feature.SUBCARRIERS} | {Feature.PHASE_SHIFTERS} | ANY_CAPS,
}


def served_by(method: Any, undeclared: Features = BASIC_FEATURES) -> Features:
    """The features that the method declares, or `undeclared` if it has no attribute `serves`."""
    declared = getattr(method, "serves", None)
    if declared is None:
        return undeclared
    try:
        return frozenset(map(Feature, declared))
    except (TypeError, ValueError):
        raise ValueError(
            f"{method_name(method)}.serves must be a set of fastsolvers.Feature, not {declared!r}"
        ) from None


def method_name(method: Any) -> str:
    """How a message names the method: its `display_name`, or else its class."""
    return str(getattr(method, "display_name", type(method).__name__))


def require_served(
    method: Any,
    features: Iterable[Feature],
    *,
    name: str | None = None,
    others: Callable[[], Mapping[str, Features]] = lambda: SUGGESTED_METHODS,
) -> None:
    """Raise ValueError unless the method serves all of `features`.

    The message names those of `others()` that would serve. It is called only on a refusal.
    The method's `refusal_advice`, if it has one, comes last.
    """
    needed = frozenset(features)
    missing = needed - served_by(method)
    if not missing:
        return
    lacks = [feature.value for feature in Feature if feature in missing]
    said = "serves one group only" if missing == {Feature.GROUPS} else None
    said = said or f"does not serve {_listed(lacks, 'or')}"
    serving = [other for other, serves in others().items() if needed <= serves]
    sentences = [f"{name or method_name(method)} {said}"]
    if serving:
        sentences.append(f"The methods that serve this problem are {_listed(serving, 'and')}")
    if advice := getattr(method, "refusal_advice", None):
        sentences.append(advice)
    elif getattr(method, "serves", None) is None:
        sentences.append("If it can solve this, list the features in its attribute `serves`")
    raise ValueError(". ".join(sentences))


def _listed(words: list[str], joint: str) -> str:
    return f" {joint} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
