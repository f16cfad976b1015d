"""Name, list and choose the variables of a file."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator

from comparison.channels.guessing.recipes import readings_of_ragged
from comparison.channels.stored.contents import (
    EMPTY,
    Array,
    Cell,
    Node,
    Other,
    Record,
    UnreadableFile,
    shape_text,
)
from comparison.channels.stored.numbered import pattern_around
from comparison.channels.stored.partners import pair_up
from comparison.channels.stored.stacks import ITEMS_SAMPLED, stacked

_MAX_DEPTH = 16
_MAX_LISTED = 5000
_NAMES_SHOWN = 40

Listing = dict[str, Array | Other]


def list_variables(root: Node, *, ragged: bool = False) -> Listing:
    """Every variable by its dotted name. The one array of a .npy or text file has the name "".

    With `ragged`, a cell of arrays that differ in length is listed as one array, not item by item.
    """
    listing = dict(itertools.islice(_leaves(root, "", 0, ragged), _MAX_LISTED))
    if len(listing) == _MAX_LISTED:
        listing["..."] = Other("further variables, not listed", "name one of them with --var")
    return listing


def choose_variable(
    root: Node, name: str | None, flag: str = "--var", *, ragged: bool = False
) -> tuple[str, Array]:
    """The array of that name or, with no name, the only one that could be a channel.

    With `ragged`, a cell of arrays that differ in length counts as one array.
    """
    node: Node
    if name is None:
        name, node = _only_matrix(root, flag, ragged)
        if ragged and isinstance(node, Array) and node.unpadded_shapes is not None:
            # The listing measured only the first items of the cell.
            node = _whole_variable(root, name, flag, ragged)
    elif isinstance(root, Array):
        raise UnreadableFile(f"it holds one array with no name, so leave out {flag} {name}")
    else:
        node = _whole_variable(root, name, flag, ragged)
    if isinstance(node, Other):
        remedy = node.remedy or f"name an array of numbers with {flag}"
        raise UnreadableFile(f"{name or 'it'} holds {node.kind}; {remedy}")
    if node.size == 0:
        raise UnreadableFile(
            f"{name or 'the array'} is empty ({shape_text(node.shape)}); save it again with data"
        )
    return name, node


def paired_variables(listing: Listing) -> list[tuple[str, str, bool]]:
    """The real arrays of one shape that are named as two halves, and whether they are polar."""
    by_shape = defaultdict(list)
    for name, node in listing.items():
        if isinstance(node, Array) and not node.is_complex:
            by_shape[node.shape].append(name)
    return [
        (names[pair.first], names[pair.second], pair.is_polar)
        for names in by_shape.values()
        for pair in pair_up(names)
    ]


def summary(node: Array | Other) -> str:
    if isinstance(node, Other):
        return node.kind
    return f"{lengths_text(node)}, {'complex' if node.is_complex else 'real'}"


def lengths_text(array: Array) -> str:
    """The shape, in which an axis whose length differs between a cell's items says "up to"."""
    lengths = [
        f"up to {length}" if axis in array.ragged_axes else str(length)
        for axis, length in enumerate(array.shape)
    ]
    return " × ".join(lengths) or "scalar"


def _whole_variable(root: Node, name: str, flag: str, ragged: bool) -> Array | Other:
    found = find_variable(root, name, flag)
    if isinstance(found, Array | Other):
        return found
    if (stack := stacked(found, name, ragged=ragged, measure_all=ragged)) is not None:
        return stack
    inside = dict(itertools.islice(_leaves(found, name, 0, ragged), _MAX_LISTED))
    raise UnreadableFile(
        f"{name} is not one array; give {flag} one of:{table_text(inside)}"
        + _ragged_hint(found, name)
    )


def _ragged_hint(node: Node, name: str) -> str:
    for found, leaf in itertools.islice(_leaves(node, name, 0, ragged=True), _MAX_LISTED):
        if isinstance(leaf, Array) and leaf.ragged_axes:
            return "".join(
                f"\nFor {reading.meaning}: --var {found} --axes {','.join(reading.entries)}"
                for reading in readings_of_ragged(leaf)
            )
    return ""


def _only_matrix(root: Node, flag: str, ragged: bool) -> tuple[str, Array | Other]:
    listing = list_variables(root, ragged=ragged)
    arrays = {name: node for name, node in listing.items() if isinstance(node, Array)}
    rank = min(2, max((node.long_axes for node in arrays.values()), default=0))
    candidates: Listing = {name: node for name, node in arrays.items() if node.long_axes >= rank}
    if not any(arrays[name].is_complex for name in candidates):
        # Beside a real matrix, a complex vector may be the channel of one user.
        candidates |= {
            name: node for name, node in arrays.items() if node.is_complex and node.long_axes
        }
    candidates |= {name: n for name, n in listing.items() if isinstance(n, Other) and n.remedy}
    if len(candidates) == 1:
        return next(iter(candidates.items()))
    if not candidates:
        raise UnreadableFile(
            f"it holds no array of numbers; save the channel in it{table_text(listing)}"
        )
    hint = _ragged_hint(root, "")
    pattern = pattern_around(next(iter(candidates)), candidates)
    if pattern and not hint and flag == "--var":
        hint = f'\nIf each numbered variable is one user: --var "{pattern}"'
    for first, second, is_polar in paired_variables(candidates)[:1]:
        halves = "amplitude and phase" if is_polar else "real and imaginary parts"
        hint = f"\nFor {halves}: --var {first} --imag-var {second}" + " --polar rad" * is_polar
    raise UnreadableFile(
        f"it holds several arrays; choose one with {flag}:{table_text(candidates)}{hint}"
    )


