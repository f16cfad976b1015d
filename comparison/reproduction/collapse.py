"""Our figure of the number of antennas against λ."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from comparison.channels.models import draw_channel
from comparison.reporting.style import COLUMN_INCHES
from comparison.reproduction.catalogue import FigureEntry
from comparison.reproduction.drawing import Drawing
from comparison.reproduction.trials import Sources
from comparison.validation.cases import collapse_penalty
from fastsolvers import PerAntennaPower, PrimalDual, Problem, SumPower
from fastsolvers.core import Budget, normalized, starting_point
from fastsolvers.sca.descent import Descents, active_antennas

_CHANNELS = 4
_SCA_STEPS = 15
_SETTINGS: dict[str, tuple[int, Budget]] = {
    "N=10, M=50, sum power 10": (10, SumPower(10)),
    "N=200, M=50, power 0.5 an antenna": (200, PerAntennaPower(0.5)),
}


def _counts(antennas: int, power: Budget, seed: int, points: int) -> pd.DataFrame:
    problem = normalized(Problem(draw_channel(antennas, 50, seed=seed), power))
    descents = Descents(PrimalDual(), max_steps=_SCA_STEPS, tol=1e-4)
    start = starting_point(problem, seed)
    shares = np.union1d(np.linspace(0, 1.2, points), np.linspace(0.95, 1.01, points))
    penalties = shares * collapse_penalty(problem, seed)
    active = [
        active_antennas(problem, descents.descend(problem, start, p)[0]).size for p in penalties
    ]
    return pd.DataFrame(
        {"antennas": antennas, "channel": seed, "penalty": penalties, "active": active}
    )


def draw(entry: FigureEntry, sources: Sources) -> Drawing:
    points = 13 if sources.quick else 61
    figure = Figure(figsize=(COLUMN_INCHES, 3.9))
    tables = []
    for ax, (title, setting) in zip(figure.subplots(2), _SETTINGS.items(), strict=True):
        table = pd.concat(
            [_counts(*setting, seed, points) for seed in range(_CHANNELS)], ignore_index=True
        )
        lines = {"hue": "channel", "style": "channel", "palette": "colorblind", "legend": False}
        sns.lineplot(table, x="penalty", y="active", ax=ax, linewidth=1.1, **lines)
        ax.set(title=f"{title}: {_CHANNELS} channels", xlabel="Penalty λ", ylabel="Active antennas")
        tables.append(table)
    caption = (
        f"The antennas left active by {_SCA_STEPS} SCA steps at each λ, with subproblems solved "
        f"to 1e-5: one line for each of {_CHANNELS} channels. "
        "The gain is quadratic in w and the "
        "penalty linear, so the count stays near N and then falls to 0. Algorithm 6 seeks a λ on "
        "that cliff, and seldom finds one."
    )
    return Drawing(entry, [caption], figure, pd.concat(tables))
