from dataclasses import replace

from baselines import Conic
from comparison.validation.cases import cap_cases
from comparison.validation.judge import validate


class IgnoresCaps:
    serves = Conic.serves

    def solve(self, subproblem):
        return Conic().solve(replace(subproblem, caps=()))


def test_a_subsolver_that_declares_caps_and_ignores_them_is_caught():
    cases = cap_cases()
    honest, careless = validate(cases, {"conic": Conic(), "careless": IgnoresCaps()}, "conic")
    assert (honest.faults, honest.converged) == ([], len(cases))
    assert any("times the budget or a cap" in fault for fault in careless.faults)
