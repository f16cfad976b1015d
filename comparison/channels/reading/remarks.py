"""What to tell the user about a layout: what it leaves out, and what may not have been meant."""

from comparison.channels.channels import counted
from comparison.channels.guessing.cautions import cautions_for
from comparison.channels.guessing.guess import guess_covariances, possible_parts
from comparison.channels.guessing.hermitian import hermitian_axes
from comparison.channels.guessing.recipes import readings_for
from comparison.channels.reading.layout import AxisPositions, Picks
from comparison.channels.reading.picks import overshoots
from comparison.channels.stored.contents import shape_text
from fastsolvers.core import ComplexArray


def layout_warnings(
    layout: AxisPositions, picks: Picks, *, is_whole: bool, covariances: bool
) -> list[str]:
    array, entries = layout.array, layout.entries
    warnings = [
        f"--pick-{role} reaches past the end: there are only "
        + counted(layout.total(role), role.removesuffix("s"))
        for role, pick in picks.items()
        if overshoots(pick, layout.total(role))
    ]
    for entry, name in zip(entries, array.axis_names, strict=False):
        if {entry, name.lower().removesuffix("s") + "s"} == {"users", "antennas"}:
            warnings.append(f"the axis that the file calls {name} is read as {entry}; see --axes")
    parts_axis = entries.index("parts") if "parts" in entries else None
    if not is_whole and parts_axis is None:
        warnings += [
            f"the entries are real, and axis {axis} (from 0) has length 2; if it holds real "
            "and imaginary parts, write parts in its place in --axes"
            for axis in possible_parts(array)
            if entries[axis] not in ("receive", "sites", "subcarriers", "paths")
            and not (covariances and entries[axis] == "antennas")
        ][:1]
    if not covariances and (pair := hermitian_axes(array, parts_axis)):
        warnings.append(
            f"the array holds Hermitian matrices on axes {pair[0]} and {pair[1]}, but is read as a "
            "channel. If they are covariance matrices, the result has no meaning; give "
            + ", or ".join(each.flags for each in guess_covariances(array, pair, parts_axis))
        )
    return warnings


def amplitude_warnings(H: ComplexArray) -> list[str]:
    """With one antenna a phase changes nothing, so amplitudes are then the whole channel."""
    if H.shape[-1] == 1 or H.imag.any() or (H.real < 0).any():
        return []
    return [
        "all entries are real and none is negative, so they are almost surely amplitudes without "
        "their phases. All users then seem to lie in one direction, and the SNR is far too high. "
        "Give the phases with --imag-var or --imag, and --polar"
    ]


def layout_notes(layout: AxisPositions) -> list[str]:
    notes = []
    for word in ("users", "antennas", "sites", "subcarriers", "trials"):
        axes = layout.stored_axes["antennas" if word == "sites" else word]
        lengths = [layout.array.shape[at] for at in sorted(axes) if layout.entries[at] == word]
        if sum(length > 1 for length in lengths) > 1:
            fastest = "first" if layout.array.from_matlab else "last"
            notes.append(f"{word} merged from {shape_text(lengths)}, the {fastest} axis fastest")
    if "paths" in layout.entries:
        notes.append(f"{counted(layout.total('paths'), 'path')} summed")
    if layout.antennas_present is not None:
        notes.append("the sites differ in size")
    if "sites" in layout.entries and layout.is_covariance:
        notes.append("the sites' matrices are the blocks of each user's block-diagonal matrix")
    if layout.total_sites > 1 or (len(layout.entries) == 5 and layout.entries[-1] == "paths"):
        found = cautions_for(layout.array.shape, layout.entries, layout.array.from_matlab)
        notes += [caution.brief for caution in found[:1]]
    return notes


def cut_notice(layout: AxisPositions) -> str:
    """Which axes were cut to one index, and how to use them whole."""
    cut = layout.cut_axes
    if not cut:
        return ""
    which = " and ".join(
        f"axis {axis} (length {layout.array.shape[axis]}) cut to index {layout.entries[axis]}"
        for axis in cut
    )
    return (
        f"{which}; to use an axis whole, write what it holds in --axes (receive, subcarriers, "
        "sites, paths, users, parts, or trials in a sweep)" + _example(layout)
    )


def _example(layout: AxisPositions) -> str:
    """A recipe that agrees with the words that were given, and uses a cut axis whole."""
    for reading in readings_for(layout.array):
        pairs = list(zip(layout.entries, reading.entries, strict=True))
        agrees = all(isinstance(given, int) or given == word for given, word in pairs)
        uses_more = any(reading.entries[axis] != "0" for axis in layout.cut_axes)
        if reading.is_likely and agrees and uses_more:
            axes = ",".join(str(given) if word == "0" else word for given, word in pairs)
            return f", as in --axes {axes} for {reading.meaning}"
    return ""
