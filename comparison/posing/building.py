"""From the settings and a channel to the `Problem`, and to the question that is asked of it."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

import fastsolvers
from comparison.channels import Channels
from comparison.posing import receivers
from comparison.posing.declaration import Spelling
from comparison.posing.parsers import Share
from comparison.posing.settings import ProblemSettings
from fastsolvers import (
    Method,
    PerAntennaPower,
    PerSitePower,
    PhaseShifters,
    Problem,
    ProtectedReceivers,
    Solution,
    SumPower,
)
from fastsolvers.core import Budget, Cap, ComplexArray

# With no budget, the search may use so many times what the neediest link would need alone.
_AMPLE_FACTOR = 1e9


def check_settings(settings: ProblemSettings, name: Spelling, *, channel_has_sites: bool) -> None:
    """Raise ValueError for settings that do not go together, whatever the channel."""
    given = settings.given()

    def refuse_alone(first: str, needs: str, *others: str) -> None:
        if first in given and not given.keys() & others:
            raise ValueError(f"{name(first)} needs {needs}; give {' or '.join(map(name, others))}")

    def refuse_together(first: str, second: str, why: str) -> None:
        if first in given and second in given:
            raise ValueError(f"give {name(first)} or {name(second)}, but not both: {why}")

    budgets = "sum_power", "antenna_power", "site_power"
    if not settings.budgets and settings.target_snr is None:
        raise ValueError(f"give a power budget: {', '.join(map(name, budgets))}")
    refuse_together("rf_chains", "active_sites", "they choose antennas, or whole sites")
    if settings.budgets:
        refuse_alone("active_sites", "a budget for each site", "site_power")
        if not channel_has_sites:
            refuse_alone("sites", "a budget for each site", "site_power")
    if "site_power" in given and settings.sites is None:
        raise ValueError(
            f"{name('site_power')} needs each antenna's site: give {name('sites')} with their "
            "number or a label for each antenna, or name an axis sites in the channel file"
        )
    for question in ("fewest_antennas", "most_users"):
        refuse_alone(question, "a target to meet", "target_snr")
        refuse_alone(question, "a budget, since more power would always do", *budgets)
    refuse_together("fewest_antennas", "most_users", "each is a question of its own")
    refuse_together("served_users", "most_users", "one fixes the count, and the other seeks it")
    refuse_together("protected", "protected_users", "each names all the protected receivers")
    refuse_alone("interference_limit", "receivers to protect", "protected", "protected_users")
    for source in ("protected", "protected_users"):
        refuse_alone(source, "the most power that they may get", "interference_limit")


def allows_silent_users(given: Mapping[str, Any]) -> bool:
    """Whether these settings, before they are parsed, let some users go unserved."""
    return given.get("served_users") is not None or bool(given.get("most_users"))


def build_problem(
    settings: ProblemSettings, H: ComplexArray, axes: tuple[str, ...], G: ComplexArray | None = None
) -> Problem:
    """The problem on one trial's channel H, whose `axes` are named as in `Channels`.

    G has the same axes. It holds the protected receivers, unless the settings hold them.
    """
    if not settings.budgets:
        unit = build_problem(replace(settings, **_power(settings, 1.0)), H, axes, G)
        return unit.replace(power=unit.power.times(_ample_power(unit, settings)))
    has_band, is_covariance = "subcarriers" in axes, axes.count("antennas") == 2
    if settings.one_beam and not has_band:
        raise ValueError("--one-beam is for a band; name an axis subcarriers in --axes")
    if settings.groups is not None and (has_band or is_covariance):
        instead = "give the index of one subcarrier in --axes" if has_band else "give channels"
        raise ValueError(
            f"groups cannot be combined with {'subcarriers' if has_band else 'covariances'}; "
            f"leave out --groups, or {instead}"
        )
    power, *other_budgets = (_budget(settings, name) for name in settings.budgets)
    served = 1 if settings.most_users else settings.served_users
    bits: Any = settings.phase_bits
    options: dict[str, Any] = {
        "rf_chains": settings.rf_chains,
        "noise": settings.noise,
        "active_sites": settings.active_sites,
        "served_users": served.of(len(H)) if isinstance(served, Share) else served,
        "weights": None if bits is None else PhaseShifters(None if bits == np.inf else int(bits)),
        "caps": [*_protected(settings, axes, G), *other_budgets],
    }
    if has_band:
        return Problem.wideband(H, power, one_beam=settings.one_beam, **options)
    if is_covariance:
        return Problem.from_covariances(H, power, **options)
    return Problem(H, power, groups=settings.groups, **options)


def problem_on(settings: ProblemSettings, channels: Channels, name: Spelling) -> Problem:
    """The problem on channels that have no trials. Its errors use the file's own numbers."""
    check_settings(settings, name, channel_has_sites=channels.sites is not None)
    if channels.has_trials:
        raise ValueError(
            "--axes names trials, and this command takes one channel; put the index of one trial, "
            "such as 0, in its place"
        )
    G = channels.H[list(settings.protected_users)] if settings.protected_users else None
    channels = receivers.without_users(channels, settings.protected_users)
    try:
        return build_problem(settings, channels.H, channels.axes, G)
    except ValueError as error:
        if place := _place_in_file(str(error), channels):
            raise ValueError(f"{error} (in the file, that is {place})") from None
        raise


def meet_target(
    settings: ProblemSettings, problem: Problem, method: Method | None, seed: int, **options: Any
) -> Solution:
    """Answer the settings' question about their target. `options` are `least_power`'s."""
    if settings.most_users:
        return fastsolvers.most_users(problem, settings.target_db, method, seed)
    if settings.fewest_antennas:
        return fastsolvers.fewest_antennas(problem, settings.target_db, method, seed)
    return fastsolvers.least_power(problem, settings.target_db, method, seed, **options)


def _power(settings: ProblemSettings, power: float) -> dict[str, Any]:
    return {settings.free_budget: power}


def _budget(settings: ProblemSettings, name: str) -> Budget:
    limits = getattr(settings, name)
    if name == "site_power":
        return PerSitePower(limits, settings.sites or 1)
    return SumPower(limits) if name == "sum_power" else PerAntennaPower(limits)


def _protected(
    settings: ProblemSettings, axes: tuple[str, ...], G: ComplexArray | None
) -> list[Cap]:
    if settings.interference_limit is None:
        return []
    if isinstance(settings.protected, receivers.GivenReceivers):
        return [ProtectedReceivers(settings.protected.G, settings.interference_limit)]
    if G is None:
        raise ValueError(
            "protected receivers are drawn only from a channel model; give their channel in a file"
        )
    return [ProtectedReceivers(receivers.as_rows(G, axes), settings.interference_limit)]


def _ample_power(problem: Problem, settings: ProblemSettings) -> float:
    link_gains = np.sum(np.abs(problem.channel) ** 2, axis=(2, 3))
    gain_over_target = link_gains.min(axis=1) / np.asarray(settings.target_snr)
    return float(_AMPLE_FACTOR * problem.n_subcarriers / problem.objective(gain_over_target))


def _place_in_file(message: str, channels: Channels) -> str:
    """A `Problem` numbers the users and subcarriers that were kept. Empty if the file agrees."""
    places = []
    for noun, numbering in {"user": channels.users, "subcarrier": channels.subcarriers}.items():
        found = re.search(rf"\b{noun} (\d+)", message)
        if found and numbering and (number := numbering.kept[int(found[1])]) != int(found[1]):
            places.append(f"{noun} {number}")
    return " and ".join(places)
