"""Problems that are too large for their time limit still get a valid and useful bound."""

import math

import numpy as np
import pytest

from comparison import draw_channel
from fastsolvers import Direct, PerAntennaPower, Problem, SumPower, solve, upper_bound
from fastsolvers.relaxation import Lifted, users
from fastsolvers.relaxation.group_bound import pooled_group_bound
from fastsolvers.relaxation.planned import PlannedBound


@pytest.mark.parametrize("groups", [None, 2])
def test_thousands_of_antennas_need_no_matrix_of_that_size(groups):
    H = draw_channel(4096, 6, "rayleigh")
    problem = Problem(H, PerAntennaPower(1), 64, groups=groups)
    alone = np.sort(abs(H))[:, -64:].sum(axis=1).min() ** 2
    assert solve(problem, Direct("fast")).min_snr <= upper_bound(problem) <= alone * (1 + 1e-9)


def test_covariances_of_high_rank_give_the_bound_of_their_rows(monkeypatch):
    problem = Problem(draw_channel(20, 5, "correlated", receive_antennas=18), PerAntennaPower(1), 6)
    assert Lifted.of(problem).users.covariances is not None
    multiplied_out = upper_bound(problem)
    monkeypatch.setattr(users, "_FEWEST_ROWS_FOR_COVARIANCES", math.inf)
    assert multiplied_out == pytest.approx(upper_bound(problem), rel=1e-3)


def test_two_seconds_are_enough_to_plan_for_covariances_of_512_antennas():
    rows = np.broadcast_to(draw_channel(512, 1), (20, 512, 512))
    budget = Lifted.of(Problem(rows[0], PerAntennaPower(1), 32)).budget
    stages = PlannedBound(Lifted(rows, np.ones(20), budget, 1.0), 2.0)._plan_for(20)
    assert 1 < sum(stage.seconds for stage in stages) <= 2


def test_with_no_time_for_all_users_the_weakest_are_bounded():
    lifted = Lifted.of(Problem(draw_channel(300, 400, "rayleigh"), SumPower(1)))
    bound = PlannedBound(lifted, 0.05).run(math.inf).bound
    every_user = lifted.rows[:, 0] / np.sqrt(lifted.shares)[:, None]
    isotropic = lifted.snr_unit * np.min(np.sum(abs(every_user) ** 2, axis=1)) / 300
    assert isotropic < bound < lifted.single_user_bound() / 10


def test_pooling_the_budget_of_groups_is_the_sum_power_bound():
    H = draw_channel(12, 4, "rayleigh")
    pooled = pooled_group_bound(Problem(H, PerAntennaPower(0.5), 6, groups=2), 9, math.inf)
    assert pooled == pytest.approx(upper_bound(Problem(H, SumPower(3), groups=2)), rel=1e-3)


def test_an_infinite_time_limit_is_none():
    problem = Problem(draw_channel(6, 4), SumPower(1), 3)
    assert upper_bound(problem, math.inf) == upper_bound(problem)
