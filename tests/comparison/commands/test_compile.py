import json
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from comparison import compiling
from comparison.commands.app import app
from fastsolvers.kernels import cache
from fastsolvers.kernels.compiled import kernel

# In a process of its own, since other tests leave kernels loaded.
PROGRAM = """
import importlib, json, pkgutil
import fastsolvers
from comparison import draw_channel
from comparison.compiling import PARTS, compile_parts
from comparison.methods import build_method

def signatures():
    found = {}
    for module in pkgutil.walk_packages(fastsolvers.__path__, "fastsolvers."):
        for value in vars(importlib.import_module(module.name)).values():
            if hasattr(value, "signatures"):
                found[f"{value.__module__}.{value.__name__}"] = len(value.signatures)
    return found

list(compile_parts(list(PARTS), workers=1))
ahead = signatures()
problem = fastsolvers.Problem(draw_channel(150, 40), fastsolvers.PerAntennaPower(1), 10)
short = {"max_bisection_steps": 2, "max_sca_steps": 2}
methods = {"direct-fast": {}, "branch-and-bound": {"max_nodes": 100}}
methods |= {f"sca-{name}": short for name in ("admm", "mirror-prox", "primal-dual")}
for name, options in methods.items():
    fastsolvers.solve(problem, build_method(name, **options))
print(json.dumps([ahead, signatures()]))
"""


def compile_command(*arguments):
    return CliRunner().invoke(app, ["compile", *arguments])


def test_every_kernel_is_built_and_a_larger_problem_needs_no_other():
    ahead, later = json.loads(subprocess.check_output([sys.executable, "-c", PROGRAM]))
    assert len(ahead) > 5
    assert [name for name, count in ahead.items() if not count] == []
    assert later == ahead


def test_workers_share_the_parts_and_the_folder_is_named():
    result = compile_command("--only", "primal-dual, admm", "--workers", "2")
    assert result.exit_code == 0, result.output
    assert "2 of 2" in result.output
    assert str(cache.writable_folder()) in result.output


def test_a_kernel_that_cannot_be_stored_is_an_error(monkeypatch, tmp_path):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(cache, "_save", full_disk)
    monkeypatch.setitem(compiling.PARTS, "toy", kernel(lambda: 1))
    result = compile_command("--only", "toy")
    assert result.exit_code == 2
    assert "No space left" in result.output


@pytest.mark.parametrize(
    ("only", "message"), [("amdm", "unknown part 'amdm'"), ("admm", "set NUMBA_CACHE_DIR")]
)
def test_a_wrong_name_or_no_folder_is_refused(monkeypatch, only, message):
    monkeypatch.setattr(cache, "writable_folder", lambda: None)
    result = compile_command("--only", only)
    assert result.exit_code == 2
    assert message in result.output
