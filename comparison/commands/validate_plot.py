"""`validate --plot`: each subsolver's error against iterations and time, yours beside ours."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from comparison.reporting import add_legend, method_styles, paper_style
from comparison.reporting.curves import draw_progress
from comparison.reporting.style import COLUMN_INCHES
from comparison.sweep import MethodEntry
from comparison.validation.cases import Case
from comparison.validation.contained import Contained
from comparison.validation.convergence import Progress, progress_under_caps, recorded_progress
from comparison.validation.judge import attempt, serves
from comparison.validation.solvers import REFERENCE, TUNED, standard_solvers
from fastsolvers import Subsolver
from fastsolvers.core import report_progress

_MOST_CASES = 9


def plot_convergence(
    cases: Sequence[Case],
    own: Sequence[str],
    generic: Mapping[str, Subsolver],
    timeout: float,
    path: Path,
) -> str:
    """Write the plot, and return a few sentences about it."""
    ours = standard_solvers()
    with ExitStack() as stack:
        contained = {name: stack.enter_context(closing(Contained(name, timeout))) for name in own}
        cases = [case for case in cases if all(serves(s, case) for s in contained.values())]
        cases = cases[:: -(-len(cases) // _MOST_CASES) or 1]
        runners: dict[str, Any] = {
            **{name: partial(progress_under_caps, name) for name in (*TUNED, REFERENCE)},
            **{name: partial(recorded_progress, solver) for name, solver in generic.items()},
            **{
                name: partial(solver.apply, recorded_progress) for name, solver in contained.items()
            },
        }
        found: dict[str, list[Progress]] = {name: [] for name in runners}
        for done, case in enumerate(cases):
            report_progress("subproblems to plot", done, len(cases))
            if (reference := attempt(ours[REFERENCE], case)).failure:
                continue
            for name, run in runners.items():
                # The table above has named each failure. Here it is a run that gives no point.
                progress = Progress(*np.zeros((3, 0)))
                with suppress(Exception):
                    for _ in range(1 if found[name] else 2):  # the first run warms up
                        progress = run(case, reference.value)
                found[name].append(progress)
    _draw(found, path)
    sentence = (
        f"{path} shows the median error over {len(found[REFERENCE])} subproblems, in a band "
        "between the quartiles."
    )
    for name in own:
        if all(len(progress.error) <= 1 for progress in found[name]):
            sentence += f" For a curve of {name}, call record_trace(subproblem, w) in its loop."
    return sentence


def _draw(found: Mapping[str, Sequence[Progress]], path: Path) -> None:
    styles = method_styles(
        MethodEntry(name if ":" in name else f"sca-{name}", name) for name in found
    )
    with paper_style():
        figure = Figure(figsize=(2 * COLUMN_INCHES, 2.6))
        labels = {"iterations": "Iterations", "seconds": "Solve time (s)"}
        for ax, (x, label) in zip(figure.subplots(1, 2), labels.items(), strict=True):
            curves = {
                name: [(getattr(p, x), p.error) for p in each] for name, each in found.items()
            }
            draw_progress(ax, curves, styles, before=np.inf)
            ax.set(xlabel=label, ylabel="Relative error of the objective", yscale="log")
        add_legend(figure, styles)
        figure.savefig(path.expanduser())
