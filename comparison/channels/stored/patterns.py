"""Patterns such as `link*.H`, in which `*` stands for a number, and the variables they name."""

import re
from collections.abc import Iterable, Iterator

from comparison.channels.stored.contents import Cell, Node, Record, UnreadableFile
from comparison.channels.stored.variables import child_of, list_variables, table_text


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
    patterns = dict.fromkeys(filter(None, (pattern_around(name, listing) for name in listing)))
    remedy = f"try {', '.join(patterns)}" if patterns else f"it holds:{table_text(listing)}"
    raise UnreadableFile(
        f"no variable matches {flag} {pattern}, in which * stands for a number; {remedy}"
    )


def pattern_around(name: str, names: Iterable[str]) -> str | None:
    """A pattern for `name` and the other names that differ from it in one number."""
    others = [other for other in names if other != name]
    for number in reversed(list(re.finditer(r"\d+", name))):
        pattern = f"{name[: number.start()]}*{name[number.end() :]}"
        if any(map(_compiled(pattern).fullmatch, others)):
            return pattern
    return None


def numbers_in(name: str) -> list[int]:
    return [int(digits) for digits in re.findall(r"\d+", name)]


def _compiled(pattern: str) -> re.Pattern[str]:
    return re.compile(r"\d+".join(map(re.escape, re.split(r"\*+", pattern))))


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
    return filter(_compiled(pattern).fullmatch, node.names) if isinstance(node, Record) else ()
