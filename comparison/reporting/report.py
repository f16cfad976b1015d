"""Write a run's plots, tables and page into one folder."""

import base64
import os
import re
from dataclasses import dataclass, replace
from importlib import resources
from pathlib import Path

import jinja2
import pandas as pd

from comparison.reporting import notes, tables
from comparison.reporting.figures import PLOT_NAMES, draw_plots
from comparison.reporting.layout import choose_layout
from comparison.reporting.markup import Table, to_csv, to_latex, to_markdown
from comparison.reporting.plots import save_figure
from comparison.reporting.shortfalls import bound_gaps, shortfalls, trial_shortfalls
from comparison.reporting.style import (
    BOUND_LABEL,
    BOUND_STYLE,
    COLUMN_INCHES,
    method_styles,
    paper_style,
)
from comparison.reporting.summaries import (
    bound_rows,
    common_trials,
    paired_gaps,
    summarize,
)
from comparison.sweep import Run, load_run
from comparison.sweep.folder.bounds import tightest_bounds
from comparison.sweep.folder.rows import case_columns
from comparison.sweep.study.entries import BOUND

PAGE = "report.html"
_SNR_COLUMNS = {"db": "min_snr_db", "linear": "linear_snr_db"}
_TIMED = ("summary", "gaps", "times", "time", "quality_time")
_PAGE_MARK = b'<meta name="generator" content="beamselect">'
# Files that one report writes and the next may not.
_OPTIONAL_FILES = re.compile(
    rf"({'|'.join(PLOT_NAMES)})(_\d+)?\.(png|pdf)|(gaps|shortfalls|bounds)\.(md|tex|csv)"
)


@dataclass(frozen=True)
class Report:
    """The page and the other files that were written, and what the page says."""

    page: Path
    files: tuple[Path, ...]
    tables: tuple[Table, ...]
    outcomes: str
    cautions: tuple[str, ...]


def write_report(
    run: Run | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    reference: str | None = None,
    against: str | None = None,
    mean: str = "db",
    only_common_trials: bool = False,
) -> Report:
    """Write the plots, the tables and one HTML page of a run, finished or not.

    Parameters
    ----------
    run : Run, str or path-like
        A run, or its folder.
    out : str or path-like, optional
        The folder to write to. By default RUN/report.
    reference : str, optional
        The label that gaps are taken against. By default the first method with the most ok runs.
    against : {"antennas", "rf_chains", "active_sites", "users", "power"}, optional
        The setting along the x axis. By default the one with the most values.
    mean : {"db", "linear"}
        Whether the SNR is averaged in dB or in linear terms.
    only_common_trials : bool
        Use only the trials that every method ran.

    Returns
    -------
    Report
        Its `page` is the path of the HTML page, and `files` are the plots and tables.

    Raises
    ------
    ValueError
        If the run has no rows, or an argument is not valid.
    """
    if mean not in _SNR_COLUMNS:
        raise ValueError(f"mean must be {' or '.join(_SNR_COLUMNS)}, not {mean!r}")
    run = run if isinstance(run, Run) else load_run(run)
    rows, summary = _rows_and_summary(run, only_common_trials)
    layout = choose_layout(summary, against, run.study.n_groups)
    snr = _SNR_COLUMNS[mean]
    if reference is None:
        has_rows = summary[summary["runs"] > 0]
        reference = str(has_rows.groupby("method", sort=False)["ok"].sum().idxmax())
    order = summary[["method", *case_columns(summary)]]
    gaps = order.merge(paired_gaps(rows, reference))
    bounds = tightest_bounds(run)
    runs = trial_shortfalls(rows, bounds)
    made = [
        tables.summary_table(summary, layout, snr),
        *([tables.gaps_table(gaps, layout, reference)] if len(gaps) else []),
        tables.times_table(summary, layout),
        tables.failures_table(rows, summary, layout),
    ]
    if len(gaps):
        data = order.merge(shortfalls(runs, reference))
        made.append(tables.shortfalls_table(data, layout, reference))
    if runs["below_bound"].notna().any():
        made.append(tables.bounds_table(order.merge(bound_gaps(runs)), layout))
    if own_word := notes.scored_times(run, rows):
        made = [
            replace(t, caption=f"{t.caption} {own_word}") if t.name in _TIMED else t for t in made
        ]
    folder = run.folder / "report" if out is None else Path(out)
    earlier = _earlier_files(folder)
    folder.mkdir(parents=True, exist_ok=True)
    files = [path for table in made for path in _write_table(table, folder)]
    images = []
    with paper_style():
        styles = method_styles([*summary["method"].unique(), *run.study.entries])
        label = BOUND if BOUND_LABEL in styles else BOUND_LABEL
        bound_summary = summarize(bound_rows(bounds, rows, label))
        for plot in draw_plots(
            summary, bound_summary, runs, layout, styles | {label: BOUND_STYLE}, snr
        ):
            caption = f"{plot.caption} {own_word}" if plot.name.startswith(_TIMED) else plot.caption
            png, pdf = save_figure(plot.figure, folder / plot.name)
            files += png, pdf
            encoded = base64.b64encode(png.read_bytes()).decode()
            is_wide = plot.figure.get_figwidth() > COLUMN_INCHES
            images.append(
                {
                    "name": plot.name,
                    "caption": caption.strip(),
                    "base64": encoded,
                    "is_wide": is_wide,
                }
            )
    cautions = tuple(notes.cautions(run, rows, summary))
    outcomes = tables.outcome_counts(summary)
    if only_common_trials:
        outcomes += f" {len(run.rows) - len(rows)} more, on trials that a method lacks, are unused."
    page = _template().render(
        title=run.study.title or f"Comparison: {run.folder.name}",
        outcomes=outcomes,
        cautions=cautions,
        images=images,
        tables=sorted(made, key=lambda table: table.name in ("times", "failures")),
        settings=notes.settings(run, rows),
    )
    (folder / PAGE).write_text(page, encoding="utf-8", errors="replace")
    for stale in earlier - set(files):
        stale.unlink()
    return Report(folder / PAGE, tuple(files), tuple(made), outcomes, cautions)


def _rows_and_summary(run: Run, only_common_trials: bool) -> tuple[pd.DataFrame, pd.DataFrame]:
    if run.rows.empty:
        raise ValueError(f"{run.folder} has no finished run yet")
    summary = summarize(run.rows, run.study)
    if not only_common_trials:
        return run.rows, summary
    rows = common_trials(run.rows)
    if rows.empty:
        raise ValueError(f"{run.folder} has no trial that every method has run")
    return rows, summarize(rows, run.study).assign(not_run=summary["not_run"])


def _earlier_files(folder: Path) -> set[Path]:
    """What an earlier report left here. In a folder that holds none, no file is ours to remove."""
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file; a report needs a folder")
    page = folder / PAGE
    if not page.is_file() or _PAGE_MARK not in page.read_bytes():
        return set()
    return {path for path in folder.iterdir() if _OPTIONAL_FILES.fullmatch(path.name)}


def _write_table(table: Table, folder: Path) -> list[Path]:
    texts = {"md": to_markdown(table), "tex": to_latex(table), "csv": to_csv(table.data)}
    paths = [folder / f"{table.name}.{suffix}" for suffix in texts]
    for path, text in zip(paths, texts.values(), strict=True):
        path.write_text(text, encoding="utf-8")
    return paths


def _template() -> jinja2.Template:
    source = (resources.files(__package__) / "page.html").read_text(encoding="utf-8")
    return jinja2.Template(
        source,
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
