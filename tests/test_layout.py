import ast
import importlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize(
    ("package", "allowed"),
    [
        ("fastsolvers", {"numpy", "scipy", "numba", "llvmlite"}),
        ("baselines", {"numpy", "scipy", "cvxpy", "fastsolvers"}),
    ],
)
def test_imports_run_one_way(package, allowed):
    imported = set()
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module.partition(".")[0])
    assert {package} <= imported - sys.stdlib_module_names <= allowed | {package}


@pytest.mark.parametrize("module", ["fastsolvers", "comparison", "comparison.commands.app"])
def test_importing_loads_neither_cvxpy_nor_a_plotting_library(module):
    program = f"import sys, {module}; print(*{{'cvxpy', 'matplotlib'}} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == ""


@pytest.mark.parametrize(
    ("package", "names"),
    [
        (
            "fastsolvers",
            "SCA Bisection ConsensusADMM Continuation Direct Method MirrorProx PaperADMM "
            "PaperMirrorProx PerAntennaPower PrimalDual Problem Solution SolverFailure Stage "
            "Subproblem SubproblemResult Subsolver SumPower linearize solve watch_progress",
        ),
        ("baselines", "SDR Conic Exhaustive SDRThenSCA sdr_bound"),
        (
            "comparison",
            "ChannelWarning Channels Study draw_channel load_channels load_run load_solution "
            "load_study plot_solution run_study save_solution write_report",
        ),
    ],
)
def test_the_public_names_are_the_promised_ones(package, names):
    module = importlib.import_module(package)
    assert set(module.__all__) == set(names.split())
    assert all(callable(getattr(module, name)) for name in module.__all__)


def test_baselines_take_their_helpers_from_one_home():
    sources = "".join(path.read_text("utf-8") for path in (ROOT / "baselines").rglob("*.py"))
    assert set(re.findall(r"from (fastsolvers\S*) import", sources)) == {
        "fastsolvers",
        "fastsolvers.core",
    }


def test_the_problems_types_load_without_numba():
    program = "import sys, fastsolvers; fastsolvers.Problem; print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "False"
