"""SCA, the simple rules and the baselines record their progress without changing their answers."""

import numpy as np
import pytest

from comparison import draw_channel
from comparison.methods import build_method
from fastsolvers import Problem, SumPower, solve


@pytest.mark.parametrize(
    ("name", "options", "least_points"),
    [
        ("sca-primal-dual", {"max_bisection_steps": 4}, 20),
        ("sca-primal-dual", {"selection": "continuation"}, 10),
        ("sca-primal-dual", {"selection": "rescaled"}, 10),
        ("mu-sla", {"updates": 50}, 50),
        ("sdr-fast", {"candidates": 50}, 4),
        ("sdr-sca", {"candidates": 50}, 5),
        ("exhaustive", {}, 20),
        ("max-min-gain", {}, 4),
        ("backward", {}, 20),
    ],
)
def test_the_trace_has_many_points_and_leaves_the_answer_as_it_is(name, options, least_points):
    problem, method = Problem(draw_channel(6, 8), SumPower(2), 3), build_method(name, **options)
    plain, traced = solve(problem, method), solve(problem, method, trace=True)
    assert np.array_equal(plain.w, traced.w)
    assert len(traced.trace) >= least_points
    assert 0 < traced.trace.min_snr[0] < plain.min_snr <= traced.trace.min_snr[-2] * (1 + 1e-6)
    assert traced.trace.iterations[-1] == plain.iterations
