"""A proof that does not end still gives the relaxation's bound."""

import numpy as np
import pytest

from comparison import draw_channel
from fastsolvers import BranchAndBound, Direct, PerSitePower, Problem, SumPower, solve, upper_bound
from fastsolvers.proof import method, schedule


def test_a_first_answer_that_uses_up_the_time_leaves_the_relaxation_its_own(monkeypatch):
    clock = method.perf_counter
    monkeypatch.setattr(method, "perf_counter", lambda: clock() - 100)  # it began long ago
    problem = Problem(draw_channel(12, 200), SumPower(1), 8)
    found = solve(problem, BranchAndBound(time_limit=50, first=Direct("fast")))
    assert (found.status, found.iterations) == ("time_limit", 0)
    assert found.bound == pytest.approx(upper_bound(problem), rel=1e-6)


def test_subsets_of_sites_are_relaxed_as_upper_bound_does(monkeypatch):
    clock = method.perf_counter
    monkeypatch.setattr(method, "perf_counter", lambda: clock() - 100)
    problem = Problem(draw_channel(12, 30, "sites", sites=6), PerSitePower(1, 6), active_sites=2)
    proof = BranchAndBound(time_limit=50, first=Direct("fast"))
    assert solve(problem, proof).bound <= upper_bound(problem) * (1 + 1e-6)
    monkeypatch.setattr(schedule, "bound_over_sites", lambda problem, known, *_: known)
    assert solve(problem, proof).bound > 1.05 * upper_bound(problem)


def test_a_trace_shows_the_bound_fall_and_changes_nothing():
    problem = Problem(draw_channel(8, 20), SumPower(1), 4)
    plain, traced = (solve(problem, BranchAndBound(), trace=trace) for trace in (False, True))
    assert np.array_equal(plain.w, traced.w)
    bounds = traced.trace.bound[~np.isnan(traced.trace.bound)]
    assert bounds[0] > 1.5 * bounds[-1]
    assert bounds[-1] == pytest.approx(plain.bound)
