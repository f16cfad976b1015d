"""Our figure of quality against time."""

import pandas as pd
from matplotlib.figure import Figure

from comparison.reporting import add_legend, draw_trade_off, method_styles, paired_gaps, summarize
from comparison.reporting.style import COLUMN_INCHES
from comparison.reporting.summaries import CASE_COLUMNS, unfinished
from comparison.reproduction.catalogue import FigureEntry
from comparison.reproduction.drawing import LABELS, Drawing, counted
from comparison.reproduction.trials import Sources

_REFERENCE = "direct-thorough"


def draw(entry: FigureEntry, sources: Sources) -> Drawing:
    studies = [(sources.runs[name][0], sources.rows(name)) for name in entry.studies]
    figure = Figure(figsize=(COLUMN_INCHES, 2.2 * len(studies)))
    styles = method_styles([each for study, _ in studies for each in study.entries])
    tables, parts = [], []
    for ax, (study, rows) in zip(figure.subplots(len(studies)), studies, strict=True):
        gaps = paired_gaps(rows, _REFERENCE).filter(regex="^method$|^gap_db")
        summary = summarize(rows).merge(gaps, how="left")
        summary.loc[summary["method"] == _REFERENCE, "gap_db"] = 0.0
        draw_trade_off(ax, summary, styles, x="cpu_seconds", y="gap_db")
        parts.append(f"{study.title}: {counted(study.trials or 0, 'trial')}")
        ax.set(title=parts[-1], ylabel=f"Min SNR − {_REFERENCE}'s (dB)")
        tables.append(summary)
    table = pd.concat(tables, ignore_index=True)
    shown = {LABELS.get(label, label): style for label, style in styles.items()}
    add_legend(figure, shown, table.replace({"method": LABELS}))
    caption = (
        f"{'. '.join(parts)}. Up and left is better. SNR gaps are paired and averaged in dB, and "
        "bars are 95 % intervals. Mirror-prox, ADMM and primal-dual are subsolvers of SCA, and "
        "the continuation runs on primal-dual. Methods run at their defaults, so bisection is "
        "capped at 30 steps, but the printed solvers get the paper's brackets. At N=200, SDR and "
        "the printed ADMM take minutes a run and exhaustive search is out of reach, so they are "
        f"left out. {int(unfinished(table).sum())} of the runs failed or timed out."
    )
    figures = table.filter(regex="^(gap_db|min_snr_db|cpu_seconds)").columns
    return Drawing(
        "quality",
        "Quality against time",
        caption,
        figure,
        table[["method", *CASE_COLUMNS, "runs", "ok", *figures]],
    )
