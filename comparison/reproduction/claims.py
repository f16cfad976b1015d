"""The paper's eight claims, each as the conditions of its parts."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from comparison.reporting import mean_interval
from comparison.reproduction.conditions import EQUAL_RATIO, Condition, compare, differences

# By setting, with the methods called MP, ADMM, SDR and ONE_STEP.
Rows = Mapping[str, pd.DataFrame]
ONE_STEP = "ADMM, one step"

# How the paper's words are read: a stated factor, "far fewer", and "about the same".
_SHARE_OF_A_FACTOR = 2 / 3
_FAR_FEWER = 2 / 3
_SAME_DB = 0.5


def _searches(rows: pd.DataFrame) -> pd.DataFrame:
    """Keep the rows with K < N. At K = N both methods run only the same last solve."""
    return rows.query("rf_chains < antennas")


def _faster_than_sdr(rows: Rows) -> list[Condition]:
    needed = 30 * _SHARE_OF_A_FACTOR
    each_k = [
        replace(compare(cell, "best K", "cpu_seconds", "SDR", "MP", low=needed), note=f"K={k}")
        for k, cell in rows["n10"].groupby("rf_chains")
    ]
    return [max(each_k, key=lambda condition: np.nan_to_num(condition.estimate.mean))]


def _twice_as_fast(rows: Rows) -> list[Condition]:
    needed = 2 * _SHARE_OF_A_FACTOR
    return [compare(_searches(rows["n10"]), "K < N", "cpu_seconds", "ADMM", "MP", low=needed)]


def _ranking(rows: Rows) -> list[Condition]:
    few = rows["n10"].query("rf_chains < 5")
    many = rows["n10"].query("rf_chains >= 5")
    return [
        compare(few, "K < 5", "min_snr_db", "SDR", "MP", low=0),
        compare(few, "K < 5", "min_snr_db", "SDR", "ADMM", low=0),
        compare(many, "K ≥ 5", "min_snr_db", "MP", "SDR", low=0),
        compare(many, "K ≥ 5", "min_snr_db", "ADMM", "SDR", low=0),
        compare(few, "K < 5", "min_snr_db", "MP", "ADMM", low=0),
        compare(_searches(many), "5 ≤ K < N", "min_snr_db", "ADMM", "MP", low=0),
    ]


def _large_arrays(rows: Rows) -> dict[str, pd.DataFrame]:
    return {"N=200": _searches(rows["n200"]), "K=N/10": rows["scaling"]}


def _fewer_steps(rows: Rows) -> list[Condition]:
    """Compare the steps. A search that mostly reaches our cap has its steps undercounted."""
    conditions = []
    for where, cell in _large_arrays(rows).items():
        admm, mirror_prox = (
            cell.loc[cell["method"] == method, "met_k"].fillna(False).astype(float).mean()
            for method in ("ADMM", "MP")
        )
        conditions.append(
            replace(
                compare(cell, where, "bisection_steps", "ADMM", "MP", high=_FAR_FEWER),
                can_confirm=admm >= 0.5,
                can_refute=mirror_prox >= 0.5,
                note=f"met K: ADMM {admm:.0%}, MP {mirror_prox:.0%}",
            )
        )
    return conditions


def _cheaper_in_turn(rows: Rows) -> list[Condition]:
    few = rows["n200"].query("rf_chains <= 100")
    many = _searches(rows["n200"].query("rf_chains > 100"))
    first_part = compare(few, "K ≤ 100", "cpu_seconds", "MP", "ADMM", low=1)
    if not first_part.trials:  # if ADMM is the slower even with one step, it is the slower
        one_step = compare(few, "K ≤ 100", "cpu_seconds", "MP", ONE_STEP, low=1)
        note = "K=100, with ADMM stopped after one bisection step"
        first_part = replace(one_step, quantity=first_part.quantity, can_confirm=False, note=note)
    return [first_part, compare(many, "100 < K < N", "cpu_seconds", "ADMM", "MP", low=1)]


def _same_snr(rows: Rows) -> list[Condition]:
    return [
        compare(cell, where, "min_snr_db", "ADMM", "MP", low=-_SAME_DB, high=_SAME_DB)
        for where, cell in _large_arrays(rows).items()
    ]


def _growing_lead(rows: Rows) -> list[Condition]:
    small, large = (rows["scaling"].query(f"antennas == {n}") for n in (100, 300))
    before, after = (differences(cell, "cpu_seconds", "MP", "ADMM") for cell in (small, large))
    growth = (after - before).dropna()
    estimate = mean_interval(growth).mapped(math.exp)
    return [
        compare(large, "N=300", "cpu_seconds", "MP", "ADMM", low=1),
        Condition(
            "that ratio over the one at N=100", estimate, len(growth), low=1, equal=EQUAL_RATIO
        ),
    ]


def _both_beat_sdr(rows: Rows) -> list[Condition]:
    return [
        compare(rows[setting], where, "min_snr_db", name, "SDR", low=0)
        for setting, where in (("n10", "N=10"), ("n200", "N=200"))
        for name in ("MP", "ADMM")
    ]


CLAIMS: dict[str, Callable[[Rows], list[Condition]]] = {
    "At N=10, mirror-prox SCA is up to 30 times faster than SDR": _faster_than_sdr,
    "There it is twice as fast as ADMM SCA": _twice_as_fast,
    "SDR is best at low K, ADMM is best from K=5, and mirror-prox is always second": _ranking,
    "ADMM needs far fewer bisection steps, at N=200 and from N=100 to 300": _fewer_steps,
    "At N=200, ADMM is cheaper up to K=100, and mirror-prox beyond": _cheaper_in_turn,
    "On large arrays both reach about the same SNR": _same_snr,
    "ADMM is cheaper at K=N/10, and its lead grows with N": _growing_lead,
    "Both beat SDR in SNR": _both_beat_sdr,
}
