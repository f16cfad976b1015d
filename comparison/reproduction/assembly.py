"""From finished runs to tables of trials, and from those to figures and verdicts."""

import logging
from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path

from threadpoolctl import threadpool_limits

from comparison.reporting import paper_style
from comparison.reproduction.catalogue import (
    EDITION,
    FIGURES,
    OPTIMUM_STUDY,
    QUICK_NOTE,
    VERDICT_STUDIES,
)
from comparison.reproduction.drawing import write_table
from comparison.reproduction.optima import OPTIMA_STEM, optima_table
from comparison.reproduction.page import write_page
from comparison.reproduction.trials import Sources, write_trials
from comparison.reproduction.verdict_tables import verdicts_markdown
from comparison.reproduction.verdicts import judge_claims
from comparison.sweep import Run, Study

_log = logging.getLogger(__name__)


def _trials_folder(out: Path, quick: bool) -> Path:
    return out / "quick_runs" / "trials" if quick else out / "trials"


def publish_run(
    name: str, study: Study, run: Run, out: Path, quick: bool, keep_others: bool = False
) -> None:
    """Write the table of a study's trials. A quick run's is kept apart from the full ones."""
    write_trials(study, run, _trials_folder(out, quick) / f"{name}.csv", keep_others)
    if name == OPTIMUM_STUDY:
        table = optima_table(study, run)
        write_table(table.assign(rough=True) if quick else table, out / f"{OPTIMA_STEM}.csv")


def write_figures(
    keys: Sequence[str], studies: Mapping[str, Study], out: Path, quick: bool
) -> Path:
    """Draw from the tables in `out`, and return the page. Judge the claims if they allow it."""
    sources = Sources(studies, _trials_folder(out, quick), quick)
    with paper_style(), threadpool_limits(1):
        drawings = [
            import_module(f"{__package__}.{entry.drawer}").draw(entry, sources)
            for entry in map(FIGURES.__getitem__, keys)
        ]
        out.mkdir(parents=True, exist_ok=True)
        for drawing in drawings:
            drawing.save(out, rough=quick)
    if not quick and all((sources.folder / f"{name}.csv").exists() for name in VERDICT_STUDIES):
        tables = {name: sources.rows(name) for name in VERDICT_STUDIES}
        verdicts = judge_claims(tables)
        write_table(verdicts, out / "verdicts.csv")
        (out / "verdicts.md").write_text(verdicts_markdown(verdicts), encoding="utf-8")
    return write_page(out, drawings, QUICK_NOTE if quick else "")


def mention_earlier_runs(folder: Path) -> None:
    """Say which run folders are another release's, so that nobody takes them to be in use."""
    runs = [manifest.parent.name for manifest in sorted(folder.glob("*/manifest.json"))]
    if earlier := [name for name in runs if not name.endswith(EDITION)]:
        _log.warning(
            "In %s, the runs %s are an earlier release's, with other methods. They are kept, but "
            "the figures are drawn from the folders that end in %s. `beamselect report FOLDER` "
            "opens either kind.",
            folder,
            ", ".join(earlier),
            EDITION,
        )
