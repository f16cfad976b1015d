import ast
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from comparison.commands.app import COMMANDS, app, load_command

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize(
    ("package", "allowed"),
    [
        ("fastsolvers", {"numpy", "scipy", "numba", "llvmlite"}),
        ("baselines", {"numpy", "scipy", "cvxpy", "scs", "fastsolvers"}),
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


def test_baselines_take_their_helpers_from_one_home():
    sources = "".join(path.read_text("utf-8") for path in (ROOT / "baselines").rglob("*.py"))
    assert set(re.findall(r"from (fastsolvers\S*) import", sources)) == {
        "fastsolvers",
        "fastsolvers.core",
        "fastsolvers.relaxation",
    }


@pytest.mark.parametrize(
    "arguments",
    [["--help"], ["--version"], ["inspect", "H.csv"], *([name, "--help"] for name in COMMANDS)],
    ids=" ".join,
)
def test_help_and_inspect_load_no_numba(arguments, tmp_path):
    (tmp_path / "H.csv").write_text("1+2j,3-1j\n2+1j,4+0j\n")
    program = (
        "import atexit, sys; from comparison.commands.app import main; "
        "atexit.register(lambda: print({'numba', 'cvxpy'} & set(sys.modules))); main()"
    )
    output = subprocess.check_output([sys.executable, "-c", program, *arguments], cwd=tmp_path)
    assert output.split()[-1] == b"set()"


@pytest.mark.parametrize("name", ["solve", "compare"])
def test_long_help_pages_are_grouped_and_end_with_two_examples(name):
    page = CliRunner().invoke(app, [name, "--help"]).stdout
    assert {"Problem", "Channel file", "Method", "Output"} <= set(re.findall(r"(?m)^(.+):$", page))
    assert re.findall(r"--\w+", page.partition("\nOptions:")[2].partition("Examples")[0]) == [
        "--help"
    ]
    assert [line.split()[:2] for line in page.splitlines()[-2:]] == [["beamselect", name]] * 2


@pytest.mark.parametrize("name", COMMANDS)
def test_the_examples_of_a_help_page_parse(name):
    command = load_command(name)
    for example in re.findall(r"  beamselect (.*)", command.epilog or ""):
        called, *arguments = shlex.split(example)
        assert command.make_context(called, arguments).command.name == called


def test_a_plain_solve_loads_no_library_that_it_does_not_use(tmp_path):
    (tmp_path / "H.csv").write_text("1+2j,3-1j,1j\n2+1j,4+0j,2\n")
    unused = {"cvxpy", "matplotlib", "pandas", "h5py", "scipy.linalg", "rich.progress"}
    program = (
        "import atexit, sys; from comparison.commands.app import main; "
        f"atexit.register(lambda: print({unused} & set(sys.modules))); main()"
    )
    command = [sys.executable, "-c", program, "solve", "H.csv", "-k", "2", "--sum-power", "1"]
    subprocess.check_output(command, cwd=tmp_path)  # which may have to compile
    assert subprocess.check_output(command, cwd=tmp_path).split()[-1] == b"set()"


def test_the_problems_types_load_without_numba():
    program = "import sys, fastsolvers; fastsolvers.Problem; print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "False"
