"""What a notebook shows, in a real kernel that has not used pyplot."""

import nbformat
import pytest
from nbclient import NotebookClient

MINE = """
class Mine:
    def solve(self, problem, seed=0):
        return Solution.from_beamformer(problem, problem.nearest_feasible(problem.H[{user}].conj()))
"""
RUN = """
methods = [Direct("fast"), dict(name=Mine(), label="<b>mine</b>")]
run = run_study(Study(methods=methods, antennas=4, users=3, sum_power=1, trials={trials}), "run")
"""
CELLS = {
    "imports": "from comparison import *\nfrom fastsolvers import *",
    "solution": "problem = Problem(draw_channel(200, 50), SumPower(1), 25)\n"
    "(solution := solve(problem, Direct('fast')))",
    "plot": "plot_solution(problem, solution)",
    "saved": "from comparison.reporting import save_figure\n"
    "[path.stat().st_size > 0 for path in save_figure(_, 'figure')]",
    "run": MINE.format(user=0) + RUN.format(trials=1) + "run",
    "run again": MINE.format(user=0) + RUN.format(trials=2),
    "redefined": MINE.format(user=1) + RUN.format(trials=3),
    "report": "write_report(run)",
}


@pytest.mark.longest
def test_a_notebook_shows_short_text_and_pictures_and_tells_of_changed_code(tmp_path):
    notebook = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, CELLS.values())])
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = {name: cell.outputs for name, cell in zip(CELLS, notebook.cells, strict=True)}
    shown = {name: each[-1].get("data") for name, each in outputs.items() if each}

    assert "dB, 25 of 200 antennas [" in shown["solution"]["text/plain"]
    assert shown["solution"]["text/html"].count("<svg") == 2
    assert "image/png" in shown["plot"]
    assert shown["saved"]["text/plain"] == "[True, True]"
    for name in ("solution", "run", "report"):
        assert len(shown[name]["text/plain"]) < 400
    for name in ("run", "report"):
        assert shown[name]["text/html"].count("<img") >= 2
        assert "&lt;b&gt;mine" in shown[name]["text/html"]
        assert "<b>mine" not in shown[name]["text/html"]
    assert "has changed" not in str(outputs["run again"])
    assert "has changed" in str(outputs["redefined"])
