"""The axis orders of the tools in docs/channels.md, and which of them fit an array's shape."""

import re
from typing import NamedTuple

from comparison.channels.stored.contents import Array

_RESOURCE_BLOCK = 12  # subcarriers
_DEEPMIMO = ("users", "receive", "antennas")
_SIONNA = ("users", "receive", "sites", "antennas")
_SIONNA_ENDINGS = {
    "a frequency response": ("0", "subcarriers"),
    "path coefficients": ("paths", "0"),
    "taps": ("0", "paths"),
}
# MATLAB's tools give one link at a time, and MATLAB leaves out trailing axes of length 1.
_QUADRIGA = ("receive", "antennas", "subcarriers", "0")
_NR_ESTIMATE = ("subcarriers", "0", "receive", "antennas")
_NR_PATH_GAINS = ("0", "paths", "antennas", "receive")
_PATH_GAINS_NAME = re.compile(r"(?i)path_?gain")
_OTHER_END = {"receive": "antennas", "antennas": "receive", "users": "sites", "sites": "users"}


class Reading(NamedTuple):
    """An entry of `--axes` for each axis, and what the array then holds.

    `is_likely` says that the shape or the name points to this tool, and does not only allow it.
    """

    entries: tuple[str, ...]
    meaning: str
    is_likely: bool = True
    conjugate: bool = False


def readings_for(array: Array, name: str = "", *, one_user: bool = False) -> list[Reading]:
    """The tools' readings that fit the array, the likeliest first."""
    shape = array.shape
    if len(shape) in (6, 7) and not array.cell_axes:
        readings = _sionna(shape)
    elif array.cell_axes:
        readings = _cells_of_links(array, one_user)
    elif array.from_matlab:
        readings = _matlab_arrays(shape, bool(_PATH_GAINS_NAME.search(name)), one_user)
    else:
        readings = _deepmimo(shape)
    distinct: dict[tuple[str, ...], Reading] = {}
    for reading in sorted(readings, key=lambda each: not each.is_likely):
        if _fits(reading.entries, array):
            entries = tuple(
                entry if length > 1 or entry in ("users", "antennas") else "0"
                for entry, length in zip(reading.entries, shape, strict=True)
            )
            distinct.setdefault(entries, reading._replace(entries=entries))
    return list(distinct.values())


def readings_of_ragged(array: Array) -> list[Reading]:
    """A cell's items are users that differ in receive antennas or paths, or sites that differ."""
    if array.cell_axes > 1 and (nested := readings_for(array)):
        return nested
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
    readings = [Reading(tuple(entries), "one user in each item of the cell")]
    if len(entries) == 3 and "receive" in entries:
        as_sites = {"users": "sites", "receive": "antennas", "antennas": "users", "0": "0"}
        sites = tuple(as_sites[entry] for entry in entries)
        readings.append(Reading(sites, "one site in each item of the cell"))
    return readings


def _fits(entries: tuple[str, ...], array: Array) -> bool:
    """Whether there are several antennas, and a cell's items differ only where they may."""
    if len(entries) != len(array.shape) or "antennas" not in entries:
        return False
    lengths = dict(zip(entries, array.shape, strict=True))
    has_array = lengths["antennas"] * lengths.get("sites", 1) > 1
    differing = {entries[axis] for axis in array.ragged_axes} - {"receive", "paths"}
    if differing != {"antennas"} or "sites" not in entries or array.unpadded_shapes is None:
        return has_array and not differing
    first_site = tuple(
        range(1 if entry == "sites" else length)
        for entry, length in zip(entries, array.shape, strict=True)
    )
    sizes = {shape[entries.index("antennas")] for shape in array.unpadded_shapes(first_site)}
    return len(sizes) == 1


def _both_directions(entries: tuple[str, ...], content: str, is_likely: bool) -> list[Reading]:
    """These tools keep users and sites on their own axes, whichever end sends."""
    swapped = tuple(_OTHER_END[e] if e in ("receive", "antennas") else e for e in entries)
    return [
        Reading(entries, f"{content}, in a downlink", is_likely),
        Reading(swapped, f"{content}, in an uplink", is_likely),
    ]


def _deepmimo(shape: tuple[int, ...]) -> list[Reading]:
    if len(shape) not in (4, 5):
        return []
    time = ("0",) * (len(shape) - 4)
    is_likely = not time and shape[2] > 1
    return [
        reading
        for last, domain in (("subcarriers", "frequency"), ("paths", "time"))
        for reading in _both_directions(
            (*_DEEPMIMO, last, *time), f"DeepMIMO's channels in the {domain} domain", is_likely
        )
    ]


def _matlab_arrays(shape: tuple[int, ...], is_path_gains: bool, one_user: bool) -> list[Reading]:
    rank = len(shape)
    readings = []
    if rank in (4, 5) or (rank == 3 and (one_user or is_path_gains)):
        entries = (*_NR_PATH_GAINS, "users")[:rank]
        readings = _both_directions(entries, "the 5G Toolbox's pathGains", is_path_gains)
    if rank in (4, 5) and shape[0] % _RESOURCE_BLOCK == 0:
        entries = (*_NR_ESTIMATE, "users")[:rank]
        is_likely = shape[0] == max(shape[:4])
        readings += _both_directions(entries, "the 5G Toolbox's channel estimate", is_likely)
    if rank == 5 or (rank == 4 and one_user):
        entries = (*_QUADRIGA, "users")[:rank]
        is_likely = rank == 5 and shape[1] > 1
        readings += _both_directions(entries, "QuaDRiGa's frequency response", is_likely)
    if rank == 3 and not one_user:
        meaning = "the H of the cell-free book's code, antennas × realisations × users"
        readings.append(Reading(("antennas", "0", "users"), meaning, False, conjugate=True))
    return readings


def _cells_of_links(array: Array, one_user: bool) -> list[Reading]:
    link = array.shape[array.cell_axes :]
    links = {
        "a response from DeepMIMO or QuaDRiGa": _QUADRIGA,
        "DeepMIMO's paths": ("receive", "antennas", "paths"),
        "the 5G Toolbox's pathGains": _NR_PATH_GAINS,
    }
    if link[0] % _RESOURCE_BLOCK == 0:
        links["the 5G Toolbox's channel estimate"] = _NR_ESTIMATE
    is_nested = array.cell_axes > 1
    cells = [("sites", "users"), ("users", "sites")] if is_nested else [("users",)]
    if one_user:
        cells = [("sites",)]
    return [
        reading
        for cell in cells
        for content, order in links.items()
        for reading in _both_directions(
            cell + order[: len(link)],
            f"a cell of {' × '.join(cell)}, each item {content}",
            is_likely=is_nested or len(link) == 4,
        )
    ]


def _sionna(shape: tuple[int, ...]) -> list[Reading]:
    batch = ("0",) * (len(shape) - 6)
    tool = "Sionna PHY" if batch else "Sionna RT"
    links = [("a downlink", _SIONNA), ("an uplink", tuple(_OTHER_END[e] for e in _SIONNA))]
    if shape[-5] > shape[-3]:  # a base station has the larger array
        links.reverse()
    endings = list(_SIONNA_ENDINGS.items())
    if shape[-1] == 1 < shape[-2]:  # one time step is common, and one subcarrier is not
        endings[:2] = endings[1::-1]
    return [
        Reading(batch + link + ending, f"{content} from {tool}, in {direction}")
        for direction, link in links
        for content, ending in endings
    ]
