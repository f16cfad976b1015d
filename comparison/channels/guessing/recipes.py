"""The axis orders of the simulators in docs/channels.md, known by their number of axes."""

from typing import NamedTuple

from comparison.channels.stored.contents import Array

_RESOURCE_BLOCK = 12  # subcarriers
_DEEPMIMO = ("users", "receive", "antennas", "subcarriers")
_QUADRIGA = ("receive", "antennas", "subcarriers", "0", "users")
_NR_TOOLBOX = ("subcarriers", "0", "receive", "antennas")
_SIONNA_LINKS = ("users", "receive", "sites", "antennas")
_SIONNA_ENDINGS = {
    "a frequency response": ("0", "subcarriers"),
    "path coefficients": ("paths", "0"),
}
_OTHER_END = {"receive": "antennas", "antennas": "receive", "users": "sites", "sites": "users"}


class Reading(NamedTuple):
    """An entry of `--axes` for each axis, and what the array then holds."""

    entries: tuple[str, ...]
    meaning: str


class Recipe(NamedTuple):
    """A tool whose arrays have such a shape, and the ways to read it, the likeliest first."""

    tool: str
    readings: tuple[Reading, ...]


def recipe_for(shape: tuple[int, ...], from_matlab: bool) -> Recipe | None:
    entries: tuple[str, ...]
    if len(shape) in (6, 7):
        return _sionna(shape)
    if len(shape) == 4 and not from_matlab:
        tool, entries = "DeepMIMO", _DEEPMIMO
    elif len(shape) == 4 and shape[0] % _RESOURCE_BLOCK == 0 and shape[0] == max(shape):
        tool, entries = "MATLAB's 5G Toolbox", _NR_TOOLBOX
    elif len(shape) == 5 and from_matlab:
        tool, entries = "QuaDRiGa", _QUADRIGA
    else:
        return None
    if shape[entries.index("antennas")] == 1:
        return None
    # These tools keep the users on one axis, whichever end sends.
    swapped = tuple(
        entry if entry == "users" else _OTHER_END.get(entry, entry) for entry in entries
    )
    return _recipe(tool, shape, [Reading(entries, "a downlink"), Reading(swapped, "an uplink")])


def reading_of_ragged(array: Array) -> tuple[str, ...]:
    """A cell has an item for each user, and users differ in their receive antennas or paths."""
    entries = ["users"] + ["0"] * (len(array.shape) - 1)
    ragged = list(array.ragged_axes)
    if len(ragged) > 1 or ragged[0] == len(array.shape) - 1 > 2:
        entries[ragged.pop()] = "paths"
    for axis in ragged:
        entries[axis] = "receive"
    free = [axis for axis, entry in enumerate(entries) if entry == "0" and array.shape[axis] > 1]
    if "receive" not in entries and len(free) > 1:
        words = ["receive", "antennas"]
    else:
        words = ["antennas", "subcarriers"]
    for axis, word in zip(free, words, strict=False):
        entries[axis] = word
    return tuple(entries)


def _sionna(shape: tuple[int, ...]) -> Recipe | None:
    batch = ("0",) * (len(shape) - 6)
    receiver_antennas, transmitter_antennas = shape[-5], shape[-3]
    if receiver_antennas == transmitter_antennas == 1 and shape[-4] == 1:
        return None
    links = [
        ("a downlink", _SIONNA_LINKS),
        ("an uplink", tuple(_OTHER_END[entry] for entry in _SIONNA_LINKS)),
    ]
    if receiver_antennas > transmitter_antennas:  # a base station has the larger array
        links.reverse()
    endings = list(_SIONNA_ENDINGS.items())
    if shape[-1] == 1:  # one time step is common, and one subcarrier is not
        endings.reverse()
    readings = [
        Reading(batch + link + ending, f"{content} of {direction}")
        for direction, link in links
        for content, ending in endings
    ]
    return _recipe("Sionna PHY" if batch else "Sionna RT", shape, readings)


def _recipe(tool: str, shape: tuple[int, ...], readings: list[Reading]) -> Recipe:
    """Write 0 for an axis of length 1, and keep the first of the readings that then agree."""
    distinct: dict[tuple[str, ...], Reading] = {}
    for reading in readings:
        entries = tuple(
            entry if length > 1 or entry in ("users", "antennas") else "0"
            for entry, length in zip(reading.entries, shape, strict=True)
        )
        distinct.setdefault(entries, Reading(entries, reading.meaning))
    return Recipe(tool, tuple(distinct.values()))
