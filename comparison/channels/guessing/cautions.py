"""Defaults of other tools that spoil a channel, and that its numbers do not show."""

from collections.abc import Sequence
from typing import NamedTuple


class Caution(NamedTuple):
    """A few words for the first line of `solve`, and the whole reason for `inspect`."""

    brief: str
    full: str


_NORMALIZED_DELAYS = Caution(
    "if it is from Sionna RT, it needs normalize_delays=False",
    "If this is from Sionna RT, it must have been saved with normalize_delays=False. By default, "
    "cfr, cir and taps remove the carrier phase between transmitters. A beamformer over several "
    "sites is then for another channel, and can be 15 dB worse than it seems.",
)
_NO_PROPAGATION_PHASE = Caution(
    "if it is Sionna RT's paths.a, its sum over paths is not the channel",
    "Sionna RT's paths.a has no propagation phase, so its sum over paths is not the channel. Save "
    "paths.cfr or paths.cir, with normalize_delays=False.",
)


def cautions_for(
    shape: Sequence[int], entries: Sequence[str | int], from_matlab: bool
) -> list[Caution]:
    """The cautions for an array of this shape that is read with these entries of `--axes`."""
    axes = [(entry, n) for entry, n in zip(entries, shape, strict=True) if entry != "parts"]
    if len(axes) == 5 and (not from_matlab or axes[-1][0] == "paths"):
        return [_NO_PROPAGATION_PHASE]
    if len(axes) not in (6, 7):
        return []
    has_transmitters = axes[-4][1] > 1
    has_sites = any(entry == "sites" and length > 1 for entry, length in axes)
    has_paths = axes[-2][1] > 1
    cautions = [_NORMALIZED_DELAYS] if has_transmitters or has_sites else []
    return [*cautions, _NO_PROPAGATION_PHASE] if has_paths or has_transmitters else cautions
