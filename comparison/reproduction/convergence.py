"""Our figure of subproblem error against time."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from comparison.methods import build_subsolver
from comparison.reporting import add_legend, method_styles
from comparison.reporting.style import COLUMN_INCHES
from comparison.reproduction.catalogue import FigureEntry
from comparison.reproduction.drawing import LABELS, Drawing, counted
from comparison.reproduction.trials import Sources
from comparison.validation.cases import Case, massive_problem, subproblems_of_a_run
from comparison.validation.judge import attempt, relative_to
from fastsolvers import PrimalDual, Subsolver
from fastsolvers.core import report_progress

_REFERENCE_TOL = 1e-11
_SMALLEST_ERROR = 1e-8
_TUNED_CAPS = (3, 10, 30, 100, 300, 1000, 3000)
_ITERATION_CAPS = {
    "primal-dual": _TUNED_CAPS,
    "mirror-prox": _TUNED_CAPS,
    "admm": _TUNED_CAPS,
    "paper-mirror-prox": (10, 100, 1000, 10_000),
    "paper-admm": (3, 10, 100, 1000),
    "clarabel": (2, 4, 6, 8, 10, 12, 14, 20),
    "scs": (25, 50, 100, 200, 400, 800, 1600),
}


def _capped(name: str, iterations: int) -> Subsolver:
    if name == "clarabel":
        tight = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), _SMALLEST_ERROR / 10)
        return build_subsolver(name, options={"max_iter": iterations, "max_threads": 1, **tight})
    if name == "scs":
        return build_subsolver(name, tol=10 * _SMALLEST_ERROR, options={"max_iters": iterations})
    tol = {} if name.startswith("paper-") else {"tol": _SMALLEST_ERROR}
    return build_subsolver(name, max_iterations=iterations, **tol)


def _point(solver: Subsolver, cases: list[Case], lower_bounds: list[float]) -> dict[str, Any]:
    attempts = [attempt(solver, case) for case in cases]
    errors = [
        np.inf
        if made.failure
        else max((made.value - bound) / relative_to(case, bound), _SMALLEST_ERROR)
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
    styles = method_styles(f"sca-{name}" for name in _ITERATION_CAPS)
    figure = Figure(figsize=(COLUMN_INCHES, 2.7))
    ax = figure.subplots()
    rows = []
    for done, (name, caps) in enumerate(_ITERATION_CAPS.items()):
        report_progress("subsolvers' convergence", done, len(_ITERATION_CAPS))
        attempt(_capped(name, caps[0]), cases[0])  # compiles, untimed
        curve = [
            {"solver": name, "iterations_cap": cap}
            | _point(_capped(name, cap), cases, lower_bounds)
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
        f"budget, above a certified lower bound, and is drawn no lower than {_SMALLEST_ERROR:g}. "
        "Times here are wall times, taken one solver after another, and leave out modelling. "
        "The printed solvers stop on the gap."
    )
    return Drawing(entry, [caption], figure, pd.DataFrame(rows))
