"""Which figures there are, and the studies behind each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from comparison.methods import PROOF
from comparison.sweep import MethodEntry, Study, load_study

STUDIES = Path(__file__).parent / "studies"
# Ends the name of each run folder. Change it when a study or its methods' answers change, or a
# resumed folder would mix two programs' rows and times.
EDITION = "_v4"

SETTINGS = ("n10", "n200", "scaling")  # the paper's three, which end the names of their studies
OPTIMUM_STUDY = "optimum_n10"
QUALITY_STUDIES = ("quality_n10", "quality_n200")
VERDICT_STUDIES = (
    *(f"{kind}_{setting}" for kind in ("printed", "rescaled", "ours") for setting in SETTINGS),
    "admm_gap_n10",
    "admm_gap_n200",
    "ours_n200_slow",
)


@dataclass(frozen=True, kw_only=True)
class FigureEntry:
    """`draw(entry, sources)` in the module `drawer` makes it, from studies/NAME.toml."""

    stem: str
    title: str
    drawer: str
    studies: tuple[str, ...] = ()
    x: str = "rf_chains"
    y: str = "min_snr_db"


FIGURES = {
    "1": FigureEntry(
        stem="fig1_snr_n10",
        title="Figure 1: Min SNR against K",
        drawer="paper_figures",
        studies=("printed_n10", "exhaustive_n10", OPTIMUM_STUDY),
    ),
    "2": FigureEntry(
        stem="fig2_time_n10",
        title="Figure 2: CPU time against K",
        drawer="paper_figures",
        studies=("printed_n10", "exhaustive_n10"),
        y="cpu_seconds",
    ),
    "3": FigureEntry(
        stem="fig3_steps_n200",
        title="Figure 3: Bisection steps against K",
        drawer="steps",
        studies=("printed_n200", "rescaled_n200"),
        y="bisection_steps",
    ),
    "4": FigureEntry(
        stem="fig4_time_n200",
        title="Figure 4: CPU time against K",
        drawer="paper_figures",
        studies=("printed_n200",),
        y="cpu_seconds",
    ),
    "5": FigureEntry(
        stem="fig5_snr_n200",
        title="Figure 5: Min SNR against K",
        drawer="paper_figures",
        studies=("printed_n200",),
    ),
    "6": FigureEntry(
        stem="fig6_snr_against_n",
        title="Figure 6: Min SNR against N",
        drawer="paper_figures",
        studies=("printed_scaling",),
        x="antennas",
    ),
    "7": FigureEntry(
        stem="fig7_time_against_n",
        title="Figure 7: CPU time against N",
        drawer="paper_figures",
        studies=("printed_scaling",),
        x="antennas",
        y="cpu_seconds",
    ),
    "8": FigureEntry(
        stem="fig8_steps_against_n",
        title="Figure 8: Bisection steps against N",
        drawer="steps",
        studies=("printed_scaling", "rescaled_scaling"),
        x="antennas",
        y="bisection_steps",
    ),
    "small-array": FigureEntry(
        stem="ours_n10",
        title="Our methods on a small array",
        drawer="our_methods",
        studies=("ours_n10", "ours_n10_slow", "rivals_n10", OPTIMUM_STUDY),
    ),
    "large-array": FigureEntry(
        stem="ours_n200",
        title="Our methods on a large array",
        drawer="our_methods",
        studies=("ours_n200", "ours_n200_slow", "rivals_n200"),
    ),
    "array-size": FigureEntry(
        stem="ours_against_n",
        title="Our methods against N",
        drawer="our_methods",
        studies=("ours_scaling", "ours_scaling_slow", "rivals_scaling"),
        x="antennas",
    ),
    "selection": FigureEntry(
        stem="selection",
        title="The selection rules",
        drawer="selection",
        studies=("selection_n10", "selection_n100"),
    ),
    "distributed": FigureEntry(
        stem="distributed",
        title="A distributed array",
        drawer="distributed",
        studies=("distributed", "rivals_distributed"),
    ),
    "sites": FigureEntry(
        stem="sites",
        title="Choosing whole sites",
        drawer="sites",
        studies=("sites",),
        x="active_sites",
    ),
    "groups": FigureEntry(
        stem="groups", title="Several groups", drawer="groups", studies=("groups",)
    ),
    "convergence": FigureEntry(
        stem="convergence", title="Subproblem error against time", drawer="convergence"
    ),
    "quality": FigureEntry(
        stem="quality", title="Quality against time", drawer="quality", studies=QUALITY_STUDIES
    ),
    "collapse": FigureEntry(
        stem="collapse", title="Why Algorithm 6 seldom ends", drawer="collapse"
    ),
}
OWN_FIGURES = tuple(key for key in FIGURES if not key.isdigit())

_SLOW_STUDY_PREFIXES = ("rescaled_", "rivals_", "admm_gap_", "quality_", "groups", "sites")
_QUICK_BOUND_SECONDS = 1.0
_QUICK_SEARCH = {"max_bisection_steps": 4}
_QUICK_CAPS: dict[str, dict[str, Any]] = {
    "sca-paper-mirror-prox": _QUICK_SEARCH,
    "sca-paper-admm": _QUICK_SEARCH,
    "sca-clarabel": _QUICK_SEARCH,
    PROOF: {"time_limit": _QUICK_BOUND_SECONDS},
}
QUICK_NOTE = (
    "ROUGH: a quick run. The slow methods take 4 bisection steps, so their SNRs and times are not "
    "the methods' own. A proof or a bound gets one second."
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
    """The figures' studies by name. With all three of the paper's settings, the verdicts' too."""
    names = [name for key in keys for name in FIGURES[key].studies]
    if not quick and all(f"printed_{setting}" in names for setting in SETTINGS):
        names += VERDICT_STUDIES
    return {name: packaged_study(name, quick, trials, slow_trials) for name in names}


def with_only(studies: Mapping[str, Study], methods: Sequence[str]) -> dict[str, Study]:
    """Those studies that have one of the methods, by name or label, without their other work."""
    chosen = {
        name: [entry for entry in study.entries if {entry.name, entry.label} & set(methods)]
        for name, study in studies.items()
    }
    found = {word for entries in chosen.values() for e in entries for word in (e.name, e.label)}
    if missing := [method for method in methods if method not in found]:
        labels = dict.fromkeys(e.label for study in studies.values() for e in study.entries)
        raise ValueError(f"these figures have no {missing[0]!r}; they have {'; '.join(labels)}")
    return {
        name: replace(studies[name], methods=entries, bound=False)
        for name, entries in chosen.items()
        if entries
    }


def packaged_study(name: str, quick: bool, trials: int | None, slow_trials: int | None) -> Study:
    """`trials` is the fast studies' count. It can only lower the slow studies' count."""
    study = load_study(STUDIES / f"{name}.toml")
    if quick:
        methods = [_capped(entry) for entry in study.methods]
        study = replace(
            study, methods=methods, bound=study.bound and _QUICK_BOUND_SECONDS, trials=1
        )
    is_slow = name.startswith(_SLOW_STUDY_PREFIXES) or name.endswith("_slow")
    if not is_slow:
        return replace(study, trials=trials or study.trials)
    count = slow_trials or study.trials or 1
    return replace(study, trials=min(count, trials or (1 if quick else count)))


def _capped(entry: MethodEntry) -> MethodEntry:
    return replace(entry, options={**entry.options, **_QUICK_CAPS.get(entry.name, {})})
