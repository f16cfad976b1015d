"""From finished runs to a folder of figures, tables and verdicts."""

from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path

from threadpoolctl import threadpool_limits

from comparison.reporting import paper_style
from comparison.reproduction.catalogue import FIGURES, QUICK_NOTE
from comparison.reproduction.drawing import write_table
from comparison.reproduction.page import write_page
from comparison.reproduction.trials import Sources
from comparison.reproduction.verdicts import SETTINGS, judge_claims, verdicts_markdown
from comparison.sweep import Run, Study
from comparison.sweep.folder.rows import KEY_COLUMNS

_PUBLISHED = [*KEY_COLUMNS, "status", "min_snr_db", "cpu_seconds", "bisection_steps", "met_k"]


def write_figures(
    keys: Sequence[str], runs: Mapping[str, tuple[Study, Run]], out: Path, quick: bool
) -> Path:
    """Returns the page. The verdicts need all three settings, and a quick run gives none."""
    sources, drawings = Sources(runs, quick), []
    out.mkdir(parents=True, exist_ok=True)
    with paper_style(), threadpool_limits(1):
        for entry in map(FIGURES.__getitem__, keys):
            drawings.append(import_module(f"{__package__}.{entry.drawer}").draw(entry, sources))
            drawings[-1].save(out, rough=quick)
    for name in () if quick else runs:
        (out / "trials").mkdir(exist_ok=True)
        write_table(sources.rows(name)[_PUBLISHED], out / "trials" / f"{name}.csv")
    if not quick and set(SETTINGS) <= set(runs):
        verdicts = judge_claims({name: sources.setting(name) for name in SETTINGS})
        write_table(verdicts, out / "verdicts.csv")
        (out / "verdicts.md").write_text(verdicts_markdown(verdicts), encoding="utf-8")
    return write_page(out, drawings, QUICK_NOTE if quick else "")
