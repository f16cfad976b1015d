"""Write a run's plots, tables and page into one folder."""

import base64
import hashlib
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2

from comparison.reporting import notes, tables
from comparison.reporting.answers import antenna_agreement
from comparison.reporting.contents import Contents, labels_named
from comparison.reporting.figures import PLOT_NAMES, Plotter
from comparison.reporting.markup import Table, to_csv, to_latex, to_latex_figure, to_markdown
from comparison.reporting.notebook import html_form
from comparison.reporting.plots import save_figure
from comparison.reporting.shortfalls import bound_gaps, shortfalls
from comparison.reporting.style import COLUMN_INCHES, paper_style
from comparison.reporting.summaries import paired_gaps
from comparison.reporting.times_table import times_by_size
from comparison.sweep import Run, load_run
from comparison.sweep.folder.manifest import RESULTS

PAGE = "report.html"
_TIMED = ("summary", "gaps", "times", "times_by_size", "time", "quality_time")
_PAGE_MARK = b'<meta name="generator" content="beamselect">'
# Files that one report writes and the next may not.
_OPTIONAL_FILES = re.compile(
    rf"({'|'.join(PLOT_NAMES)})(_\d+)?\.(png|pdf|tex)|"
    r"(gaps|shortfalls|bounds|antennas)\.(md|tex|csv)"
)


@dataclass(frozen=True, repr=False)
class Report:
    """The page and the other files that were written, and what the page says."""

    page: Path
    files: tuple[Path, ...]
    tables: tuple[Table, ...]
    outcomes: str
    cautions: tuple[str, ...]

    def __repr__(self) -> str:
        return f"Report({self.page}: {' '.join([self.outcomes, *self.cautions])})"

    def _repr_html_(self) -> str:
        pngs = {path.stem: path.read_bytes() for path in self.files if path.suffix == ".png"}
        return html_form(f"{self.outcomes} See {self.page}", self.cautions, pngs, self.tables[0])


