"""Our figure of subproblem error against time."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from comparison.reporting import add_legend, method_styles
from comparison.reporting.style import COLUMN_INCHES
from comparison.reproduction.catalogue import FigureEntry
from comparison.reproduction.drawing import LABELS, Drawing, counted
from comparison.reproduction.trials import Sources
from comparison.validation.cases import Case, massive_problem, subproblems_of_a_run
from comparison.validation.convergence import ITERATION_CAPS, SMALLEST_ERROR, capped
from comparison.validation.judge import attempt, relative_to
from fastsolvers import PrimalDual, Subsolver
from fastsolvers.core import report_progress

_REFERENCE_TOL = 1e-11


def _point(solver: Subsolver, cases: list[Case], lower_bounds: list[float]) -> dict[str, Any]:
    attempts = [attempt(solver, case) for case in cases]
    errors = [
        np.inf
        if made.failure
        else max((made.value - bound) / relative_to(case, bound), SMALLEST_ERROR)
        for made, case, bound in zip(attempts, cases, lower_bounds, strict=True)
    ]
    low, middle, high = np.quantile(errors, (0.25, 0.5, 0.75), method="nearest")
    seconds = [made.seconds for made in attempts if not made.failure]
    return {
        "seconds": np.median(seconds) if seconds else np.nan,
        "error": middle,
        "error_lower_quartile": low,
        "error_upper_quartile": high,
    }


def draw(entry: FigureEntry, sources: Sources) -> Drawing:
    count = 1 if sources.quick else 9
    cases = subproblems_of_a_run(massive_problem(200, 50, seed=0), count, seed=0)
    lower_bounds = [
        PrimalDual(tol=_REFERENCE_TOL).solve(case.subproblem()).lower_bound for case in cases
    ]
    styles = method_styles(f"sca-{name}" for name in ITERATION_CAPS)
    figure = Figure(figsize=(COLUMN_INCHES, 2.7))
    ax = figure.subplots()
    rows = []
    for done, (name, caps) in enumerate(ITERATION_CAPS.items()):
        report_progress("subsolvers' convergence", done, len(ITERATION_CAPS))
        attempt(capped(name, caps[0]), cases[0])  # compiles, untimed
        curve = [
            {"solver": name, "iterations_cap": cap} | _point(capped(name, cap), cases, lower_bounds)
            for cap in caps
        ]
        line = pd.DataFrame(curve)
        style = styles[f"sca-{name}"]
        quartiles = line["error_lower_quartile"], line["error_upper_quartile"]
        ax.vlines(line["seconds"], *quartiles, color=style.color, linewidth=0.7)
        ax.plot(line["seconds"], line["error"], linewidth=1.1, **style.line())
        rows += curve
    ax.set(
        xscale="log",
        yscale="log",
        xlabel="Solve time (s)",
        ylabel="Relative error of the objective",
    )
    ax.set_title(f"N=200, M=50: median of {counted(len(cases), 'subproblem')}")
    add_legend(
        figure, {LABELS[name].removeprefix("SCA on "): style for name, style in styles.items()}
    )
    caption = (
        f"{counted(len(cases), 'subproblem')} spaced through one SCA run at N=200, M=50 with "
        "power 0.5 an antenna, each solved cold under a growing cap on iterations. Points are "
        "medians and bars are quartiles. The error is that of the point projected onto the "
        f"budget, above a certified lower bound, and is drawn no lower than {SMALLEST_ERROR:g}. "
        "Times here are wall times, taken one solver after another, and leave out modelling. "
        "The printed solvers stop on the gap."
    )
    return Drawing(entry, [caption], figure, pd.DataFrame(rows))
