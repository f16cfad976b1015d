"""Which figures there are, and the studies behind each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from comparison.sweep import Study, load_study

STUDIES = Path(__file__).parent / "studies"


@dataclass(frozen=True)
class FigureEntry:
    """`draw(entry, sources)` in the module `drawer` makes it, from studies/NAME.toml."""

    key: str
    stem: str
    drawer: str
    studies: tuple[str, ...] = ()
    x: str = ""
    y: str = ""
    bound: bool = False  # whether its first study needs upper bounds


def _paper(key: str, stem: str, setting: str, x: str, y: str, bound: bool = False) -> FigureEntry:
    return FigureEntry(key, stem, "paper_figures", (setting, f"{setting}_slow"), x, y, bound)


QUALITY_STUDIES = ("quality_n10", "quality_n200")
_TABLE = (
    _paper("1", "fig1_snr_n10", "traditional", "rf_chains", "min_snr_db", bound=True),
    _paper("2", "fig2_time_n10", "traditional", "rf_chains", "cpu_seconds"),
    _paper("3", "fig3_steps_n200", "massive", "rf_chains", "bisection_steps"),
    _paper("4", "fig4_time_n200", "massive", "rf_chains", "cpu_seconds"),
    _paper("5", "fig5_snr_n200", "massive", "rf_chains", "min_snr_db"),
    _paper("6", "fig6_snr_against_n", "scaling", "antennas", "min_snr_db"),
    _paper("7", "fig7_time_against_n", "scaling", "antennas", "cpu_seconds"),
    _paper("8", "fig8_steps_against_n", "scaling", "antennas", "bisection_steps"),
    FigureEntry("convergence", "convergence", "convergence"),
    FigureEntry("quality", "quality", "quality", QUALITY_STUDIES),
    FigureEntry("collapse", "collapse", "collapse"),
)
FIGURES = {entry.key: entry for entry in _TABLE}
OWN_FIGURES = tuple(key for key in FIGURES if not key.isdigit())

_QUICK_BOUND_SECONDS = 1.0
_PAPER_TRIALS = 100

# Uncapped, one run of the printed ADMM takes minutes, and a quick one must take seconds.
_QUICK_CAPS: dict[str, dict[str, Any]] = {
    "sca-paper-mirror-prox": {"max_bisection_steps": 4},
    "sca-paper-admm": {"max_bisection_steps": 4, "max_iterations": 15},
    "sca-clarabel": {"max_bisection_steps": 4},
}
QUICK_NOTE = (
    "ROUGH: a quick run. The slow methods take 4 bisection steps, and the printed ADMM 15 "
    "iterations a subproblem, so their SNRs and times are not the methods' own."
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
    figures = [FIGURES[key] for key in keys]
    names = dict.fromkeys(name for figure in figures for name in figure.studies)
    studies = {name: packaged_study(name, quick, trials, slow_trials) for name in names}
    for name in (figure.studies[0] for figure in figures if figure.bound):
        seconds = _QUICK_BOUND_SECONDS if quick else studies[name].bound or True
        studies[name] = replace(studies[name], bound=seconds)
    return studies


def packaged_study(name: str, quick: bool, trials: int | None, slow_trials: int | None) -> Study:
    """`trials` is the tuned methods' count. It can only lower the slow methods' count."""
    study = load_study(STUDIES / f"{name}.toml")
    trials = trials or (1 if quick else None)
    if not name.endswith("_slow") and name not in QUALITY_STUDIES:
        return replace(study, trials=trials or study.trials)
    count = slow_trials or (1 if quick else study.trials) or 1
    methods = [
        replace(
            entry, options={**entry.options, **(_QUICK_CAPS.get(entry.name, {}) if quick else {})}
        )
        for entry in study.methods
    ]
    most = trials or (count if name in QUALITY_STUDIES else _PAPER_TRIALS)
    return replace(study, methods=methods, trials=min(count, most))
