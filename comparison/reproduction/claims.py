"""The paper's claims, as conditions on paired trials.

Cases of one trial can share a channel, so they are averaged within the trial first, and every
interval is over trials.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from comparison.reporting import Estimate, mean_interval
from comparison.reproduction.catalogue import HEAD_START

FEWEST_TRIALS = 10
LARGE_SDR = "massive with SDR"

# How the paper's words are read: a stated factor, "far fewer", and "about the same".
_SHARE_OF_A_FACTOR, _FAR_FEWER, _SAME_DB = 2 / 3, 2 / 3, 0.5
# Two methods are equal if the whole interval of their gap, or their ratio, lies within these.
_EQUAL_DB, _EQUAL_RATIO = (-0.1, 0.1), (1 / 1.05, 1.05)
_UNITS = {"min_snr_db": "SNR", "cpu_seconds": "time", "bisection_steps": "steps"}

Rows = Mapping[str, pd.DataFrame]  # by setting, with the methods called MP, ADMM and SDR


@dataclass(frozen=True)
class Condition:
    """The claim needs `estimate` to lie between `low` and `high`. A censored one says nothing.

    One that `flatters` the claim can only refute it. One that needs a method to lead does not hold
    if the whole interval lies within `equal`.
    """

    quantity: str
    estimate: Estimate
    trials: int
    low: float = -math.inf
    high: float = math.inf
    censored: bool = False
    flatters: bool = False
    equal: tuple[float, float] = (0.0, 0.0)

    @property
    def verdict(self) -> str:
        _, least, most = self.estimate
        if self.censored or self.trials < FEWEST_TRIALS:
            return "undecided"
        needs_a_lead = self.equal[0] < self.low < self.equal[1]
        are_equal = self.equal[0] < least and most < self.equal[1]
        if most <= self.low or least >= self.high or (needs_a_lead and are_equal):
            return "does not hold"
        if self.low < least and most < self.high and not self.flatters:
            return "holds"
        return "undecided"


def verdict_of(conditions: list[Condition]) -> str:
    verdicts = {condition.verdict for condition in conditions}
    return next(each for each in ("does not hold", "undecided", "holds") if each in verdicts)


def _differences(rows: pd.DataFrame, column: str, first: str, second: str) -> pd.Series:
    """For each trial in which both ran ok throughout: first − second, in dB or in logarithms."""
    rows = rows[rows["method"].isin((first, second))]
    if rows["method"].nunique() < 2:
        return pd.Series(dtype=float)
    values = rows[column].astype(float).where(rows["status"] == "ok")
    table = rows.assign(value=values if column == "min_snr_db" else np.log(values)).pivot(
        index="trial", columns=["method", "antennas", "rf_chains"], values="value"
    )
    return (table[first] - table[second]).dropna().mean(axis=1)


def _compare(
    rows: pd.DataFrame,
    where: str,
    column: str,
    first: str,
    second: str,
    low: float = -math.inf,
    high: float = math.inf,
) -> Condition:
    differences = _differences(rows, column, first, second)
    estimate, name = mean_interval(differences), f"{_UNITS[column]}, {first} − {second} (dB)"
    if column != "min_snr_db":
        estimate, name = estimate.mapped(math.exp), f"{_UNITS[column]}, {first} / {second}"
    equal = _EQUAL_DB if column == "min_snr_db" else _EQUAL_RATIO
    return Condition(f"{name}, {where}", estimate, len(differences), low, high, equal=equal)


def _faster_than_sdr(rows: Rows) -> list[Condition]:
    each_k = [
        _compare(
            cell, f"at its best K, {k}", "cpu_seconds", "SDR", "MP", low=30 * _SHARE_OF_A_FACTOR
        )
        for k, cell in rows["traditional"].groupby("rf_chains")
    ]
    return [max(each_k, key=lambda condition: np.nan_to_num(condition.estimate.mean))]


def _twice_as_fast(rows: Rows) -> list[Condition]:
    needed = 2 * _SHARE_OF_A_FACTOR
    return [_compare(rows["traditional"], "all K", "cpu_seconds", "ADMM", "MP", low=needed)]


def _ranking(rows: Rows) -> list[Condition]:
    few, many = (rows["traditional"].query(f"rf_chains {side} 5") for side in ("<", ">="))
    return [
        _compare(few, "K < 5", "min_snr_db", "SDR", "MP", low=0),
        _compare(few, "K < 5", "min_snr_db", "MP", "ADMM", low=0),
        _compare(many, "K ≥ 5", "min_snr_db", "ADMM", "MP", low=0),
        _compare(many, "K ≥ 5", "min_snr_db", "MP", "SDR", low=0),
    ]


def _massive_settings(rows: Rows) -> dict[str, pd.DataFrame]:
    return {
        "N=200, K < N": rows["massive"].query("rf_chains < antennas"),
        "K=N/10": rows["scaling"],
    }


def _fewer_steps(rows: Rows) -> list[Condition]:
    """Where both searches mostly reach the cap, their ratio is that of the cap to itself."""
    conditions = []
    for where, cell in _massive_settings(rows).items():
        admm, mp = (cell.loc[cell["method"] == m, "met_k"].eq(True).mean() for m in ("ADMM", "MP"))
        if pd.notna(admm + mp):
            where += f"; met K in {100 * admm:.0f} % and {100 * mp:.0f} %"
            is_capped = max(admm, mp) < 0.5
        else:
            is_capped = False
        ratio = _compare(cell, where, "bisection_steps", "ADMM", "MP", high=_FAR_FEWER)
        conditions.append(replace(ratio, censored=is_capped))
    return conditions


def _same_snr(rows: Rows) -> list[Condition]:
    return [
        _compare(cell, where, "min_snr_db", "ADMM", "MP", low=-_SAME_DB, high=_SAME_DB)
        for where, cell in _massive_settings(rows).items()
    ]


def _with_head_start(rows: Rows) -> list[Condition]:
    """ADMM stopped after one bisection step. If it is the slower even so, it is the slower."""
    if HEAD_START not in rows:
        return []
    cell = rows[HEAD_START]
    where = f"K={cell['rf_chains'].max()}, ADMM stopped after one step"
    return [replace(_compare(cell, where, "cpu_seconds", "MP", "ADMM", low=1), flatters=True)]


def _cheaper_in_turn(rows: Rows) -> list[Condition]:
    few, many = (rows["massive"].query(f"rf_chains {side} 100") for side in ("<=", ">"))
    return [
        *_with_head_start(rows),
        _compare(few, "K ≤ 100", "cpu_seconds", "MP", "ADMM", low=1),
        _compare(many, "K > 100", "cpu_seconds", "ADMM", "MP", low=1),
    ]


def _growing_lead(rows: Rows) -> list[Condition]:
    small, large = (rows["scaling"].query(f"antennas == {n}") for n in (100, 300))
    before, after = (_differences(cell, "cpu_seconds", "MP", "ADMM") for cell in (small, large))
    growth = (after - before).dropna()
    estimate = mean_interval(growth).mapped(math.exp)
    return [
        _compare(large, "N=300", "cpu_seconds", "MP", "ADMM", low=1),
        Condition(
            "that ratio over the one at N=100", estimate, len(growth), low=1, equal=_EQUAL_RATIO
        ),
    ]


def _both_beat_sdr(rows: Rows) -> list[Condition]:
    return [
        _compare(rows[setting], where, "min_snr_db", name, "SDR", low=0)
        for setting, where in (("traditional", "N=10"), (LARGE_SDR, "N=200"))
        for name in ("MP", "ADMM")
    ]


CLAIMS: dict[str, Callable[[Rows], list[Condition]]] = {
    "At N=10, mirror-prox SCA is up to 30 times faster than SDR": _faster_than_sdr,
    "There it is twice as fast as ADMM SCA": _twice_as_fast,
    "SDR is slightly better at low K, ADMM is best from K=5, and mirror-prox is always second": (
        _ranking
    ),
    "ADMM needs far fewer bisection steps, at N=200 and from N=100 to 300": _fewer_steps,
    "ADMM is cheaper up to K=100, and mirror-prox beyond": _cheaper_in_turn,
    "Both reach about the same SNR": _same_snr,
    "ADMM's lead in time grows with N": _growing_lead,
    "Both beat SDR in SNR": _both_beat_sdr,
}
