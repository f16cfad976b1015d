"""A guess at what an array's axes mean. It is only ever offered, never assumed."""

import re
from dataclasses import dataclass, replace

from comparison.channels.guessing.hermitian import hermitian_axes
from comparison.channels.guessing.recipes import Reading, reading_of_ragged, recipe_for
from comparison.channels.stored.contents import Array

_USUAL_ANTENNAS = 256
_ANTENNAS = re.compile(r"(?i)(n_?|num_?)?(tx_?|bs_?)?ant")
_USERS = re.compile(r"(?i)(n_?|num_?)?(user|ue)s?(?!_?ant)")
_PARTS = re.compile(r"(?i)r_?i|re(al)?_?im(ag)?|i_?q|(_pfnc_)?complex|cmplx|parts?")
_OTHER_NAMES = {
    "receive": re.compile(r"(?i)(n_?|num_?)?(rx|ue|user|receive)_?ant"),
    "subcarriers": re.compile(r"(?i)(n_?|num_?)?(sub_?carrier|carrier|freq|tone)"),
    "sites": re.compile(r"(?i)(n_?|num_?)?(site|station|access_?point|ap|bs)s?$"),
    "paths": re.compile(r"(?i)(n_?|num_?)?(path|tap|ray)s?$"),
}
_ONE_USER = {2: ("antennas", "subcarriers"), 3: ("receive", "antennas", "subcarriers")}


@dataclass(frozen=True)
class Guess:
    """A valid `--axes`. With no `basis`, only the lengths of the axes led to it.

    `meaning` is what a recipe takes the array for, and `others` are its other readings.
    """

    entries: tuple[str, ...]
    basis: str | None = None
    covariances: bool = False
    meaning: str = ""
    others: tuple[Reading, ...] = ()

    @property
    def axes(self) -> str:
        return ",".join(self.entries)

    @property
    def flags(self) -> str:
        return "--covariances " * self.covariances + f"--axes {self.axes}"


def guess_axes(array: Array, *, is_whole: bool = False, one_user: bool = False) -> Guess:
    """`is_whole` says that the other half of a real array lies elsewhere, and so on no axis."""
    if array.ragged_axes and "antennas" in (entries := reading_of_ragged(array)):
        return Guess(entries, "the cell, whose items differ in length")
    parts = None if is_whole else next(iter(possible_parts(array)), None)
    if pair := hermitian_axes(array):
        guess = guess_covariances(array, pair)
    elif parts is not None and (pair := hermitian_axes(array, parts)):
        guess = guess_covariances(array, pair, parts)
    else:
        guess = _with_parts(_guess_channel(array, parts, one_user), parts)
    if one_user:
        return replace(guess, entries=tuple("0" if e == "users" else e for e in guess.entries))
    return guess


def guess_covariances(array: Array, pair: tuple[int, int], parts: int | None = None) -> Guess:
    """The matrices lie on the `pair` of axes, and the users on the first other long axis."""
    words: dict[int | None, str] = {pair[0]: "antennas", pair[1]: "antennas", parts: "parts"}
    others = [axis for axis, length in enumerate(array.shape) if length > 1 and axis not in words]
    words |= dict.fromkeys(others[:1], "users")
    entries = tuple(words.get(axis, "0") for axis in range(len(array.shape)))
    return Guess(entries, "the matrices, which are Hermitian", covariances=True)


def possible_parts(array: Array) -> list[int]:
    """The axes of length 2 that may hold real and imaginary parts, the likeliest first."""
    if array.is_complex:
        return []
    names = array.axis_names or ("",) * len(array.shape)
    pairs = [axis for axis, length in enumerate(array.shape) if length == 2]
    named = [axis for axis in pairs if _PARTS.fullmatch(names[axis])]
    if named or len(array.shape) < 3:
        return named if len(array.shape) > 1 else []
    free = [at for at in pairs if not _ANTENNAS.match(names[at]) and not _USERS.match(names[at])]
    return sorted(free, key=lambda axis: axis != len(array.shape) - 1)


def _with_parts(guess: Guess, parts: int | None) -> Guess:
    if parts is None:
        return guess

    def inserted(entries: tuple[str, ...]) -> tuple[str, ...]:
        return (*entries[:parts], "parts", *entries[parts:])

    others = tuple(Reading(inserted(other.entries), other.meaning) for other in guess.others)
    return replace(guess, entries=inserted(guess.entries), others=others)


def _guess_channel(array: Array, parts: int | None, one_user: bool) -> Guess:
    """A guess for every axis but that of the parts."""
    shape = tuple(length for axis, length in enumerate(array.shape) if axis != parts)
    names = [name for axis, name in enumerate(array.axis_names) if axis != parts]
    if len(shape) < 2:
        return Guess(("antennas",) * len(shape))
    if one_user and sum(length > 1 for length in shape) == 1:
        return Guess(tuple("antennas" if length > 1 else "0" for length in shape))
    if one_user and len(shape) in _ONE_USER:
        guess = Guess(_ONE_USER[len(shape)])
    elif recipe := recipe_for(shape, array.from_matlab):
        first, *others = recipe.readings
        basis = f"only the number of axes, which is that of {recipe.tool}"
        guess = Guess(first.entries, basis, meaning=first.meaning, others=tuple(others))
    else:
        users, antennas = _by_length(shape, bool(names), array.from_matlab)
        words = {users: "users", antennas: "antennas"}
        guess = Guess(tuple(words.get(axis, "0") for axis in range(len(shape))))
    return _by_names(guess, shape, names)


def _by_names(guess: Guess, shape: tuple[int, ...], names: list[str]) -> Guess:
    """What the file calls an axis counts for more than its place."""
    named: dict[int, str] = {}
    for word, pattern in {"users": _USERS, "antennas": _ANTENNAS, **_OTHER_NAMES}.items():
        matching = [at for at, name in enumerate(names) if pattern.match(name) and at not in named]
        if matching and (word not in _OTHER_NAMES or shape[matching[-1]] > 1):
            named[matching[-1]] = word
    if not named:
        return guess
    words = dict(named)
    for word in ("antennas", "users"):
        if word in words.values():
            continue
        guessed = [axis for axis, entry in enumerate(guess.entries) if entry == word]
        by_length = sorted(range(len(shape)), key=lambda axis: -shape[axis])
        displaced = [at for at, entry in enumerate(guess.entries) if entry in ("users", "antennas")]
        free = [axis for axis in (*guessed, *displaced, *by_length) if axis not in words]
        words |= dict.fromkeys(free[:1], word)
    if not {"antennas", "sites"} & set(words.values()):
        return guess
    entries = tuple(words.get(axis, "0") for axis in range(len(shape)))
    return Guess(entries, f"the file's name for the {' and the '.join(named.values())}")


def _by_length(shape: tuple[int, ...], has_names: bool, from_matlab: bool) -> tuple[int, int]:
    by_length = sorted(range(len(shape)), key=lambda axis: shape[axis], reverse=True)
    long = [axis for axis, length in enumerate(shape) if length > 1]
    if len(long) > 2 and not has_names:
        usual_end = long[-1] if from_matlab else long[0]
        # Samples run along one end, and are often the longest axis.
        by_length.remove(by_length[0] if by_length[0] in (long[0], long[-1]) else usual_end)
    first, second = sorted(by_length[:2])
    is_wide = shape[second] > _USUAL_ANTENNAS and shape[second] >= 10 * shape[first] > 10
    return (second, first) if is_wide else (first, second)
