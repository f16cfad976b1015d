"""A guess at what an array's axes mean. It is only ever offered, never assumed."""

import re
from dataclasses import dataclass, replace

from comparison.channels.guessing.hermitian import hermitian_axes
from comparison.channels.guessing.recipes import Reading, readings_for, readings_of_ragged
from comparison.channels.stored.contents import Array

_USUAL_ANTENNAS = 256
_ANTENNAS = re.compile(r"(?i)(n_?|num_?)?(tx_?|bs_?)?ant|tx( element)?$")
_USERS = re.compile(r"(?i)(n_?|num_?)?(user|ue)s?(?!_?ant)|rx point")
_PARTS = re.compile(r"(?i)r_?i|re(al)?_?im(ag)?|i_?q|(_pfnc_)?complex|cmplx|parts?")
_OTHER_NAMES = {
    "receive": re.compile(r"(?i)(n_?|num_?)?(rx|ue|user|receive)_?ant|rx element"),
    "subcarriers": re.compile(r"(?i)(n_?|num_?)?(sub_?carrier|carrier|freq|tone)"),
    "sites": re.compile(r"(?i)(n_?|num_?)?(site|station|access_?point|ap|bs)s?$"),
    "paths": re.compile(r"(?i)(n_?|num_?)?(path|tap|ray)s?$"),
}
_ONE_USER = {
    2: ("antennas,subcarriers", "receive,antennas", "antennas,receive", "subcarriers,antennas"),
    3: ("receive,antennas,subcarriers", "receive,antennas,paths", "paths,receive,antennas"),
}
_FROM_SHAPE = "only the shape"


@dataclass(frozen=True)
class Guess:
    """A valid `--axes`. With no `basis`, only the lengths of the axes led to it.

    `meaning` says whose array it then is, if the guess is the order of a known tool.
    """

    entries: tuple[str, ...]
    basis: str | None = None
    covariances: bool = False
    meaning: str = ""
    conjugate: bool = False

    @classmethod
    def of(cls, reading: Reading, basis: str = _FROM_SHAPE) -> "Guess":
        return cls(reading.entries, basis, meaning=reading.meaning, conjugate=reading.conjugate)

    @property
    def axes(self) -> str:
        return ",".join(self.entries)

    @property
    def flags(self) -> str:
        flags = "--covariances " * self.covariances + f"--axes {self.axes}"
        return flags + " --conjugate" * self.conjugate


def guess_axes(
    array: Array, name: str = "", *, is_whole: bool = False, one_user: bool = False
) -> list[Guess]:
    """Every plausible reading, the likeliest first.

    `is_whole` says that the other half of a real array lies elsewhere, and so on no axis.
    """
    if array.ragged_axes:
        readings = [each for each in readings_of_ragged(array) if "antennas" in each.entries]
        if readings:
            return [Guess.of(each, "the cell, whose items differ in length") for each in readings]
    parts = None if is_whole else next(iter(possible_parts(array)), None)
    if pair := hermitian_axes(array):
        guesses = guess_covariances(array, pair)
    elif parts is not None and (pair := hermitian_axes(array, parts)):
        guesses = guess_covariances(array, pair, parts)
    else:
        guesses = _guess_channel(_without_axis(array, parts), name, one_user)
        if parts is not None:
            guesses = [
                replace(each, entries=(*each.entries[:parts], "parts", *each.entries[parts:]))
                for each in guesses
            ]
        if len(array.shape) == 4 and array.shape[:2] == (1, 1) and not array.is_complex:
            # The matrices of sites with one antenna are single numbers, and show no symmetry.
            guesses.insert(0, replace(guess_covariances(array, (0, 1))[0], basis=_FROM_SHAPE))
    if one_user:
        guesses = [
            replace(each, entries=tuple("0" if e == "users" else e for e in each.entries))
            for each in guesses
        ]
    distinct: dict[str, Guess] = {}
    for guess in guesses:
        distinct.setdefault(guess.flags, guess)
    return list(distinct.values())


def guess_covariances(array: Array, pair: tuple[int, int], parts: int | None = None) -> list[Guess]:
    """The matrices lie on the `pair` of axes. Of two other long axes, one may hold sites."""
    words: dict[int | None, str] = {pair[0]: "antennas", pair[1]: "antennas", parts: "parts"}
    others = [axis for axis, length in enumerate(array.shape) if length > 1 and axis not in words]
    orders: dict[tuple[str, ...], str] = {("users",): ""}
    if len(others) == 2:
        orders = {
            ("sites", "users"): "a matrix for each site and user, as in the cell-free book's code",
            ("users", "sites"): "a matrix for each user and site",
            ("users",): "a matrix for each user, in the first of several cases",
        }
    guesses = []
    for order, meaning in orders.items():
        named = words | dict(zip(others, order, strict=False))
        entries = tuple(named.get(axis, "0") for axis in range(len(array.shape)))
        guesses.append(Guess(entries, "the matrices, which are Hermitian", True, meaning))
    return guesses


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


def _without_axis(array: Array, left_out: int | None) -> Array:
    """The shape and the names that remain. The result is not for reading."""
    shape = tuple(length for axis, length in enumerate(array.shape) if axis != left_out)
    names = tuple(name for axis, name in enumerate(array.axis_names) if axis != left_out)
    cell_axes = array.cell_axes - (left_out is not None and left_out < array.cell_axes)
    return replace(array, shape=shape, axis_names=names, cell_axes=cell_axes, ragged_axes=())


def _guess_channel(array: Array, name: str, one_user: bool) -> list[Guess]:
    shape, names = array.shape, list(array.axis_names)
    if len(shape) < 2:
        return [Guess(("antennas",) * len(shape))]
    if one_user and sum(length > 1 for length in shape) == 1:
        return [Guess(tuple("antennas" if length > 1 else "0" for length in shape))]
    readings = readings_for(array, name, one_user=one_user)
    guesses = [Guess.of(reading) for reading in readings]
    if not any(reading.is_likely for reading in readings):
        if one_user and len(shape) in _ONE_USER:
            plain = [Guess(tuple(axes.split(","))) for axes in _ONE_USER[len(shape)]]
        elif one_user and readings:
            plain = []
        else:
            users, antennas = _by_length(shape, bool(names), array.from_matlab)
            plain = [
                Guess(tuple(words.get(axis, "0") for axis in range(len(shape))))
                for words in (
                    {users: "users", antennas: "antennas"},
                    {users: "antennas", antennas: "users"},
                )
                if words[users] == "users" or min(shape[users], shape[antennas]) > 1
            ]
        guesses = plain + guesses
    named = _by_names(guesses[0], shape, names)
    return guesses if named is guesses[0] else [named]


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
    nouns = [word.replace("receive", "receive antennas") for word in named.values()]
    return Guess(entries, f"the file's name for the {' and the '.join(nouns)}")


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
