"""Leave out the users, subcarriers and trials that carry no channel."""

from dataclasses import dataclass

import numpy as np

from comparison.channels.channels import counted
from comparison.channels.reading.extraction import Extract
from fastsolvers.core import ComplexArray

NONE_DROPPED = "dropped no users"

_CAUSES = {"missing": "missing entries", "zero": "an all-zero channel"}
_NUMBERS_SHOWN = 12


class NoUsableUser(ValueError):
    """What was read is zero or missing for every user."""


@dataclass(frozen=True)
class Screened:
    """Masks of what is kept, and the count of dropped users for each cause that was asked for."""

    trials: np.ndarray
    users: np.ndarray
    subcarriers: np.ndarray
    dropped: dict[str, int]
    notes: list[str]
    warnings: list[str]


def screen(
    H: ComplexArray,
    extracts: list[Extract],
    user_numbers: np.ndarray,
    *,
    drop_missing: bool,
    drop_zero: bool,
    keep_bad_trials: bool = False,
    keep_zero: bool = False,
) -> Screened:
    """Screen trials × users × subcarriers × receive × antennas, the `extracts` joined by user."""
    first = extracts[0]
    wanted = first.layout.wanted
    users = ~np.concatenate([each.missing for each in extracts])
    dropped = {"missing": int((~users).sum())} if drop_missing else {}
    if not users.any():
        raise NoUsableUser(
            f"{first.path}: no user is left: {_dropped_text(dropped, len(users))}; pick other "
            "users, or leave out a dead antenna with --pick-antennas"
            + ", or an unused subcarrier with --pick-subcarriers"
            * (H.shape[2] > 1)
        )
    has_signal = H.any(axis=(3, 4)) & users[:, None]
    if not has_signal.any():
        raise NoUsableUser(f"{first.path}: {_all_zero_text(first)}")
    trials = has_signal.any(axis=(1, 2))
    silent = ~has_signal.any(axis=2) & users & trials[:, None]
    if drop_zero:
        users = users & ~silent.any(axis=0)
        dropped["zero"] = int(silent.any(axis=0).sum())
    elif silent.any() and not (keep_bad_trials or keep_zero):
        raise ValueError(_silent_user_text(extracts, *np.argwhere(silent)[0]))
    if not users.any():
        raise NoUsableUser(
            f"{first.path}: no user is left: {_dropped_text(dropped, len(users))}; pick other "
            "users or trials"
        )
    subcarriers = has_signal[:, users].any(axis=(0, 1))

    notes = [_dropped_text(dropped, len(users))] if dropped else []
    gaps = ~has_signal & trials[:, None, None] & users[:, None] & subcarriers & ~silent[..., None]
    if keep_bad_trials:
        trials = np.ones_like(trials)
    for role, kept in {"subcarriers": subcarriers, "trials": trials}.items():
        if not kept.all():
            notes.append(_null_text(role, np.asarray(wanted[role])[~kept]))
    warnings = [
        f"user {user_numbers[user]} has an all-zero channel on subcarrier "
        f"{wanted['subcarriers'][subcarrier]}, so only one beam for the whole band can serve it; "
        "or leave one of the two out with --pick-users or --pick-subcarriers"
        for _, user, subcarrier in np.argwhere(gaps)[:1]
    ]
    return Screened(trials, users, subcarriers, dropped, notes, warnings)


def _all_zero_text(extract: Extract) -> str:
    text = f"no user is left, since {extract.names[0] or 'the channel'} is all zero "
    if not extract.layout.cut_axes:
        return text + "for every user that is picked; check the file, and any --pick options"
    return text + (
        f"at the indices of --axes {extract.layout.text}, as on a null subcarrier. Choose other "
        "indices, or write subcarriers for that axis, which leaves out the null ones"
    )


def _silent_user_text(extracts: list[Extract], trial: int, user: int) -> str:
    extract, position = (extracts[user], 0) if len(extracts) > 1 else (extracts[0], user)
    place = extract.layout.place((trial, position, 0, 0, 0, 0))
    return (
        f"{extract.path}: {extract.names[0] or 'the channel'} is all zero for the user that starts "
        f"at {place}, so every beamformer gives SNR 0; drop such users with --drop-zero, or leave "
        "them out with --pick-users. With --served-users they may stay"
    )


def _null_text(role: str, numbers: np.ndarray) -> str:
    shown = ", ".join(map(str, numbers[:_NUMBERS_SHOWN]))
    shown += ", …" * (len(numbers) > _NUMBERS_SHOWN)
    count = counted(len(numbers), f"null {role.removesuffix('s')}")
    return f"left out {count} ({shown}), zero for every user"


def _dropped_text(dropped: dict[str, int], picked: int) -> str:
    parts = [
        f"dropped {count} of {counted(picked, 'user')} for {_CAUSES[cause]}"
        for cause, count in dropped.items()
        if count
    ]
    return ", and ".join(parts) or NONE_DROPPED
