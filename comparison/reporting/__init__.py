"""Statistics, plots, tables and a page from a run, and the pieces to draw figures of your own."""

from comparison.reporting.intervals import Estimate, geometric_mean_interval, mean_interval
from comparison.reporting.plots import add_legend, draw_lines, draw_trade_off, save_figure
from comparison.reporting.report import write_report
from comparison.reporting.shortfalls import trial_shortfalls
from comparison.reporting.style import MethodStyle, method_styles, paper_style
from comparison.reporting.summaries import common_trials, paired_gaps, summarize
from comparison.sweep.folder.bounds import tightest_bounds

__all__ = [
    "Estimate",
    "MethodStyle",
    "add_legend",
    "common_trials",
    "draw_lines",
    "draw_trade_off",
    "geometric_mean_interval",
    "mean_interval",
    "method_styles",
    "paired_gaps",
    "paper_style",
    "save_figure",
    "summarize",
    "tightest_bounds",
    "trial_shortfalls",
    "write_report",
]
