"""From finished runs to a folder of figures, tables and verdicts."""

import logging
from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path

from threadpoolctl import threadpool_limits

from comparison.reporting import paper_style
from comparison.reproduction.catalogue import EDITION, FIGURES, QUICK_NOTE, VERDICT_STUDIES
from comparison.reproduction.drawing import write_table
from comparison.reproduction.page import write_page
from comparison.reproduction.trials import Sources
from comparison.reproduction.verdicts import judge_claims, verdicts_markdown
from comparison.sweep import Run, Study
from comparison.sweep.folder.rows import KEY_COLUMNS

_PUBLISHED = [*KEY_COLUMNS, "status", "min_snr_db", "cpu_seconds", "bisection_steps", "met_k"]
_log = logging.getLogger(__name__)


def write_figures(
    keys: Sequence[str], runs: Mapping[str, tuple[Study, Run]], out: Path, quick: bool
) -> Path:
    """Returns the page. The verdicts need all three settings, and a quick run gives none."""
    runs = {folder.removesuffix(EDITION): each for folder, each in runs.items()}
    sources, drawings = Sources(runs, quick), []
    out.mkdir(parents=True, exist_ok=True)
    with paper_style(), threadpool_limits(1):
        for entry in map(FIGURES.__getitem__, keys):
            drawings.append(import_module(f"{__package__}.{entry.drawer}").draw(entry, sources))
            drawings[-1].save(out, rough=quick)
    for name in () if quick else runs:
        (out / "trials").mkdir(exist_ok=True)
        write_table(sources.bounded_rows(name)[_PUBLISHED], out / "trials" / f"{name}.csv")
    if set(VERDICT_STUDIES) <= set(runs):
        verdicts = judge_claims({name: sources.rows(name) for name in VERDICT_STUDIES})
        write_table(verdicts, out / "verdicts.csv")
        (out / "verdicts.md").write_text(verdicts_markdown(verdicts), encoding="utf-8")
    _mention_earlier_runs([run.folder.with_name(name) for name, (_, run) in runs.items()])
    return write_page(out, drawings, QUICK_NOTE if quick else "")


def _mention_earlier_runs(folders: Sequence[Path]) -> None:
    if found := [folder for folder in folders if folder.is_dir()]:
        _log.warning(
            "In %s, the runs %s are an earlier release's, with other methods. They are kept, but "
            "the figures are drawn from the folders that end in %s. `beamselect report FOLDER` "
            "opens either kind.",
            found[0].parent,
            ", ".join(folder.name for folder in found),
            EDITION,
        )
