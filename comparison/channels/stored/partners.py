"""Tell by their names which variables, files or columns are the two halves of a complex channel."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

# The words for the first and the second half, and whether they are amplitude and phase.
_HALVES = (
    ("real|re|r", "imaginary|imag|img|im|i", False),
    ("inphase|i", "quadrature|quad|q", False),
    (
        "amplitudes?|ampl?|magnitudes?|mag|abs|modulus|mod|rho|gains?|power|pow|pwr|rssi?",
        "phases?|pha|phs|ph|phi|angles?|ang|arg|theta",
        True,
    ),
)
# A word may be run together with the channel's letter, as in Hre or absH.
_PATTERNS = [
    (kind, side, re.compile(f"([hg]|csi)?(?:{words})([hg]|csi)?"))
    for kind, halves in enumerate(_HALVES)
    for side, words in enumerate(halves[:2])
]
_WORD = re.compile(
    r"(?i:real|imag(?:inary)?|in_?phase|db)"
    r"|[A-Z]?(?:(?!real|imag)[a-z])+|(?:(?!REAL|IMAG)[A-Z])+(?![a-z])|[^\W_a-zA-Z]+"
)
_SPELT_OUT = {"im", "imag", "imaginary", "phase"}
_UNITS = {"db", "dbm", "lin", "linear", "deg", "degree", "degrees", "rad", "radian", "radians"}


class Pair(NamedTuple):
    """Positions in a list of names: the real part or amplitude, and the imaginary part or phase."""

    first: int
    second: int
    is_polar: bool


def words(name: str) -> list[str]:
    return [word.lower().replace("_", "") for word in _WORD.findall(name)]


def pair_up(names: Sequence[str]) -> list[Pair]:
    """The pairs whose names differ only in the word for the half. A repeated name pairs in turn."""
    sides: dict[tuple[Any, ...], tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    for at, name in enumerate(names):
        for kind, side, stem in _readings(name):
            sides[kind, *stem][side].append(at)
    pairs: list[Pair] = []
    used: set[int] = set()
    for key, (firsts, seconds) in sides.items():
        for first, second in zip(firsts, seconds, strict=False):
            if first != second and used.isdisjoint((first, second)):
                used |= {first, second}
                pairs.append(Pair(first, second, key[0] == len(_HALVES) - 1))
    # The first half may also go by the channel's bare name, as H does beside H_imag.
    bare = {tuple(words(name)): at for at, name in enumerate(names) if at not in used}
    for (kind, *stem), (_, seconds) in sides.items():
        first = bare.get(tuple(stem), -1)
        for second in seconds:
            is_spelt_out = bool(_SPELT_OUT.intersection(words(names[second])))
            if first >= 0 and is_spelt_out and used.isdisjoint((first, second)):
                used |= {first, second}
                pairs.append(Pair(first, second, kind == len(_HALVES) - 1))
    return sorted(pairs)


def names_a_half(name: str) -> bool:
    return any(True for _ in _readings(name))


def _readings(name: str) -> Iterator[tuple[int, int, list[str]]]:
    """Each way to read the name as a half: its kind, its side, and the rest of the name."""
    parts = [word for word in words(name) if word not in _UNITS]
    for at, word in enumerate(parts):
        for kind, side, pattern in _PATTERNS:
            if match := pattern.fullmatch(word):
                yield kind, side, [*parts[:at], *filter(None, match.groups()), *parts[at + 1 :]]