def table_text(listing: Listing) -> str:
    lines = [f"\n  {name}  ({summary(node)})" for name, node in listing.items()]
    rest = len(lines) - _NAMES_SHOWN
    return "".join(lines[:_NAMES_SHOWN]) + (f"\n  and {rest} more" if rest > 0 else "")


def find_variable(root: Node, name: str, flag: str) -> Node:
    # MATLAB's own H{1} and s(1) count from 1, as they do there.
    rest = re.sub(r"[{(](\d+)[})]", lambda match: f".{int(match[1]) - 1}", name)
    rest = re.sub(r"\[(\d+)\]", r".\1", rest).lstrip("/")
    node = root
    if isinstance(root, Record) and name in root.names:
        return root.member(name)
    if isinstance(root, Record) and root.unlisted and (found := root.unlisted(name)):
        return found
    while rest:
        # The longest name first, since a name in HDF5 or .npz may itself have dots.
        ends = [len(rest), *(match.start() for match in re.finditer(r"[./]", rest))]
        for end in sorted(ends, reverse=True):
            if (child := child_of(node, rest[:end])) is not None:
                node, rest = child, rest[end + 1 :]
                break
        else:
            if isinstance(node, Other) and node.remedy:
                return node
            items = f" (the cell has items 0 to {node.size - 1})" if isinstance(node, Cell) else ""
            raise UnreadableFile(
                f"it has no variable {name}{items}; give {flag} one of:"
                + table_text(list_variables(root))
            )
    return node


def child_of(node: Node, key: str) -> Node | None:
    if isinstance(node, Record):
        # MATLAB lets s(1) stand for a lone struct s.
        return node.member(key) if key in node.names else node if key == "0" else None
    if not isinstance(node, Cell) or node.size == 0:
        return None
    if key.isdecimal():
        return node.item(int(key)) if int(key) < node.size else None
    if child_of(node.item(0), key) is None:
        return None
    return Cell(node.shape, lambda at: child_of(node.item(at), key) or Other(f"no field {key}"))


def _leaves(node: Node, name: str, depth: int, ragged: bool) -> Iterator[tuple[str, Array | Other]]:
    prefix = f"{name}." if name else ""
    if isinstance(node, Array | Other):
        yield name, node
    elif depth > _MAX_DEPTH:
        yield name, Other("a structure nested too deeply to list")
    elif isinstance(node, Record):
        for key in node.names:
            yield from _leaves(node.member(key), prefix + key, depth + 1, ragged)
    elif node.size == 0:
        yield name, Other("an empty cell array")
    elif (stack := stacked(node, name, ragged=ragged)) is not None:
        yield name, stack
    elif node.size > 1 and (fields := _shared_fields(node)):
        for key in fields:
            if (child := child_of(node, key)) is not None:
                yield from _leaves(child, prefix + key, depth + 1, ragged)
    else:
        if ragged:
            yield from _joined_fields(node, prefix, depth)
        items = [node.item(at) for at in range(min(node.size, ITEMS_SAMPLED))]
        if all(isinstance(item, Other) and not item.remedy for item in items):
            yield name, Other("a cell array without numbers")
            return
        for at, item in enumerate(items):
            if item is not EMPTY:
                yield from _leaves(item, f"{prefix}{at}", depth + 1, ragged)
        if node.size > len(items):
            yield (
                f"{prefix}N",
                Other(f"further items, up to N = {node.size - 1}", "give its number"),
            )


def _joined_fields(cell: Cell, prefix: str, depth: int) -> Iterator[tuple[str, Array]]:
    """The arrays that one name joins over structs with cells in them, such as sites with users."""
    if cell.size < 2 or not isinstance(first := cell.item(0), Record):
        return
    for name, leaf in itertools.islice(_leaves(first, "", depth + 1, ragged=False), _NAMES_SHOWN):
        node: Node | None = cell
        for key in name.split(".") if isinstance(leaf, Array) else ():
            node = None if node is None or key.isdecimal() else child_of(node, key)
        if node is not None and (stack := stacked(node, prefix + name, ragged=True)) is not None:
            yield prefix + name, stack


def _shared_fields(cell: Cell) -> tuple[str, ...]:
    """The fields of a row of like structs, if some field can be stacked across them."""
    first = cell.item(0)
    if not isinstance(first, Record):
        return ()
    items = (cell.item(at) for at in range(min(cell.size, ITEMS_SAMPLED)))
    alike = all(isinstance(item, Record) and item.names == first.names for item in items)
    flat = not any(isinstance(first.member(key), Cell) for key in first.names)
    return first.names if alike and flat else ()
