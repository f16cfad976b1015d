"""What the columns of a table stand for: parts of complex entries, or perhaps no channel at all."""

import itertools
import re
from collections import Counter

import numpy as np

from comparison.channels.formats.text.cells import is_imaginary
from comparison.channels.formats.text.lines import SAVE_AS_COMPLEX
from comparison.channels.formats.text.rows import Table
from comparison.channels.stored.contents import UnreadableFile
from comparison.channels.stored.partners import pair_up, words
from fastsolvers.core import ComplexArray

_REAL_NAME = re.compile(r"(?i)real|(?<![a-z])re(?![a-z])")
_IMAG_NAME = re.compile(r"(?i)imag|(?<![a-z])im(?![a-z])")
_POLAR_NAME = re.compile(r"(?i)(?<![a-z])(phase|angle|arg|db)(?![a-z])")


def real_imaginary_pairs(
    names: list[str], values: ComplexArray
) -> tuple[list[int], list[int]] | None:
    """The columns of the real and of the imaginary parts, if the header names any."""
    if values.imag.any():
        return None
    pairs = pair_up(names)
    polar = [names[pair.second] for pair in pairs if pair.is_polar]
    polar += filter(_POLAR_NAME.search, names)
    if polar and (pairs or min(values.shape) > 1):  # one row or column may list noise levels
        raise UnreadableFile(
            f"the column {polar[0]!r} suggests magnitudes, phases or decibels; {SAVE_AS_COMPLEX}, "
            "or delete the header and give --axes users,antennas,parts with --polar"
        )
    if not pairs and not all(any(map(part.search, names)) for part in (_REAL_NAME, _IMAG_NAME)):
        return None
    if len(pairs) < 2 or 2 * len(pairs) != len(names):
        raise UnreadableFile(
            f"the columns ({', '.join(names)[:80]}) hold real and imaginary parts, but not one "
            f"pair for each of several antennas and nothing else; {SAVE_AS_COMPLEX}"
        )
    return [pair.first for pair in pairs], [pair.second for pair in pairs]


def receiver_axes(table: Table) -> dict[str, int]:
    """The axes that the rows form, if they are labelled by point and element as in Wireless InSite.

    A point is a user, and its elements are that user's own antennas.
    """
    indexes = {" ".join(words(name)): column for name, column in table.indexes.items()}
    if (elements := indexes.get("rx element")) is None:
        return {}
    points = indexes.get("rx point", [""] * len(elements))
    axes = {"rx point": list(dict.fromkeys(points)), "rx element": list(dict.fromkeys(elements))}
    if list(zip(points, elements, strict=True)) != list(itertools.product(*axes.values())):
        raise UnreadableFile(
            "its rows are not every Rx element of one Rx point, and then the same elements of the "
            "next point; sort and complete them, or give each point a file of its own"
        )
    lengths = {name: len(labels) for name, labels in axes.items() if len(labels) > 1}
    return lengths or {"rx element": 1}


def odd_columns(names: list[str]) -> list[str]:
    stems = [re.sub(r"\d+", "#", name) for name in names]
    usual, times = Counter(stems).most_common(1)[0] if stems else ("", 0)
    odd = [f"{at} ({names[at]!r})" for at, stem in enumerate(stems) if stem != usual]
    if times < 2 or "#" not in usual or not odd:
        return []
    return [
        f"column {', '.join(odd[:5])}, counting from 0, is named unlike the others but is read "
        "as part of the channel; --pick-antennas or --pick-users can leave it out"
    ]


def real_columns(table: Table, values: ComplexArray) -> list[str]:
    """Positions or times are often saved beside a channel, and written as plain reals."""
    is_real = ~values.imag.any(axis=0)
    if len(values) < 3 or is_real.all():
        return []
    odd = [at for at in np.flatnonzero(is_real) if not is_imaginary(table.rows[0][at])]
    odd = [at for at in odd if len(set(values[:, at])) > 1]  # a reference antenna may be all 1
    return [
        f"column {at}, counting from 0, is real where others are complex, but is read as part of "
        "the channel; --pick-antennas or --pick-users can leave it out"
        for at in odd[:1]
    ]
