"""Rewrite the table of what each method serves in methods.md, from the methods' declarations."""

import re
from collections import defaultdict
from pathlib import Path

from comparison.methods import METHOD_NAMES, build_method
from fastsolvers import Feature
from fastsolvers.core import served_by

PAGE = Path(__file__).with_name("methods.md")
_TABLE = re.compile(r"(?m)^\| methods \| sum power .*\n(\|.*\n)*")


def feature_table() -> str:
    """One row for each set of methods that serve the same features."""
    alike = defaultdict(list)
    for name in METHOD_NAMES:
        alike[served_by(build_method(name))].append(f"`{name}`")
    rows = [["methods", *Feature], ["---", *[":-:"] * len(Feature)]]
    for serves in sorted(alike, key=len, reverse=True):
        marks = ["yes" if feature in serves else "–" for feature in Feature]
        rows.append([", ".join(alike[serves]), *marks])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


if __name__ == "__main__":
    PAGE.write_text(_TABLE.sub(feature_table(), PAGE.read_text("utf-8")), encoding="utf-8")
