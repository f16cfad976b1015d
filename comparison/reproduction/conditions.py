"""One part of a claim, as a condition on paired trials.

Cases of one trial can share a channel, so they are averaged within the trial first, and every
interval is over trials.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from comparison.reporting import Estimate, mean_interval

FEWEST_TRIALS = 20
HOLDS, FAILS, UNDECIDED = "holds", "does not hold", "undecided"

# Two methods are equal if the whole interval of their gap, or their ratio, lies within these.
_EQUAL_DB = (-0.1, 0.1)
EQUAL_RATIO = (1 / 1.05, 1.05)
_QUANTITIES = {"min_snr_db": "SNR", "cpu_seconds": "time", "bisection_steps": "steps"}


@dataclass(frozen=True)
class Condition:
    """The claim needs `estimate` to lie between `low` and `high`.

    One that needs a method to lead does not hold if the whole interval lies within `equal`. Where a
    limit of ours biases the estimate, `can_confirm` or `can_refute` is false.
    """

    quantity: str
    estimate: Estimate
    trials: int
    low: float = -math.inf
    high: float = math.inf
    equal: tuple[float, float] = (0.0, 0.0)
    can_confirm: bool = True
    can_refute: bool = True
    note: str = ""

    @property
    def verdict(self) -> str:
        _, least, most = self.estimate
        if self.trials < FEWEST_TRIALS:
            return UNDECIDED
        needs_a_lead = self.equal[0] < self.low < self.equal[1]
        are_equal = self.equal[0] < least and most < self.equal[1]
        if most <= self.low or least >= self.high or (needs_a_lead and are_equal):
            return FAILS if self.can_refute else UNDECIDED
        if self.low < least and most < self.high and self.can_confirm:
            return HOLDS
        return UNDECIDED


def differences(rows: pd.DataFrame, column: str, first: str, second: str) -> pd.Series:
    """For each trial in which both ran ok throughout: first − second, in dB or in logarithms.

    The mean is over the cases that both methods ran.
    """
    rows = rows[rows["method"].isin((first, second))]
    rows = rows[rows.groupby(["antennas", "rf_chains"])["method"].transform("nunique") == 2]
    if rows.empty:
        return pd.Series(dtype=float)
    values = rows[column].astype(float).where(rows["status"] == "ok")
    table = rows.assign(value=values if column == "min_snr_db" else np.log(values)).pivot(
        index="trial", columns=["method", "antennas", "rf_chains"], values="value"
    )
    return (table[first] - table[second]).dropna().mean(axis=1)


def compare(
    rows: pd.DataFrame,
    where: str,
    column: str,
    first: str,
    second: str,
    *,
    low: float = -math.inf,
    high: float = math.inf,
) -> Condition:
    """The paired gap in SNR, or the geometric mean ratio of times or steps."""
    paired = differences(rows, column, first, second)
    if column == "min_snr_db":
        quantity = f"SNR, {first} − {second} (dB), {where}"
        return Condition(quantity, mean_interval(paired), len(paired), low, high, _EQUAL_DB)
    quantity = f"{_QUANTITIES[column]}, {first} / {second}, {where}"
    estimate = mean_interval(paired).mapped(math.exp)
    return Condition(quantity, estimate, len(paired), low, high, EQUAL_RATIO)
