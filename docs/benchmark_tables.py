"""Measure the tables of benchmarks.md again: python docs/benchmark_tables.py [PART]...

A table follows a comment `<!-- bench PART -->`. Its headings choose columns of that part's results.
"""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from comparison.commands.bench import format_cell

PAGE = Path(__file__).with_name("benchmarks.md")
RELEASE = "0f0c03b"  # against which `bench batch` is measured
TABLE = re.compile(r"(<!-- bench (?P<part>\S+) -->\n\n(?P<headings>\|.*)\n\|.*\n)(?:\|.*\n)*")


def measured(part: str) -> list[dict[str, Any]]:
    """The part's tables, from a process of its own."""
    program = "from comparison.commands.app import main; main()"
    command = [sys.executable, "-c", program, "bench", part, "--json"]
    with TemporaryDirectory() as folder:
        if part == "batch":
            archive = Path(folder, "release.zip")
            subprocess.check_call(["git", "archive", "-o", archive, RELEASE], cwd=PAGE.parents[1])
            shutil.unpack_archive(archive, folder)
            command += ["--against", folder]
        return json.loads(subprocess.check_output(command))["tables"]


def with_results(page: str, part: str, tables: list[dict[str, Any]]) -> str:
    """The page with new rows in each table of that part."""

    def filled(found: re.Match[str]) -> str:
        if found["part"] != part:
            return found[0]
        headings = [heading.strip() for heading in found["headings"].strip("|").split("|")]
        for table in tables:
            if set(headings) <= set(table["rows"][0]):
                rows = (
                    [format_cell(each, row[each]) for each in headings] for row in table["rows"]
                )
                return found[1] + "".join(f"| {' | '.join(row)} |\n" for row in rows)
        raise ValueError(f"bench {part} has no table with the columns {', '.join(headings)}")

    return TABLE.sub(filled, page)


if __name__ == "__main__":
    on_the_page = [found["part"] for found in TABLE.finditer(PAGE.read_text("utf-8"))]
    for part in sys.argv[1:] or dict.fromkeys(on_the_page):
        tables = measured(part)
        PAGE.write_text(with_results(PAGE.read_text("utf-8"), part, tables), encoding="utf-8")
        print(*(f"{table['title']}: {table['method']}" for table in tables), sep="\n", flush=True)
