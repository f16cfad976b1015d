"""The verdicts as Markdown: a summary, and each part under each reading."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from comparison.reproduction.conditions import FAILS, HOLDS, UNDECIDED
from comparison.reproduction.readings import READINGS, TUNED
from comparison.reproduction.verdicts import verdict_over_readings

_WORDS = {HOLDS: "**yes**", FAILS: "no", UNDECIDED: "open"}
_TOO_SLOW = "–"


def verdicts_markdown(table: pd.DataFrame) -> str:
    """Write the table of `judge_claims` as Markdown."""
    return f"{summary_markdown(table)}\n{parts_markdown(table)}"


def summary_markdown(table: pd.DataFrame) -> str:
    lines = []
    for (number, claim), rows in table.groupby(["number", "claim"]):
        is_tuned = rows["reading"] == TUNED
        printed, tuned = map(verdict_over_readings, (rows[~is_tuned], rows[is_tuned]))
        lines.append([f"{number}. {claim}", printed, tuned])
    return _markdown(["claim", "printed solvers", TUNED], lines)


def parts_markdown(table: pd.DataFrame) -> str:
    lines = []
    for _, rows in table.groupby(["number", "part"]):
        cells = {row.reading: _cell(row) for row in rows.itertuples()}
        first = rows.iloc[0]
        lines.append(
            [str(first["number"]), first["quantity"], _needs(first)]
            + [cells.get(reading, _TOO_SLOW) for reading in READINGS]
        )
    return _markdown(["claim", "part", "needs", *READINGS], lines)


def _markdown(header: Sequence[str], lines: Iterable[Sequence[str]]) -> str:
    rule = ["---"] * len(header)
    return "".join(f"| {' | '.join(cells)} |\n" for cells in (header, rule, *lines))


def _cell(row: Any) -> str:
    value = f"{row.value:z.2f}" if "(dB)" in row.quantity else f"{row.value:.3g}"
    return f"{_WORDS[row.condition]} {value}"


def _needs(row: Any) -> str:
    if math.isinf(row.needs_below):
        return f"above {row.needs_above:.3g}"
    if math.isinf(row.needs_above):
        return f"below {row.needs_below:.2g}"
    return f"{row.needs_above:g} to {row.needs_below:g}"
