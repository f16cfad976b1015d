"""The cache, on a copy of the package to which a small kernel is added."""

import os
import shutil
import subprocess
import sys
from collections import namedtuple
from pathlib import Path

import numba
import numpy as np
import pytest

import fastsolvers
from fastsolvers.kernels import lanes
from fastsolvers.kernels.compiled import inlined, kernel, routine
from fastsolvers.kernels.fingerprint import fingerprint

FILES = {
    "toy_constants.py": "FACTOR = 2.0",
    "toy_routines.py": """
from fastsolvers import toy_constants
from fastsolvers.kernels.compiled import inlined
@inlined
def scaled(x):
    return toy_constants.FACTOR * x
""",
    "toy_kernel.py": """
from fastsolvers.kernels.compiled import kernel
from fastsolvers.toy_routines import scaled
@kernel
def toy(x):
    return scaled(x)
""",
}
PROGRAM = """
from fastsolvers.toy_kernel import toy
print(toy(32.0), "cached" if toy.stats.cache_hits else "compiled")
"""


@pytest.fixture
def start(tmp_path):
    package = Path(fastsolvers.__file__).parent
    shutil.copytree(package, tmp_path / "fastsolvers", ignore=shutil.ignore_patterns("__pycache__"))
    for name, source in FILES.items():
        (tmp_path / "fastsolvers" / name).write_text(source)
    usual = os.environ | {"XDG_CACHE_HOME": str(tmp_path / "cache"), "NUMBA_CACHE_DIR": ""}

    def start(program=PROGRAM, folder=tmp_path, **variables):
        command = [sys.executable, "-c", program]
        env = usual | variables
        return subprocess.Popen(command, cwd=folder, env=env, stdout=subprocess.PIPE, text=True)

    return start


def said(process):
    return process.communicate(timeout=300)[0].split()


def test_two_processes_compile_once_and_a_constant_two_files_away_renews_the_cache(start, tmp_path):
    both = sorted(said(process) for process in [start(), start()])
    assert both == [["64.0", "cached"], ["64.0", "compiled"]]
    (tmp_path / "fastsolvers/toy_constants.py").write_text("FACTOR = 2.25")
    assert said(start()) == ["72.0", "compiled"]


def test_a_moved_and_commented_copy_loads_the_kernel_but_not_for_another_processor(start, tmp_path):
    shared = {"NUMBA_CACHE_DIR": str(tmp_path / "shared")}
    assert said(start(**shared)) == ["64.0", "compiled"]
    moved = tmp_path / "elsewhere"
    shutil.move(tmp_path / "fastsolvers", moved / "fastsolvers")
    commented = FILES["toy_kernel.py"].replace("(x):", '(x):\n    """Twice x."""\n    # why')
    (moved / "fastsolvers/toy_kernel.py").write_text(commented)
    lean = PROGRAM + "import sys; print('scipy.linalg' in sys.modules)"
    assert said(start(lean, folder=moved, **shared)) == ["64.0", "cached", "False"]
    assert said(start(folder=moved, NUMBA_CPU_NAME="generic", **shared)) == ["64.0", "compiled"]
    assert len(list((tmp_path / "shared").iterdir())) == 2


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
    (entry,) = tmp_path.glob("fastsolvers/__pycache__/kernels-*/*")
    entry.write_bytes(entry.read_bytes().replace(b"ELF", b"ELK") + b"!")
    assert [said(start())[1] for _ in range(2)] == ["compiled", "cached"]


def test_a_numba_without_our_private_names_costs_only_speed(start):
    older = """
from numba.core import codegen, compiler, cpu
del codegen.CPUCodegen.magic_tuple, compiler.CompileResult._reduce
del cpu.CPUTargetOptions.__mro__[1].no_cfunc_wrapper, cpu.CPUTargetOptions.__mro__[1].forceinline
import sys; sys.modules["fastsolvers.kernels.pipelines"] = None  # as when its imports fail
"""
    assert said(start(older + PROGRAM)) == ["64.0", "compiled"]


def test_the_digest_covers_fields_closures_defaults_arrays_and_instructions(monkeypatch):
    def made_with(value):
        return kernel(lambda x: x * value)

    def with_default(value):
        return routine(lambda x=value: x)

    def pair(fields):
        return numba.typeof(namedtuple("Pair", fields)(1.0, 2.0))

    def variants():
        table = np.zeros(2000)
        values = [1, 1.0, 1 + 1e-15, table, np.where(np.arange(2000) == 1000, 1.0, table)]
        functions = [make(value) for make in (made_with, with_default) for value in values]
        return [fingerprint(each) for each in [*functions, pair("a b"), pair("b a")]]

    assert len(set(variants())) == 12
    assert variants() == variants()
    assert made_with(1).py_func.__qualname__ != made_with(2).py_func.__qualname__

    loads = routine(lambda array: lanes.load(array, 0))
    before = fingerprint(loads)
    monkeypatch.setattr("fastsolvers.kernels.fingerprint._source_digest", lambda module: "edited")
    assert fingerprint(loads) != before


def test_a_kernel_runs_its_own_copy_of_a_routine_so_a_fresh_one_rounds_as_a_cached_one(
    monkeypatch, tmp_path
):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))

    @routine
    def factorial(n):  # recursive, so that it cannot be inlined
        return 1.0 if n < 2 else np.sqrt(factorial(n - 1) ** 2) * n

    outer = kernel(lambda n: factorial(n))
    assert outer(5) == 120
    (code,) = outer.inspect_llvm().values()
    definitions = [line for line in code.splitlines() if line.startswith("define")]
    assert [line for line in definitions if "internal" in line and "factorial" in line]
    assert not [line for line in definitions if "linkonce" in line]
    for compiled in factorial.dispatcher.overloads.values():
        assert not list(compiled.library.get_defined_functions())


@pytest.mark.parametrize("decorator", [routine, inlined])
def test_python_can_call_a_routine(decorator):
    assert decorator(lambda x: x + 1)(2) == 3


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
