"""The checks of a problem's counts, and of the options that cannot go together."""

from typing import Any

import numpy as np

from fastsolvers.core.arrays import whole_number
from fastsolvers.core.features import Feature, Features
from fastsolvers.core.power import Budget
from fastsolvers.core.weights import PhaseShifters

_ONE_BEAM = "Use one beam for the whole band, or one subcarrier"
_CANNOT_COMBINE = {
    (Feature.SERVED_USERS, Feature.GROUPS): "Serve all users, or leave out the groups",
    (Feature.SERVED_USERS, Feature.SUBCARRIERS): _ONE_BEAM,
    (Feature.PHASE_SHIFTERS, Feature.GROUPS): "An antenna has one phase shifter, so one message",
    (Feature.PHASE_SHIFTERS, Feature.SUBCARRIERS): _ONE_BEAM,
    (Feature.CAPS, Feature.SUBCARRIERS): _ONE_BEAM,
    (Feature.CAPS, Feature.SERVED_USERS): "Leave out one of the two",
    (Feature.CAPS, Feature.PHASE_SHIFTERS): "Weights of fixed size cannot back off to meet a cap",
}


def check_combination(features: Features) -> None:
    """Raise ValueError for a pair of features that no problem may have."""
    for (first, second), advice in _CANNOT_COMBINE.items():
        if first in features and second in features:
            raise ValueError(f"a problem cannot have both {first} and {second}. {advice}")


def checked_served_users(served_users: Any, users: int) -> int | None:
    if served_users is None:
        return None
    count = whole_number("served_users (L)", served_users)
    if count > users:
        raise ValueError(
            f"served_users (L) is {count} but there are {users} users; choose L from 1 to {users}"
        )
    return count


def checked_weights(weights: Any, budget: Budget, chooses_antennas: bool) -> PhaseShifters | None:
    if weights is None:
        return None
    if type(weights) is not PhaseShifters:
        raise ValueError(f"weights must be PhaseShifters(bits) or None, not {weights!r}")
    if budget.feature == Feature.SITE_POWER and chooses_antennas:
        raise ValueError(
            "phase shifters share a site's power equally, so a site must use all of its antennas. "
            "Choose whole sites, or give the power of each antenna"
        )
    return weights


def selection_limits(
    budget: Budget, antennas: int, rf_chains: int | None, active_sites: int | None
) -> dict[str, int | None]:
    """The problem's fields `rf_chains` and `active_sites`, checked."""
    if active_sites is None:
        chains = antennas if rf_chains is None else whole_number("rf_chains (K)", rf_chains)
        if chains > antennas:
            raise ValueError(
                f"rf_chains (K) is {chains} but there are {antennas} antennas; "
                f"choose K from 1 to {antennas}"
            )
        return {"rf_chains": chains, "active_sites": None}
    if rf_chains is not None:
        raise ValueError(
            "give rf_chains, to choose antennas, or active_sites, to choose whole sites, "
            "but not both"
        )
    if budget.feature != Feature.SITE_POWER:
        raise ValueError("active_sites needs sites: give the budget PerSitePower(limits, sites)")
    active, sites = whole_number("active_sites", active_sites), budget.blocks(antennas)
    if active > sites.count:
        raise ValueError(
            f"active_sites is {active} but there are {sites.count} sites; "
            f"choose from 1 to {sites.count}"
        )
    return {"rf_chains": int(np.sort(sites.sizes)[-active:].sum()), "active_sites": active}
