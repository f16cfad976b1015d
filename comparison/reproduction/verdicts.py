"""The verdict on each claim under each reading, and over all the readings."""

from collections.abc import Iterable, Mapping

import pandas as pd

from comparison.reproduction.catalogue import SETTINGS
from comparison.reproduction.claims import CLAIMS, ONE_STEP, Rows
from comparison.reproduction.conditions import FAILS, HOLDS, UNDECIDED
from comparison.reproduction.readings import READINGS, Reading

IN_PART, DEPENDS = "holds in part", "depends on the reading"


def verdict_of(parts: Iterable[str]) -> str:
    """A claim's verdict under one reading, from those of its parts."""
    verdicts = set(parts)
    if FAILS in verdicts:
        return IN_PART if HOLDS in verdicts else FAILS
    return HOLDS if verdicts == {HOLDS} else UNDECIDED


def verdict_over_readings(conditions: pd.DataFrame) -> str:
    """From one claim's rows of `judge_claims`.

    The readings disagree if a part holds under one and does not hold under another. Short of that,
    a claim holds in part if one part holds and another does not. Any other verdict needs every
    reading that was run in full to reach it.
    """
    parts = [set(verdicts) for _, verdicts in conditions.groupby("quantity")["condition"]]
    if any({HOLDS, FAILS} <= verdicts for verdicts in parts):
        return DEPENDS
    if {HOLDS, FAILS} <= set(conditions["condition"]):
        return IN_PART
    readings = {
        verdict_of(verdicts)
        for _, verdicts in conditions.groupby("reading")["condition"]
        if len(verdicts) == len(parts)
    }
    if len(readings) > 1:
        return DEPENDS
    return readings.pop() if readings else UNDECIDED


def _rows_of(reading: Reading, studies: Mapping[str, pd.DataFrame]) -> Rows:
    """The studies of one setting share their channels, so their rows can be paired."""
    roles = {reading.mirror_prox: "MP", reading.admm: "ADMM", "sdr": "SDR", "sdr-fast": "SDR"}
    if reading.admm_one_step:
        roles[reading.admm_one_step] = ONE_STEP
    settings = {}
    for setting in SETTINGS:
        rows = pd.concat([rows for name, rows in studies.items() if setting in name.split("_")])
        rows = rows[rows["method"].isin(roles)]
        settings[setting] = rows.assign(method=rows["method"].map(roles))
    return settings


def judge_claims(studies: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """One row for each claim, reading and part, from the tables of VERDICT_STUDIES.

    A part that a reading is too slow for has no row, and counts as undecided under that reading.
    """
    rows = {name: _rows_of(reading, studies) for name, reading in READINGS.items()}
    records = []
    for number, (claim, conditions_of) in enumerate(CLAIMS.items(), start=1):
        for reading in READINGS:
            conditions = conditions_of(rows[reading])
            verdict = verdict_of(condition.verdict for condition in conditions)
            records += [
                {
                    "number": number,
                    "claim": claim,
                    "reading": reading,
                    "verdict": verdict,
                    "part": part,
                    "quantity": condition.quantity,
                    **condition.estimate.columns("value"),
                    "trials": condition.trials,
                    "needs_above": condition.low,
                    "needs_below": condition.high,
                    "condition": condition.verdict,
                    "note": condition.note,
                }
                for part, condition in enumerate(conditions, start=1)
                if condition.trials
            ]
    return pd.DataFrame(records)
