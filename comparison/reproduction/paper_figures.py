"""The paper's figures of SNR and time: the fast methods above, and the slow ones below."""

import pandas as pd

from comparison.methods import PROOF
from comparison.reporting.plots import AXIS_LABELS
from comparison.reproduction import panels
from comparison.reproduction.catalogue import FigureEntry
from comparison.reproduction.drawing import Drawing
from comparison.reproduction.optima import OPTIMA_NOTE, OPTIMA_STEM, optima_table
from comparison.reproduction.panels import PANEL_INCHES, SHORT_INCHES
from comparison.reproduction.trials import Sources, on_trials_of

_NAMES = {"min_snr_db": "Min SNR", "cpu_seconds": "CPU time"}
_ONLY_FOR_STEPS = "ADMM, bisection"  # an eighth curve, which lies on mirror-prox's


def draw(spec: FigureEntry, sources: Sources) -> Drawing:
    is_snr = spec.y == "min_snr_db"
    studies = [sources.study(name) for name in spec.studies]
    fast, slow = map(sources.bounded_rows if is_snr else sources.rows, spec.studies)
    slow = slow[slow["method"] != _ONLY_FOR_STEPS]
    proofs = fast[fast["method"] == PROOF]
    with_optimum = is_snr and not proofs.empty
    heights = PANEL_INCHES, *[SHORT_INCHES] * with_optimum, PANEL_INCHES
    figure, axes = panels.column_of_panels(studies[0].title, *heights)
    styles, names = panels.styles_of(studies), panels.OPTIMUM if is_snr else None
    notes = _notes(spec, sources, fast, slow)

    above = panels.draw_means(axes[0], fast, spec.x, spec.y, styles)
    tables = {}
    if with_optimum:
        axes[0].set_xlabel("")
        above = panels.draw_gaps(axes[1], fast, PROOF, styles)
        slow = pd.concat([slow, on_trials_of(proofs, slow)], ignore_index=True)
        tables[OPTIMA_STEM] = optima_table(sources, spec.studies[0])
        notes += [
            "The strip under (a) has the paired gaps to the optimum, which a curve can hide.",
            panels.proofs_note(sources.proofs(spec.studies[0])) + OPTIMA_NOTE,
        ]
    below = panels.draw_means(axes[-1], slow, spec.x, spec.y, styles)
    panels.name_panel(axes[0], "(a) Main study", fast)
    panels.name_panel(axes[-1], "(b) Slow methods", slow)
    panels.explain(axes[-2], above, styles, names)
    panels.explain(axes[-1], below, styles, names)

    title = f"Figure {spec.key}: {_NAMES[spec.y]} against {AXIS_LABELS[spec.x].split()[-1]}"
    table = panels.numbers_drawn({"tuned": above, "shared": below}, spec.y, "gap_db")
    return Drawing(spec.stem, title, " ".join(notes), figure, table, tables)


def _notes(
    spec: FigureEntry, sources: Sources, fast: pd.DataFrame, slow: pd.DataFrame
) -> list[str]:
    study, methods = sources.study(spec.studies[1]), set(slow["method"])
    notes = [
        f"{study.title}. (a) {panels.trials_in(fast)}. (b) The first {slow['trial'].nunique()} of "
        f"them, for every curve there, at fewer values of {AXIS_LABELS[spec.x].split()[-1]}. "
        f"Bisection is capped at {panels.cap_of(study)} steps, and the printed solvers use it too. "
        "Mirror-prox and ADMM are otherwise the tuned ones.",
        panels.failures_note(fast, slow),
    ]
    if "sca-paper-admm" not in methods:
        notes.append("The printed ADMM takes minutes a run at this size, and is left out.")
    if spec.y == "cpu_seconds":
        if (fast["rf_chains"] == fast["antennas"]).any():
            notes.append("K = N needs no search for λ.")
        return [*notes, panels.load_note(fast, slow)]
    if study.bound:
        notes.append(
            f"The upper bound got {study.bound:g} s a channel. At this size it is a relaxation's, "
            "so the optimum may lie well below it."
        )
    if "exhaustive" in methods:
        notes.append(
            "Exhaustive search runs one local descent on each subset, so it is no optimum."
        )
    return notes
