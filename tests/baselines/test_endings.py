"""Solvers that we do not install, by stand-ins that end as the real ones were seen to."""

import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace
from unittest.mock import Mock

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.reductions.solution import failure_solution
from cvxpy.reductions.solvers.solving_chain import SolvingChain

from baselines import Conic, conic, interrupts, modelling
from baselines.endings import Ending, ending_of
from baselines.modelling import IterationLimit, run_model
from fastsolvers import Problem, SolverFailure, SumPower, linearize


class VendorError(Exception):
    pass


def small_model():
    x = cp.Variable(2)
    return cp.Problem(cp.Minimize(cp.sum(x)), [cp.norm(x) <= 1])


def ended(solver, code, **more):
    return ending_of(solver, {"model": Mock(Status=code, status=code, **more), "eq_dual": []})


def end_as(monkeypatch, status, *endings):
    """Clarabel runs, and CVXPY is told `status`."""
    monkeypatch.setattr(modelling, "ending_of", Mock(side_effect=endings))
    if status:
        monkeypatch.setattr(SolvingChain, "invert", lambda *_: failure_solution(status))


@pytest.mark.parametrize(
    ("solver", "code", "limit"),
    [("GUROBI", 7, "iterations"), ("GUROBI", 9, "time"), ("COPT", 11, "iterations")],
)
def test_a_limit_is_not_called_infeasibility(monkeypatch, solver, code, limit):
    end_as(monkeypatch, cp.INFEASIBLE_INACCURATE, *[ended(solver, code)] * 2)
    with pytest.raises(IterationLimit, match=f"limit on {limit}"):
        run_model(small_model(), "CLARABEL", False, {})
    subproblem = linearize(Problem([[1, 2j]], SumPower(1)), np.array([0.5, 0j]), 0.0)
    assert Conic().solve(subproblem).status == "max_iterations"


@pytest.mark.parametrize(("solver", "code"), [("GUROBI", 1), ("COPT", 0)])
def test_a_licence_that_is_too_small_is_named(monkeypatch, solver, code):
    refuse = Mock(side_effect=VendorError("too large for the licence"))
    end_as(monkeypatch, cp.SOLVER_ERROR, ended(solver, code, optimize=refuse, solve=refuse))
    with pytest.raises(SolverFailure, match="too large for the licence"):
        run_model(small_model(), "CLARABEL", False, {})


def test_a_solvers_own_error_becomes_ours_and_a_wrong_option_does_not(monkeypatch):
    with pytest.raises(TypeError, match="nope"):
        run_model(small_model(), "CLARABEL", False, {"nope": 1})
    monkeypatch.setattr(SolvingChain, "solve_via_data", Mock(side_effect=VendorError("no licence")))
    with pytest.raises(SolverFailure, match="CLARABEL failed: no licence"):
        run_model(small_model(), "CLARABEL", False, {})


def test_missing_duals_are_named_and_earlier_ones_are_not_used(monkeypatch):
    model, invert = small_model(), SolvingChain.invert
    run_model(model, "CLARABEL", False, {})

    def without_duals(*arguments):
        solution = invert(*arguments)
        solution.dual_vars = {}
        return solution

    monkeypatch.setattr(SolvingChain, "invert", without_duals)
    with pytest.raises(SolverFailure, match="no dual values"):
        run_model(model, "CLARABEL", False, {})


@pytest.fixture
def heard():
    """The interrupts that reach the program's handler."""
    calls = []
    before = signal.signal(signal.SIGINT, lambda *_: calls.append(1))
    yield calls
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize(
    ("solver", "result"),
    [
        ("ECOS", {"info": {"exitFlag": -4, "infostring": "Interrupted"}}),
        ("SCIP", {"scip_status": "userinterrupt"}),
        ("GUROBI", {"model": SimpleNamespace(Status=11)}),
        ("GUROBI", {"model": Mock(Status=2)}),  # no duals, though a second run finds them
        ("COPT", {"model": SimpleNamespace(status=10)}),
    ],
)
def test_an_interrupt_goes_to_the_handler_which_may_go_on(monkeypatch, heard, solver, result):
    end_as(monkeypatch, None, ending_of(solver, result), Ending())
    model = small_model()
    run_model(model, "CLARABEL", False, {})
    assert (heard, model.value) == ([1], pytest.approx(-np.sqrt(2)))


def test_duals_that_gurobi_cannot_find_are_no_interrupt():
    model = Mock(Status=2, getAttr=Mock(side_effect=VendorError("no attribute Pi")))
    assert ending_of("GUROBI", {"model": model}) == Ending()


