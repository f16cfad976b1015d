"""Patterns such as `link*.H`, in which `*` stands for a number, and the variables they name."""

import re
from collections.abc import Iterable, Iterator

from comparison.channels.stored.contents import Cell, Node, Record, UnreadableFile
from comparison.channels.stored.numbered import compiled, numbers_in, pattern_around
from comparison.channels.stored.variables import child_of, list_variables, table_text

_NAMES_TRIED = 40


def is_pattern(root: Node, name: str | None) -> bool:
    """HDF5 and .npz allow a `*` in a name, and such a name is no pattern."""
    if name is None or "*" not in name or not isinstance(root, Record | Cell):
        return False
    return name not in getattr(root, "names", ()) and name not in list_variables(root)


def matching_names(root: Node, pattern: str, flag: str) -> list[str]:
    """The names in the order of their numbers, so that link10 follows link9."""
    dotted = re.sub(r"[{(\[]\*[})\]]", ".*", pattern).lstrip("/")
    if names := sorted(_expanded(root, dotted), key=numbers_in):
        return names
    listing = list_variables(root)
    first_names = list(listing)[:_NAMES_TRIED]
    patterns = dict.fromkeys(filter(None, (pattern_around(name, listing) for name in first_names)))
    remedy = f"try {', '.join(patterns)}" if patterns else f"it holds:{table_text(listing)}"
    raise UnreadableFile(
        f"no variable matches {flag} {pattern}, in which * stands for a number; {remedy}"
    )


def _expanded(node: Node, pattern: str) -> Iterator[str]:
    """What follows the last `*` is not looked up, so a user who lacks it is refused, not lost."""
    if "*" not in pattern:
        yield pattern
        return
    # A name in HDF5 or .npz may itself have dots, so each separator may be the end of a name.
    for end in [*(match.start() for match in re.finditer(r"[./]", pattern)), len(pattern)]:
        head, separator, rest = pattern[:end], pattern[end : end + 1], pattern[end + 1 :]
        for key in _matching_keys(node, head):
            child = child_of(node, key) if "*" in rest else node
            if child is not None:
                yield from (key + separator + tail for tail in _expanded(child, rest))


def _matching_keys(node: Node, pattern: str) -> Iterable[str]:
    if "*" not in pattern:
        return [pattern]
    if isinstance(node, Cell):
        return map(str, range(node.size)) if pattern == "*" else ()
    return filter(compiled(pattern).fullmatch, node.names) if isinstance(node, Record) else ()
