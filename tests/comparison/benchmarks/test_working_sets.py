from types import SimpleNamespace

import pytest

from baselines import Conic
from comparison.benchmarks.working_sets import OnWorkingSets
from comparison.validation.cases import massive_problem, subproblems_of_a_run


@pytest.mark.parametrize("foresight", [False, True])
def test_clarabel_reaches_the_whole_optimum_on_a_part_of_the_subproblem(foresight):
    subproblem = subproblems_of_a_run(massive_problem(24, 150, 0), 5, 0)[2].subproblem()
    parts = []

    def recorded(part):
        parts.append(Conic().solve(part))
        assert part.G.size < subproblem.G.size
        return parts[-1]

    result = OnWorkingSets(SimpleNamespace(solve=recorded), foresight).solve(subproblem)
    assert result.status == "converged"
    assert result.value == pytest.approx(Conic().solve(subproblem).value, rel=2e-5)
    assert result.solve_seconds >= sum(part.solve_seconds for part in parts)