@pytest.mark.parametrize("on_main_thread", [True, False])
def test_a_handler_that_a_solver_removes_is_put_back(monkeypatch, heard, on_main_thread):
    solve, before = SolvingChain.solve_via_data, interrupts._get_handler(signal.SIGINT)

    def like_copt(*arguments):
        assert (threading.current_thread() is threading.main_thread()) == on_main_thread
        interrupts._set_handler(signal.SIGINT, None)
        return solve(*arguments)

    monkeypatch.setattr(SolvingChain, "solve_via_data", like_copt)
    with ThreadPoolExecutor(1) as pool:
        call = map if on_main_thread else pool.map
        list(call(lambda model: run_model(model, "CLARABEL", False, {}), [small_model()]))
    assert interrupts._get_handler(signal.SIGINT) == before
    signal.raise_signal(signal.SIGINT)
    assert heard == [1]


def test_a_cvxpy_without_our_private_names_only_loses_the_warm_start(monkeypatch):
    def iterations_of_a_repeat(model):
        run_model(model, "SCS", False, {})
        run = run_model(model, "SCS", True, {})
        assert model.value == pytest.approx(-np.sqrt(2), rel=1e-4)
        return run.iterations

    model = small_model()
    warm = iterations_of_a_repeat(model)
    model._solver_cache = None
    assert iterations_of_a_repeat(model) > warm
    moved = "cvxpy.reductions.solvers.conic_solvers.scs_conif"
    monkeypatch.setitem(sys.modules, moved, None)
    assert iterations_of_a_repeat(small_model()) == warm


def solved_by_clarabel():
    return Conic().solve(linearize(Problem([[1, 2j]], SumPower(1)), np.array([0.5, 0j]), 0.0))


def cplex_result(code):
    return {"model": Mock(solution=Mock(get_status=Mock(return_value=code)))}


@pytest.mark.parametrize(
    ("solver", "result", "options", "status"),
    [
        ("CVXOPT", {"status": "solver_error"}, {"maxiters": 2}, "max_iterations"),
        ("CVXOPT", {"status": "solver_error"}, {}, "stalled"),
        ("MOSEK", {"task": Mock(getintinf=Mock(return_value=100000))}, {}, "max_iterations"),
        ("MOSEK", {"task": Mock(getintinf=Mock(return_value=100001))}, {}, "max_iterations"),
        ("MOSEK", {"task": Mock(getintinf=Mock(return_value=100006))}, {}, "stalled"),
        ("CPLEX", cplex_result(10), {}, "max_iterations"),
        ("CPLEX", cplex_result(6), {}, "stalled"),
        ("GUROBI", {"model": Mock(Status=12)}, {}, "stalled"),
    ],
)
def test_a_limit_or_rounding_ends_the_step_and_not_the_run(
    monkeypatch, solver, result, options, status
):
    monkeypatch.setitem(sys.modules, "mosek", Mock())
    end_as(monkeypatch, cp.SOLVER_ERROR, ending_of(solver, result, options))
    found = solved_by_clarabel()
    assert (found.status, found.w.tolist()) == (status, [0.5, 0])


def test_the_copt_that_would_end_the_process_is_refused(monkeypatch):
    monkeypatch.setattr(modelling, "version", lambda name: "9.0.1")
    monkeypatch.setattr(cp, "__version__", "1.9.4")
    with pytest.raises(SolverFailure, match=r"coptpy 9\.0\.1 crashes"):
        run_model(small_model(), "COPT", False, {})


@pytest.mark.parametrize(
    ("solver", "given", "sent"),
    [
        ("GUROBI", {}, {"Threads": 1}),
        ("GUROBI", {"threads": 4}, {"threads": 4}),
        ("COPT", {}, {"Threads": 1}),
        (
            "MOSEK",
            {"mosek_params": {"MSK_IPAR_LOG": 0}},
            {"mosek_params": {"MSK_IPAR_LOG": 0, "MSK_IPAR_NUM_THREADS": 1}},
        ),
    ],
)
def test_solvers_get_one_thread_unless_the_options_give_more(monkeypatch, solver, given, sent):
    monkeypatch.setattr(cp, "installed_solvers", lambda: [solver])
    monkeypatch.setattr(conic, "run_model", run := Mock(side_effect=IterationLimit))
    Conic(solver, options=given).solve(linearize(Problem([[1, 2j]], SumPower(1)), [0.5, 0]))
    assert run.call_args.args[3] == sent
