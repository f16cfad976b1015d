import numpy as np
import pytest

from fastsolvers import Problem, Solution, SumPower, record_trace, solve
from fastsolvers.core import restricted
from fastsolvers.core import trace as trace_module

PROBLEM = Problem([[1, 2, 3]], SumPower(1.0), rf_chains=1)


class Recording:
    def solve(self, problem, seed=0):
        record_trace(problem, [5, 4, 0], 2, bound=20.0)  # too many antennas, and too much power
        part = restricted(problem, np.array([1, 2]))
        record_trace(restricted(part, np.array([0])), [0.75], 3, bound=4.0)
        record_trace(problem, [np.nan, 0, 0])
        return Solution.from_beamformer(problem, [0, 0, 1], iterations=10)


def test_each_point_is_judged_as_a_feasible_beamformer_of_the_whole_problem():
    trace = solve(PROBLEM, Recording(), trace=True).trace
    assert trace.min_snr.tolist() == [1, 2.25, 2.25, 9]
    assert trace.iterations.tolist() == [2, 5, 6, 10]
    assert trace.bound.tolist() == [20] * 4  # the bound of a part does not count
    assert solve(PROBLEM, Recording()).trace is None


def test_recording_is_not_counted_in_the_time(monkeypatch):
    clock = [0.0]

    def slow_copy(self, problem, w):
        clock[0] += 100.0

    monkeypatch.setattr(trace_module, "perf_counter", lambda: clock[0])
    monkeypatch.setattr("fastsolvers.method.perf_counter", lambda: clock[0])
    monkeypatch.setattr(trace_module.Recorder, "_on_whole_array", slow_copy)
    solution = solve(PROBLEM, Recording(), trace=True)
    assert (clock[0], solution.seconds) == (400, 0)
    assert solution.trace.seconds == pytest.approx(np.zeros(4))
