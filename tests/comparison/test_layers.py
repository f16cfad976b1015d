"""Inside `comparison`, a part imports only from the parts below it."""

import ast
import subprocess
import sys
from pathlib import Path

PACKAGE = Path(__file__).parents[2] / "comparison"
# From the bottom up. The parts of one layer do not import each other.
LAYERS = [
    ["atomic", "errors", "processes"],
    ["stored", "channels"],
    ["posing"],
    ["methods", "solutions"],
    ["bounding"],
    ["sweep.study"],
    ["sweep.folder"],
    ["sweep.running"],
    ["sweep"],
    ["compiling", "exchange", "reporting", "validation"],
    ["reproduction"],
    ["benchmarks"],
    ["regression"],
    ["commands"],
]
HEIGHTS = {part: height for height, layer in enumerate(LAYERS) for part in layer}
ENTRY_POINTS = {"__init__.py", "__main__.py", "sweep/benchmark.py"}


def part_of(names):
    return ".".join(names[:2]) if ".".join(names[:2]) in HEIGHTS else names[0]


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{path} has a relative import"
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for package, *names in ((prefix + alias.name).split(".") for alias in node.names):
                if package == "comparison":
                    yield part_of(names)


def test_no_import_climbs_back():
    imports = set()
    for path in PACKAGE.rglob("*.py"):
        relative = path.relative_to(PACKAGE)
        if relative.as_posix() not in ENTRY_POINTS:
            own = part_of(relative.with_suffix("").parts)
            imports |= {(own, other) for other in imported_parts(path) if other != own}
    assert {part for pair in imports for part in pair} == set(HEIGHTS)
    assert [(own, other) for own, other in imports if HEIGHTS[other] >= HEIGHTS[own]] == []


def test_the_released_benchmark_entry_point_keeps_its_flags():
    line = [sys.executable, "-m", "comparison.sweep.benchmark", "--help"]
    page = subprocess.check_output(line, text=True)
    assert all(flag in page for flag in ("--rows", "--seconds", "--repeats"))
