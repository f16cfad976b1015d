"""Our figure of the rules for choosing antennas, side by side."""

from comparison.reproduction import panels
from comparison.reproduction.catalogue import FigureEntry
from comparison.reproduction.drawing import Drawing
from comparison.reproduction.trials import Sources

_REFERENCE = "direct"


def draw(entry: FigureEntry, sources: Sources) -> Drawing:
    studies = {name: sources.study(name) for name in entry.studies}
    figure, axes = panels.column_of_panels("", *[2.3] * len(studies))
    styles, summaries, parts = panels.styles_of(studies.values()), {}, []
    for ax, (name, study) in zip(axes, studies.items(), strict=True):
        rows = sources.rows(name)
        summaries[name] = panels.draw_gaps(ax, rows, _REFERENCE, styles)
        parts.append(f"{study.title}: {panels.trials_in(rows)}")
        ax.set_title(parts[-1], loc="left")
    table = panels.numbers_drawn(summaries, "gap_db", "min_snr_db", "cpu_seconds")
    panels.explain(axes[-1], table[table["method"] != _REFERENCE], styles)
    caption = (
        f"{'. '.join(parts)}. Each rule's paired gap to `{_REFERENCE}`, which is the line at 0. "
        "Every rule ends with the same SCA descent on primal-dual, so only the choice of antennas "
        "and the point that it starts from differ. Bisection is capped at 30 steps. The table has "
        f"the times too. {panels.failures_note(*map(sources.rows, studies))}"
    )
    return Drawing(entry.stem, "The selection rules", caption, figure, table)