def write_report(
    run: Run | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    reference: str | None = None,
    against: str | None = None,
    mean: str = "db",
    only_common_trials: bool = False,
    methods: Sequence[str] | None = None,
    on_top: str | None = None,
    style: str = "default",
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
    against : str, optional
        The setting along the x axis, such as "rf_chains" or "power", or a method's swept option.
        By default the setting with the most values.
    mean : {"db", "linear"}
        Whether the SNR, or the least power, is averaged in dB or in linear terms.
    only_common_trials : bool
        Use only the trials that every method ran.
    methods : sequence of str, optional
        The labels to show, in this order. By default all.
    on_top : str, optional
        The label to draw solid and above the others. By default your own methods.
    style : {"default", "ieee"}
        With "ieee", each figure is one panel of a column's width, in a Times-like font, with no
        title, and legible in grey. A .tex file beside it has its caption.

    Returns
    -------
    Report
        Its `page` is the path of the HTML page, and `files` are the plots and tables.

    Raises
    ------
    ValueError
        If the run has no rows, or an argument is not valid.
    """
    paper = paper_style(style=style)
    run = run if isinstance(run, Run) else load_run(run)
    contents = Contents.of(
        run, methods=methods, against=against, mean=mean, only_common_trials=only_common_trials
    )
    if reference is None:
        has_rows = contents.summary[contents.summary["runs"] > 0]
        reference = str(has_rows.groupby("method", sort=False)["ok"].sum().idxmax())
    topmost = None if on_top is None else labels_named(run, on_top)
    if not set(topmost or ()) <= set(contents.labels):
        raise ValueError(f"{on_top} is to be drawn on top, but is not among the methods shown")
    own_word = notes.scored_times(run, contents.rows)
    made = [
        replace(table, caption=f"{table.caption} {own_word}".strip())
        if table.name in _TIMED
        else table
        for table in _tables(contents, reference)
    ]
    folder = run.folder / "report" if out is None else Path(out)
    earlier = _earlier_files(folder)
    folder.mkdir(parents=True, exist_ok=True)
    tag = _latex_tag(run)
    files = [path for table in made for path in _write_table(table, folder, tag)]
    images = []
    with paper:
        for plot in Plotter(contents, topmost, for_print=style == "ieee").plots():
            is_timed = plot.name.startswith(_TIMED)
            caption = f"{plot.caption} {own_word * is_timed}".strip()
            files += save_figure(plot.figure, folder / plot.name, trim=style != "ieee")
            images.append(_image(files[-2], caption, plot.figure.get_figwidth() > COLUMN_INCHES))
            if style == "ieee":
                files.append(folder / f"{plot.name}.tex")
                files[-1].write_text(to_latex_figure(plot.name, caption, tag), encoding="utf-8")
    cautions = tuple(notes.cautions(contents))
    outcomes = tables.outcome_counts(contents.summary)
    if only_common_trials:
        outcomes += f" {contents.unused} more, on trials that a method lacks, are unused."
    page = _template().render(
        title=run.study.title or f"Comparison: {run.folder.name}",
        outcomes=outcomes,
        cautions=cautions,
        images=images,
        tables=sorted(made, key=lambda table: table.name in ("times", "times_by_size", "failures")),
        settings=notes.settings(run, contents.rows),
    )
    (folder / PAGE).write_text(page, encoding="utf-8", errors="replace")
    for stale in earlier - set(files):
        stale.unlink()
    return Report(folder / PAGE, tuple(files), tuple(made), outcomes, cautions)


def _tables(contents: Contents, reference: str) -> Iterator[Table]:
    rows, summary, layout, measure = (
        contents.rows,
        contents.summary,
        contents.layout,
        contents.measure,
    )
    gaps = contents.in_order(paired_gaps(rows, reference, of=measure.of_runs))
    yield tables.summary_table(summary, layout, measure)
    if len(gaps):
        yield tables.gaps_table(gaps, layout, measure, reference)
    yield tables.times_table(summary, layout)
    yield tables.failures_table(rows, summary, layout)
    if measure.is_snr and len(gaps):
        data = contents.in_order(shortfalls(contents.shortfalls, reference))
        yield tables.shortfalls_table(data, layout, reference)
    if measure.is_snr and contents.shortfalls["below_bound"].notna().any():
        yield tables.bounds_table(contents.in_order(bound_gaps(contents.shortfalls)), layout)
    is_scored = any(entry.is_scored for entry in contents.run.study.entries)
    if is_scored and (rows["rf_chains"] < rows["antennas"]).any():
        agreement = contents.in_order(antenna_agreement(contents.run, rows, reference))
        if len(agreement):
            yield tables.antennas_table(agreement, layout, reference)
    yield times_by_size(summary, layout)


def _latex_tag(run: Run) -> str:
    """What sets this run's LaTeX labels apart. Its first row stays when the run is extended."""
    with (run.folder / RESULTS).open("rb") as file:
        digest = hashlib.sha256(file.readline() + file.readline()).hexdigest()
    return f"{re.sub('[^A-Za-z0-9]+', '-', run.folder.name).strip('-')}-{digest[:6]}"


def _image(png: Path, caption: str, is_wide: bool) -> dict[str, Any]:
    encoded = base64.b64encode(png.read_bytes()).decode()
    return {"name": png.stem, "caption": caption, "base64": encoded, "is_wide": is_wide}


def _earlier_files(folder: Path) -> set[Path]:
    """What an earlier report left here. In a folder that holds none, no file is ours to remove."""
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file; a report needs a folder")
    page = folder / PAGE
    if not page.is_file() or _PAGE_MARK not in page.read_bytes():
        return set()
    return {path for path in folder.iterdir() if _OPTIONAL_FILES.fullmatch(path.name)}


def _write_table(table: Table, folder: Path, tag: str) -> list[Path]:
    texts = {"md": to_markdown(table), "tex": to_latex(table, tag), "csv": to_csv(table.data)}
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
