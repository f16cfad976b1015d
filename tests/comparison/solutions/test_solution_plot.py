import numpy as np
import pytest
from numpy.testing import assert_allclose

from comparison.solutions import plot_solution
from fastsolvers import PerAntennaPower, Problem, ProtectedReceivers, Solution, Stage, SumPower

PROBLEM = Problem([[10, 1, 0], [0, 1, 1]], SumPower(2.0), rf_chains=2)


def curves(figure):
    return {axes.get_label(): axes.lines[0].get_xydata() for axes in figure.axes if axes.lines}


def test_the_panels_show_the_solutions_own_numbers():
    history = (Stage(0.5, (1.0, 0.0), 3), Stage(0.0, (-0.1, -1.0), 2))
    solution = Solution.from_beamformer(PROBLEM, [1, 0, 1j], history=history)
    drawn = curves(plot_solution(PROBLEM, solution))
    assert_allclose(drawn["antennas"], [[0, 1], [2, 1]])
    assert_allclose(drawn["users"], [[0, 20], [1, 0]])
    assert_allclose(drawn["convergence"], [[0, -10], [1, 0]])
    assert_allclose(drawn["selection"], [[1, 3]])


def test_a_title_stays_text_and_a_silent_user_is_counted(tmp_path):
    solution = Solution.from_beamformer(PROBLEM, [1, 0, 0])
    figure = plot_solution(PROBLEM, solution, tmp_path / "a.svg", title=r"<b>$\nosuch_$")
    assert r"&lt;b&gt;$\nosuch_$" in (tmp_path / "a.svg").read_text()
    assert "1 with no signal" in figure.axes[1].get_title("left")


def test_a_solution_of_another_problem_is_refused():
    other = Problem(np.ones((2, 4)), SumPower(2.0))
    with pytest.raises(ValueError, match="sizes differ"):
        plot_solution(other, Solution.from_beamformer(PROBLEM, [1, 0, 1]))


def test_the_bars_give_the_share_of_each_limit_that_is_used():
    caps = [ProtectedReceivers([[1, 0, 0], [0, 1, 0]], [4.0, 0]), PerAntennaPower(1.25)]
    problem = PROBLEM.replace(caps=caps)
    figure = plot_solution(problem, Solution.from_beamformer(problem, [1, 0, 0.5]))
    (axes,) = (each for each in figure.axes if each.get_label() == "limits")
    assert_allclose([bar.get_height() for bar in axes.patches], [62.5, 80, 25, 0])
    assert [text.get_text() for text in axes.texts] == ["null"]
