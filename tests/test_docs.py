"""The manual's examples run, its commands parse, and its links lead somewhere."""

import re
import runpy
import shlex
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from typer.testing import CliRunner

from comparison import draw_channel, load_study
from comparison.commands.app import app, load_command
from comparison.sweep import Run
from fastsolvers import Solution

ROOT = Path(__file__).parents[1]
TUTORIAL = ROOT / "docs/tutorial.md"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    text = page.read_text(encoding="utf-8")
    return re.findall(rf"(?<!no test runs it -->\n)```{language}\n(.*?)```", text, re.DOTALL)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    return [
        shlex.split(line, comments=True)[1:] for line in lines if line.startswith("beamselect ")
    ]


def with_(parts):
    pages = [page for page in PAGES if page != TUTORIAL and parts(page)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pytest.fixture(autouse=True)
def in_a_users_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    H = 1e-6 * draw_channel(16, 50 * 6, "rayleigh").T.reshape(16, 50, 6)
    scipy.io.savemat("campus.mat", {"H": H, "location": np.ones((3, 50))})
    for user in range(3):
        np.save(f"user{user}.npy", draw_channel(4, 8, "rayleigh", user))
    band = draw_channel(8 * 6, 4 * 2, "rayleigh").reshape(4, 2, 8, 6)
    np.save("band.npy", band)
    scipy.io.savemat("covariances.mat", {"R": np.einsum("mrif,mrjf->ijm", band.conj(), band)})
    scipy.io.savemat("stations.mat", {"H": draw_channel(5 * 3, 4, "rayleigh").reshape(4, 5, 3)})


@with_(lambda page: blocks(page, "python"))
@pytest.mark.usefixtures("without_plots")
def test_python_examples_run(page, capsys):
    for block in blocks(page, "python"):
        Path("example.py").write_text(block, encoding="utf-8")
        names = runpy.run_path("example.py", run_name="__main__")
        solutions = [value for value in names.values() if isinstance(value, Solution)]
        runs = [value for value in names.values() if isinstance(value, Run)]
        assert capsys.readouterr().out or solutions or runs
        assert all(solution.min_snr > 0 for solution in solutions)
        assert all(set(run.rows["status"]) == {"ok"} for run in runs)


@with_(commands)
def test_commands_parse_and_the_quick_ones_run(page):
    for name, *arguments in commands(page):
        load_command(name).make_context(name, list(arguments))
        if name in ("solve", "inspect"):
            result = CliRunner().invoke(app, [name, *arguments])
            assert result.exit_code == 0, result.output


def test_the_tutorial_prints_what_it_shows(capsys):
    exec("".join(blocks(TUTORIAL, "python")), {})
    printed = capsys.readouterr().out
    for shown in blocks(TUTORIAL, "text"):
        assert shown in printed
    assert Path("runs/tutorial/report/snr.png").is_file()
    outputs = []
    for words in commands(TUTORIAL):
        if words != ["compile"]:
            result = CliRunner().invoke(app, words)
            assert result.exit_code == 0, result.output
            outputs.append(result.stdout)
    proof, inspection, from_file = outputs
    assert "proven optimal" in proof
    assert "--axes users,antennas,0 is a guess" in inspection
    assert "8 users × 16 antennas" in from_file.splitlines()[0]


def test_the_table_of_what_each_method_serves_is_up_to_date():
    table = runpy.run_path(str(ROOT / "docs/feature_table.py"))["feature_table"]()
    page = (ROOT / "docs/methods.md").read_text(encoding="utf-8")
    assert f"\n\n{table}\n" in page, "run python docs/feature_table.py"


def test_a_benchmark_table_takes_the_columns_that_its_headings_name():
    with_results = runpy.run_path(str(ROOT / "docs/benchmark_tables.py"))["with_results"]
    page = "<!-- bench a -->\n\n| ms | N |\n|---|---|\n| 9 | 9 |\n\nText.\n"
    tables = [{"rows": [{"N": 1}]}, {"rows": [{"N": 2, "M": 3, "ms": 1.2345}]}]
    assert with_results(page, "a", tables) == page.replace("| 9 | 9 |", "| 1.23 | 2 |")
    assert with_results(page, "b", tables) == page
    with pytest.raises(ValueError, match="no table with the columns ms, N"):
        with_results(page, "a", tables[:1])


@pytest.mark.usefixtures("without_plots")
def test_the_example_solvers_do_what_their_page_says():
    page = ROOT / "docs/adding-a-solver.md"
    Path("mine.py").write_text(blocks(page, "python")[0], encoding="utf-8")
    compare, validate = (CliRunner().invoke(app, command) for command in commands(page))
    assert compare.exit_code == 0, compare.output
    assert Path("runs/mine/results.csv").read_text().count(",ok,") == 9
    assert validate.exit_code == 1
    assert "above the optimum" in validate.stdout
    assert "false certificate" not in validate.stdout


def test_the_example_study_loads():
    Path("study.toml").write_text(blocks(ROOT / "docs/comparing.md", "toml")[0], encoding="utf-8")
    assert [entry.trials for entry in load_study("study.toml").entries] == [100, 20]


@pytest.mark.parametrize("page", [*PAGES, ROOT / "figures/README.md"], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    for link in re.findall(r'(?:\]\(|src=")(?!https?:)([^)"]+)', text):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}
