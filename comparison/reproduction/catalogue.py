"""Which figures there are, and the studies behind each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from comparison.methods import PROOF
from comparison.sweep import MethodEntry, Study, load_study

STUDIES = Path(__file__).parent / "studies"
# Ends the name of each run folder. Change it when a study or its methods' answers change, or a
# resumed folder would mix two programs' rows and times.
EDITION = "_v2"


@dataclass(frozen=True)
class FigureEntry:
    """`draw(entry, sources)` in the module `drawer` makes it, from studies/NAME.toml."""

    key: str
    stem: str
    drawer: str
    studies: tuple[str, ...] = ()
    x: str = ""
    y: str = ""


def _paper(key: str, stem: str, setting: str, x: str, y: str) -> FigureEntry:
    drawer = "steps" if y == "bisection_steps" else "paper_figures"
    return FigureEntry(key, stem, drawer, (setting, f"{setting}_slow"), x, y)


SETTINGS = ("traditional", "massive", "scaling")
HEAD_START = "head_start"
VERDICT_STUDIES = (*SETTINGS, *(f"{name}_slow" for name in SETTINGS), HEAD_START)
QUALITY_STUDIES = ("quality_n10", "quality_n200")
_TABLE = (
    _paper("1", "fig1_snr_n10", "traditional", "rf_chains", "min_snr_db"),
    _paper("2", "fig2_time_n10", "traditional", "rf_chains", "cpu_seconds"),
    _paper("3", "fig3_steps_n200", "massive", "rf_chains", "bisection_steps"),
    _paper("4", "fig4_time_n200", "massive", "rf_chains", "cpu_seconds"),
    _paper("5", "fig5_snr_n200", "massive", "rf_chains", "min_snr_db"),
    _paper("6", "fig6_snr_against_n", "scaling", "antennas", "min_snr_db"),
    _paper("7", "fig7_time_against_n", "scaling", "antennas", "cpu_seconds"),
    _paper("8", "fig8_steps_against_n", "scaling", "antennas", "bisection_steps"),
    FigureEntry("selection", "selection", "selection", ("selection_n10", "selection_n100")),
    FigureEntry("distributed", "distributed", "distributed", ("distributed",)),
    FigureEntry("groups", "groups", "groups", ("groups",)),
    FigureEntry("convergence", "convergence", "convergence"),
    FigureEntry("quality", "quality", "quality", QUALITY_STUDIES),
    FigureEntry("collapse", "collapse", "collapse"),
)
FIGURES = {entry.key: entry for entry in _TABLE}
OWN_FIGURES = tuple(key for key in FIGURES if not key.isdigit())

_QUICK_BOUND_SECONDS = 1.0
_PAPER_TRIALS = 100
_SLOW_STUDIES = (*VERDICT_STUDIES[len(SETTINGS) :], *QUALITY_STUDIES, "groups")

# Uncapped, one run of the printed ADMM takes minutes, and a quick one must take seconds.
_QUICK_CAPS: dict[str, dict[str, Any]] = {
    "sca-paper-mirror-prox": {"max_bisection_steps": 4},
    "sca-paper-admm": {"max_bisection_steps": 4, "max_iterations": 15},
    "sca-clarabel": {"max_bisection_steps": 4},
    PROOF: {"time_limit": _QUICK_BOUND_SECONDS},
}
QUICK_NOTE = (
    "ROUGH: a quick run. The slow methods take 4 bisection steps, and the printed ADMM 15 "
    "iterations a subproblem, so their SNRs and times are not the methods' own. A proof or a "
    "bound gets one second."
)


def chosen_figures(names: Sequence[str], quick: bool) -> list[str]:
    """Keys from "3" or "fig3". With none: the paper's eight and, unless quick, our own too."""
    keys = [name.lower().removeprefix("fig") for name in names]
    for name, key in zip(names, keys, strict=True):
        if key not in FIGURES:
            raise ValueError(f"unknown figure {name!r}; choose 1 to 8, {', '.join(OWN_FIGURES)}")
    return list(dict.fromkeys(keys)) or [key for key in FIGURES if key.isdigit() or not quick]


def studies_for(
    keys: Sequence[str], quick: bool, trials: int | None, slow_trials: int | None
) -> dict[str, Study]:
    """Each study by the name of its run folder."""
    names = dict.fromkeys(name for key in keys for name in FIGURES[key].studies)
    if not quick and set(SETTINGS) <= set(names):
        names[HEAD_START] = None  # only the verdicts need it
    return {name + EDITION: packaged_study(name, quick, trials, slow_trials) for name in names}


def packaged_study(name: str, quick: bool, trials: int | None, slow_trials: int | None) -> Study:
    """`trials` is the fast studies' count. It can only lower the slow studies' count."""
    study = load_study(STUDIES / f"{name}.toml")
    if quick:
        methods = [_capped(entry) for entry in study.methods]
        study = replace(
            study, methods=methods, bound=study.bound and _QUICK_BOUND_SECONDS, trials=1
        )
    if name not in _SLOW_STUDIES:
        return replace(study, trials=trials or study.trials)
    count = slow_trials or study.trials or 1
    most = trials or (1 if quick else _PAPER_TRIALS if name.endswith("_slow") else count)
    return replace(study, trials=min(count, most))


def _capped(entry: MethodEntry) -> MethodEntry:
    return replace(entry, options={**entry.options, **_QUICK_CAPS.get(entry.name, {})})
