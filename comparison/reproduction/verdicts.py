"""The verdict on each claim, for the printed and the tuned solvers, as a table and as text."""

import math
from typing import Any

import pandas as pd

from comparison.reproduction.catalogue import HEAD_START, SETTINGS
from comparison.reproduction.claims import CLAIMS, LARGE_SDR, Rows, verdict_of

_SDR = {"sdr": "SDR", "sdr-fast": "SDR"}
_ROLES = {
    "printed": {"sca-paper-mirror-prox": "MP", "sca-paper-admm": "ADMM", **_SDR},
    "tuned": {"sca-mirror-prox": "MP", "sca-admm": "ADMM", **_SDR},
}


def _rows_of(solvers: str, studies: Rows) -> Rows:
    """Each comparison stays within one study, whose methods took turns on the machine."""
    end = "_slow" if solvers == "printed" else ""
    rows = {name: studies[name + end] for name in SETTINGS} | {LARGE_SDR: studies["massive_slow"]}
    if solvers == "printed":
        rows[HEAD_START] = studies[HEAD_START]
    return {name: each.replace({"method": _ROLES[solvers]}) for name, each in rows.items()}


def judge_claims(studies: Rows) -> pd.DataFrame:
    """One row for each claim, kind of solver and condition, from the rows of VERDICT_STUDIES."""
    records = []
    for number, (claim, conditions_of) in enumerate(CLAIMS.items(), start=1):
        for solvers in _ROLES:
            conditions = conditions_of(_rows_of(solvers, studies))
            records += [
                {
                    "number": number,
                    "claim": claim,
                    "solvers": solvers,
                    "verdict": verdict_of(conditions),
                }
                | {
                    "quantity": each.quantity,
                    **each.estimate.columns("value"),
                    "trials": each.trials,
                }
                | {"needs_above": each.low, "needs_below": each.high, "condition": each.verdict}
                for each in conditions
            ]
    return pd.DataFrame(records)


def verdicts_markdown(table: pd.DataFrame) -> str:
    lines = [
        "| claim | printed solvers and bisection | tuned solvers and `Rescaled` |",
        "|---|---|---|",
    ]
    details = [
        "| claim | solvers | quantity | ours (95 % interval) | trials | needs | |",
        "|---" * 7 + "|",
    ]
    for (number, claim), rows in table.groupby(["number", "claim"]):
        verdicts = rows.groupby("solvers")["verdict"].first()
        lines.append(f"| {number}. {claim} | {verdicts['printed']} | {verdicts['tuned']} |")
        details += [
            f"| {number} | {row.solvers} | {row.quantity} | {_figure(row)} | {row.trials} "
            f"| {_needs(row)} | {row.condition} |"
            for row in rows.itertuples()
        ]
    return "\n".join([*lines, "", *details]) + "\n"


def _figure(row: Any) -> str:
    if not row.trials:
        return "not run"
    written = "{:z.2f}".format if "dB" in row.quantity else "{:.3g}".format
    if math.isnan(row.value_low):
        return f"{written(row.value)} (no interval)"
    return f"{written(row.value)} ({written(row.value_low)} to {written(row.value_high)})"


def _needs(row: Any) -> str:
    if math.isinf(row.needs_below):
        return f"above {row.needs_above:.3g}"
    if math.isinf(row.needs_above):
        return f"below {row.needs_below:.2g}"
    return f"{row.needs_above:g} to {row.needs_below:g}"
