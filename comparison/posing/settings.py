"""Everything about a problem but its channel. A new setting is declared here."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from comparison.channels import Channels
from comparison.channels.channels import counted
from comparison.posing import parsers, receivers
from comparison.posing.declaration import Axis, Setting, Spelling, setting
from comparison.posing.lists.labels import Groups, Sites, group_count
from comparison.posing.parsers import OneOrEach, Share
from comparison.posing.receivers import GivenReceivers
from fastsolvers import PerSitePower
from fastsolvers.core import FloatArray

_A_LIST = "a number, dBm, a list, or FILE[:VARIABLE][:dBm]"


def range_text(values: Any) -> str:
    """Such as "2", or "1 to 4"."""
    low, high = np.min(values), np.max(values)
    return f"{low:g} to {high:g}" if low < high else f"{low:g}"


@dataclass(frozen=True, kw_only=True)
class ProblemSettings:
    """The flags of `solve` and `compare`, the settings of a study, and what files store of them.

    `building.py` makes the `Problem`, and `words.py` the sentences.
    """

    rf_chains: int | None = setting(
        parse=parsers.chains,
        metavar="K",
        short="-k",
        help="How many antennas to use; all if unset.",
        axis=Axis("K", "RF chains K", int),
    )
    sum_power: float | None = setting(
        parse=parsers.total_power,
        metavar="P",
        help="The total power budget, such as 1 or 30dBm. It may go with another budget.",
        words=lambda power: f"sum power {power:g}",
        axis=Axis("Psum", "Sum power", unit="dBm"),
    )
    antenna_power: OneOrEach | None = setting(
        parse=parsers.power_for_each("antennas"),
        metavar="P",
        help=f"Each antenna's budget: {_A_LIST}.",
        words=lambda power: f"per-antenna power {range_text(power)}",
        axis=Axis("Pant", "Per-antenna power", unit="dBm"),
        limits_name="antenna_limits",
        one_for_each="antennas",
    )
    site_power: OneOrEach | None = setting(
        parse=parsers.powers,
        metavar="P",
        help=f"Each site's budget: {_A_LIST}.",
        words=lambda power: f"per-site power {range_text(power)}",
        stored_since=3,
        axis=Axis("Psite", "Per-site power", unit="dBm"),
        limits_name="site_limits",
    )
    active_sites: int | None = setting(
        parse=parsers.count,
        metavar="A",
        help="In place of -k: how many whole sites to use, with all their antennas.",
        stored_since=3,
        axis=Axis("A", "Active sites A", int),
    )
    noise: OneOrEach = setting(
        1.0,
        parse=parsers.power_for_each("users"),
        metavar="S",
        help=f"The noise variance, 1 if unset, or one for each user: {_A_LIST}.",
        words=lambda noise: f"noise {range_text(noise)}",
        one_for_each="users",
    )
    groups: Groups = setting(
        parse=parsers.groups,
        metavar="G",
        help="Groups with their own messages: a count (user m joins group m mod G), a list of "
        "numbers or names with one for each user, or FILE[:VARIABLE].",
        words=lambda groups: counted(group_count(groups), "group"),
        stored_since=2,
        one_for_each="users",
    )
    sites: Sites = setting(
        parse=parsers.sites,
        metavar="B",
        help="Each antenna's site: a count of equal sites in order, a list of numbers or names "
        "with one for each antenna, or FILE[:VARIABLE]. If unset, the channel's own sites.",
        stored_since=3,
        one_for_each="antennas",
    )
    one_beam: bool = setting(
        False,
        parse=parsers.switch,
        metavar=None,
        help="Use one beamformer on all subcarriers, and maximise the weakest mean SNR over them.",
        words=lambda _: "one beamformer for all subcarriers",
        stored_since=3,
    )
    served_users: int | Share | None = setting(
        parse=parsers.count_or_share,
        metavar="L",
        help="Serve only the best L users: a count, or a share such as 95%.",
        words=lambda served: f"the best {served} of the users",
        export_note="Only the best served_users users count.",
        stored_since=4,
        axis=Axis("L", "Served users L", int),
    )
    phase_bits: float | None = setting(
        parse=parsers.bits,
        metavar="BITS",
        help="Phase shifters: weights of fixed size with so many bits of phase, or inf for any.",
        words=lambda bits: (
            f"phase shifters of {'any phase' if bits == math.inf else counted(int(bits), 'bit')}"
        ),
        stored_since=4,
        export_note="Exactly K antennas must send, each at its equal share of the power that "
        "limits it, with a phase that is a multiple of 2*pi/2^phase_bits. phase_indices_NAME "
        "holds those multiples, with -1 for off.",
        stored=lambda bits: "inf" if bits == math.inf else int(bits),
        axis=Axis("b", "Phase resolution b in bits"),
    )
    protected: int | GivenReceivers | None = setting(
        parse=receivers.parse_protected,
        metavar="FILE",
        help="The channel to receivers that must be protected, as FILE[:VARIABLE] of receivers × "
        "antennas. With a channel model, it may be how many to draw.",
        words=lambda given: counted(
            given if isinstance(given, int) else given.shape[0], "protected receiver"
        ),
        stored_since=4,
        stored=receivers.stored_protected,
    )
    protected_users: tuple[int, ...] | None = setting(
        parse=receivers.parse_protected_users,
        metavar="PICK",
        help="Rows of the channel that are protected receivers and not users, such as 0,5.",
        words=lambda rows: counted(len(rows), "protected receiver"),
        stored_since=4,
    )
    interference_limit: OneOrEach | None = setting(
        parse=parsers.powers_or_nulls,
        metavar="P",
        help=f"The most power that a protected receiver may get, where 0 is a null: {_A_LIST}.",
        words=lambda limit: f"interference limit {range_text(limit)}",
        export_note="protected is trials x receivers x rows x antennas, and each receiver's "
        "matrix G must keep norm(G*w)^2 within its interference_limit.",
        stored_since=4,
        axis=Axis("I", "Interference limit I", unit="dBm"),
        limits_name="interference_limits",
    )
    target_snr: OneOrEach | None = setting(
        parse=parsers.target,
        metavar="SNR",
        help="Find the least power that gives the users this SNR or SINR: 10dB, a list, or "
        "FILE[:VARIABLE][:dB]. The budget may be left out.",
        stored_since=4,
        export_note="target_snr is linear. The aim is the least power that meets it, which "
        "least_power_NAME holds, unless the file has most_users.",
        axis=Axis("T", "Target SNR T", unit="dB"),
    )
    fewest_antennas: bool = setting(
        False,
        parse=parsers.switch,
        metavar=None,
        help="With --target-snr: first find the fewest antennas, at most K, that meet it within "
        "the budget. With --active-sites it counts sites.",
        only_in="solve",
    )
    most_users: bool = setting(
        False,
        parse=parsers.switch,
        metavar=None,
        help="With --target-snr: serve as many users as the budget allows at that SNR.",
        words=lambda _: "as many users as possible",
        export_note="users_served_NAME counts the users at or above the target.",
        stored_since=4,
    )
    csi_error: float | None = setting(
        parse=parsers.variance_share,
        metavar="E",
        help="Give the methods an estimate of the channel, whose error has this share of each "
        "user's mean gain as its variance. Answers are judged on the true channel.",
        stored_since=4,
        export_note="A method may use only H_estimate, and is judged on H.",
        axis=Axis("E", "Variance E of the channel error"),
        only_in="study",
    )

    @classmethod
    def parse(
        cls, given: Mapping[str, Any], channels: Channels | None, spelled: Spelling = str
    ) -> "ProblemSettings":
        """From what the user gave. Lists follow the users and antennas that `channels` kept."""

        def parsed(name: str) -> Any:
            value = given.get(name)
            return None if value is None else SETTINGS[name].parse(value, spelled(name), channels)

        if (protected_users := parsed("protected_users")) and channels is not None:
            channels = receivers.without_users(channels, protected_users)
        values = {name: parsed(name) for name in given if name != "protected_users"}
        values["protected_users"] = protected_users
        if channels is not None and given.get("site_power") is not None:
            values["sites"] = sites = parsers.sites(given.get("sites"), "sites", channels)
            if sites is not None and isinstance(limits := values["site_power"], tuple):
                values["site_power"] = parsers.limits_of_kept_sites(
                    limits, spelled("site_power"), sites, given.get("sites"), channels
                )
        return cls(**{name: value for name, value in values.items() if value is not None})

    def given(self) -> dict[str, Any]:
        """The settings that differ from their defaults."""
        values = ((each, getattr(self, each.name)) for each in fields(self))
        return {each.name: value for each, value in values if value != each.default}

    def record(self) -> dict[str, Any]:
        """`given`, as JSON data."""
        return {name: SETTINGS[name].stored(value) for name, value in self.given().items()}

    @property
    def budgets(self) -> list[str]:
        """The names of the budgets. The first is the problem's `power`, and the others are caps."""
        names = ["sum_power", "site_power", "antenna_power"]
        if self.active_sites is not None:
            names.insert(0, names.pop(1))
        return [name for name in names if getattr(self, name) is not None]

    @property
    def free_budget(self) -> str:
        """The budget whose least power is sought, where there is a target and no budget."""
        return "sum_power" if self.sites is None and self.active_sites is None else "site_power"

    @property
    def target_db(self) -> FloatArray:
        """`target_snr` in dB, without the rounding that made it linear."""
        return np.round(10 * np.log10(np.asarray(self.target_snr, dtype=float)), 12)

    def on_first(self, antennas: int, of: int) -> "ProblemSettings":
        """The settings for the first antennas of an array. Each keeps its site and its limits."""
        changes: dict[str, Any] = {}
        if isinstance(self.antenna_power, tuple) and len(self.antenna_power) == of:
            changes["antenna_power"] = self.antenna_power[:antennas]
        if isinstance(self.protected, GivenReceivers) and self.protected.shape[-1] == of:
            changes["protected"] = GivenReceivers.of(self.protected.G[..., :antennas])
        if isinstance(self.sites, int) or len(self.sites or ()) == of:
            whole = PerSitePower(self.site_power or 1.0, self.sites or ()).for_array(of)
            kept = whole.restrict(np.arange(antennas))
            changes["sites"] = tuple(kept.site_labels[site] for site in np.asarray(kept.sites))
            if isinstance(self.site_power, tuple):
                changes["site_power"] = tuple(kept.limits.tolist())
        return replace(self, **changes)


SETTINGS: dict[str, Setting] = {
    each.name: each.metadata["setting"] for each in fields(ProblemSettings)
}
