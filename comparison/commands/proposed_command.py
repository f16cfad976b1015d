"""The `solve` command that `inspect` prints for one reading of a file."""

from typing import Any

import numpy as np

from comparison.channels import Channels
from comparison.channels.guessing.proposal import Proposal
from comparison.commands.flag_sets import spelled
from comparison.commands.quoting import command_line

_USERS_TO_START_WITH = 50


def solve_command(channels: Channels, proposal: Proposal) -> str:
    words = ["beamselect", "solve"]
    words += [f"./{file}" if str(file).startswith("-") else str(file) for file in proposal.files]
    for name, value in proposal.options.items():
        words += _flag_words(name, value)
    users = channels.users
    if len(users.kept) > _USERS_TO_START_WITH or len(users.picked) < users.total:
        words += ["--pick-users", f"0:{users.kept[:_USERS_TO_START_WITH][-1] + 1}"]
    words += [f"--drop-{cause}" for cause in channels.dropped]
    words += _words_for_zero_links(channels)
    chains = max(1, channels.shape[-1] // 4)
    budget = "--sum-power" if channels.sites is None else "--site-power"
    return command_line([*words, "-k", str(chains), budget, "1", "--noise", "1"])


def _words_for_zero_links(channels: Channels) -> list[str]:
    """Leave out the subcarriers on which some user receives nothing, or else use one beam."""
    if channels.subcarriers is None:
        return []
    links = channels.H[:_USERS_TO_START_WITH]
    reaches_all = links.reshape(*links.shape[:2], -1).any(axis=2).all(axis=0)
    if reaches_all.all():
        return []
    if not reaches_all.any():
        return ["--one-beam"]
    usable = channels.subcarriers.kept[reaches_all]
    runs = np.split(usable, np.flatnonzero(np.diff(usable) > 1) + 1)
    return ["--pick-subcarriers", ",".join(f"{run[0]}:{run[-1] + 1}" for run in runs)]


def _flag_words(name: str, value: Any) -> list[str]:
    flag = spelled(name)
    if value is None or value is False:
        return []
    if isinstance(value, list):
        return [word for each in value for word in (flag, each)]
    return [flag] if value is True else [flag, str(value)]
