"""A guess at what an array's axes mean. It is only ever offered, never assumed."""

import re
from typing import NamedTuple

from comparison.channels.contents import Array

_USUAL_ANTENNAS = 256
_ANTENNAS = re.compile(r"(?i)(n_?|num_?)?(tx_?|bs_?)?ant")
_USERS = re.compile(r"(?i)(n_?|num_?)?(user|ue)s?(?!_?ant)")
_PARTS = re.compile(r"(?i)r_?i|re(al)?_?im(ag)?|i_?q|(_pfnc_)?complex|cmplx|parts?")


class _Recipe(NamedTuple):
    tool: str
    users: int
    antennas: int


# The recipes of docs/channels.md, by the number of axes and by whether MATLAB saved them.
_RECIPES = {
    (4, False): _Recipe("DeepMIMO", 0, 2),
    (5, True): _Recipe("QuaDRiGa", 4, 1),
    **dict.fromkeys([(6, False), (6, True)], _Recipe("Sionna RT", 0, 3)),
    **dict.fromkeys([(7, False), (7, True)], _Recipe("Sionna PHY", 1, 4)),
}


class Guess(NamedTuple):
    """A valid `--axes`. With no `basis`, only the lengths of the axes led to it."""

    axes: str
    basis: str | None


def guess_axes(array: Array, *, is_whole: bool = False) -> Guess:
    """`is_whole` says that the other half of a real array lies elsewhere, and so on no axis."""
    parts = None if is_whole else next(iter(possible_parts(array)), None)
    axes = [axis for axis in range(len(array.shape)) if axis != parts]
    shape = [array.shape[axis] for axis in axes]
    names = [array.axis_names[axis] for axis in axes if array.axis_names]
    roles, basis = {parts: "parts"}, None
    if len(shape) < 2:
        roles |= dict.fromkeys(axes, "antennas")
    else:
        users, antennas, basis = _users_and_antennas(shape, names, array.from_matlab)
        roles |= {axes[users]: "users", axes[antennas]: "antennas"}
    return Guess(",".join(roles.get(axis, "0") for axis in range(len(array.shape))), basis)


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


def _users_and_antennas(
    shape: list[int], names: list[str], from_matlab: bool
) -> tuple[int, int, str | None]:
    recipe = _RECIPES.get((len(shape), from_matlab))
    if recipe and shape[recipe.antennas] > 1:
        users, antennas = recipe.users, recipe.antennas
        basis: str | None = f"only the number of axes, which is {recipe.tool}'s"
    else:
        (users, antennas), basis = _by_length(shape, bool(names), from_matlab), None
    named_antennas = [axis for axis, name in enumerate(names) if _ANTENNAS.match(name)]
    named_users = [axis for axis, name in enumerate(names) if _USERS.match(name)]
    for axis in named_antennas[-1:]:
        users, antennas = (antennas if axis == users else users), axis
    for axis in named_users[-1:]:
        users, antennas = axis, (users if axis == antennas else antennas)
    named = ["users"] * bool(named_users) + ["antennas"] * bool(named_antennas)
    return users, antennas, f"the file's name for the {' and the '.join(named)}" if named else basis


def _by_length(shape: list[int], has_names: bool, from_matlab: bool) -> tuple[int, int]:
    by_length = sorted(range(len(shape)), key=lambda axis: shape[axis], reverse=True)
    long = [axis for axis, length in enumerate(shape) if length > 1]
    if len(long) > 2 and not has_names:
        usual_end = long[-1] if from_matlab else long[0]
        # Samples run along one end, and are often the longest axis.
        by_length.remove(by_length[0] if by_length[0] in (long[0], long[-1]) else usual_end)
    first, second = sorted(by_length[:2])
    is_wide = shape[second] > _USUAL_ANTENNAS and shape[second] >= 10 * shape[first] > 10
    return (second, first) if is_wide else (first, second)
