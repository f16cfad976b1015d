"""Our figure of the methods on a distributed array, against its optimum."""

from comparison.methods import PROOF
from comparison.reproduction import panels
from comparison.reproduction.catalogue import FigureEntry
from comparison.reproduction.drawing import Drawing
from comparison.reproduction.trials import Sources

_NAMES = {rule: f"SCA, {rule}" for rule in ("continuation", "rescaled")}


def draw(entry: FigureEntry, sources: Sources) -> Drawing:
    (name,) = entry.studies
    study, rows = sources.study(name), sources.rows(name)
    figure, (ax,) = panels.column_of_panels(study.title, 2.7)
    styles = panels.styles_of([study])
    summary = panels.draw_gaps(ax, rows, PROOF, styles)
    panels.name_panel(ax, "Gap to the optimum", rows)
    panels.explain(ax, summary[summary["method"] != PROOF], styles, _NAMES)
    caption = (
        f"{study.title}: {panels.trials_in(rows)} of the model `{study.model}`, where each user "
        "hears a few antennas far better than the rest. Gaps are paired, and the line at 0 is the "
        f"optimum. {panels.proofs_note(sources.proofs(name))} SCA runs on primal-dual. "
        f"{panels.failures_note(rows)}"
    )
    table = panels.numbers_drawn({name: summary}, "gap_db", "min_snr_db", "cpu_seconds")
    return Drawing(entry.stem, "A distributed array", caption, figure, table)
