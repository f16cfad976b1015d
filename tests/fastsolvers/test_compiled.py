"""The cache, on a copy of the package and with its smallest kernel."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import fastsolvers

PROGRAM = """
import numpy as np
from fastsolvers.direct.ascent import antenna_pulls as kernel
out = np.empty((32, 2), "f4")
kernel(np.array([[2, 0], [0, 2]], "f4"), np.ones((32, 2), "f4"), out)
print(out.sum(), "cached" if kernel.stats.cache_hits else "compiled")
"""


@pytest.fixture
def start(tmp_path):
    package = Path(fastsolvers.__file__).parent
    shutil.copytree(package, tmp_path / "fastsolvers", ignore=shutil.ignore_patterns("__pycache__"))
    env = os.environ | {"XDG_CACHE_HOME": str(tmp_path / "cache"), "NUMBA_CACHE_DIR": ""}
    return lambda program=PROGRAM: subprocess.Popen(
        [sys.executable, "-c", program], cwd=tmp_path, env=env, stdout=subprocess.PIPE, text=True
    )


def said(process):
    return process.communicate(timeout=300)[0].split()


def test_two_processes_share_a_cold_cache_that_a_changed_routine_renews(start, tmp_path):
    assert [said(process)[0] for process in [start(), start()]] == ["64.0", "64.0"]
    assert said(start()) == ["64.0", "cached"]
    with (tmp_path / "fastsolvers/direct/products.py").open("a") as file:
        file.write("\n")
    assert said(start()) == ["64.0", "compiled"]


def test_a_read_only_install_caches_elsewhere_or_not_at_all(start, tmp_path):
    (tmp_path / "fastsolvers/__pycache__").touch()  # a file in the way stops even root
    assert [said(start())[1] for _ in range(2)] == ["compiled", "cached"]
    shutil.rmtree(tmp_path / "cache")
    (tmp_path / "cache").touch()
    assert said(start()) == ["64.0", "compiled"]


def test_a_failed_write_or_a_damaged_entry_only_costs_a_recompile(start, tmp_path):
    full_disk = "import os\ndef replace(*_): raise OSError(28, 'full')\nos.replace = replace\n"
    assert said(start(full_disk + PROGRAM)) == ["64.0", "compiled"]
    assert said(start()) == ["64.0", "compiled"]
    for index in tmp_path.rglob("*.nbi"):
        index.write_bytes(b"")
    assert [said(start())[1] for _ in range(2)] == ["compiled", "cached"]


def test_without_the_compiler_sca_runs_and_direct_says_why_it_cannot(start):
    program = """
import os; os.environ["NUMBA_DISABLE_JIT"] = "1"
from fastsolvers import *
problem = Problem([[3, 4j]], SumPower(1))
print(round(solve(problem, SCA(PrimalDual())).min_snr, 2))
try:
    solve(problem)
except ValueError as error:
    print(error)
"""
    snr, *message = said(start(program))
    assert snr == "25.0"
    assert "NUMBA_DISABLE_JIT," in message
