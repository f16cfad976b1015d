import pickle

import cvxpy as cp
import numpy as np
import pytest

from baselines import SDR, Conic
from comparison import draw_channel
from fastsolvers import (
    SCA,
    BranchAndBound,
    PerAntennaPower,
    Problem,
    SumPower,
    TargetNotMet,
    fewest_antennas,
    least_power,
    solve,
)

DESCENT = SCA(Conic())


def least_unicast_power(H, targets):
    """One user a group: a cone programme."""
    W, users = cp.Variable(H.shape[::-1], complex=True), len(H)
    rows = [
        cp.real(H[m] @ W[:, m]) * np.sqrt(1 + 1 / targets[m])
        >= cp.norm(cp.hstack([H[m] @ W, np.ones(1)]))
        for m in range(users)
    ]
    return cp.Problem(cp.Minimize(cp.norm(W, "fro")), rows).solve("CLARABEL") ** 2


@pytest.mark.parametrize("groups", [None, 1])
def test_orthogonal_users_each_take_the_power_of_their_own_target(groups):
    problem = Problem(np.diag([1.0, 2, 4]), SumPower(100), noise=2, groups=groups)
    solution = least_power(problem, [10, 0, 20])
    assert solution.w.shape == problem.beamformer_shape
    assert np.all(solution.user_snr >= [10, 1, 100])
    assert np.linalg.norm(solution.w) ** 2 == pytest.approx(20 + 0.5 + 12.5, rel=1e-4)
    assert solution.details["power_share"] == pytest.approx(0.33, rel=1e-4)


def test_per_antenna_power_is_that_of_the_most_loaded_antenna():
    solution = least_power(Problem([[1, 2j, -3]], PerAntennaPower(1)), 10)
    assert np.abs(solution.w) ** 2 == pytest.approx(np.full(3, 10 / 36))


@pytest.mark.parametrize("method", [None, DESCENT, SDR(candidates=20)])
@pytest.mark.parametrize(
    ("antennas", "target_db"), [(6, 10), (6, [-10, 0, 25, 3]), (3, [0, 2, -1, 4])]
)
def test_several_groups_get_the_cone_programmes_power(antennas, target_db, method):
    H, targets = draw_channel(antennas, 4, "rayleigh"), 10 ** (np.broadcast_to(target_db, 4) / 10)
    solution = least_power(Problem(H, SumPower(1e4), groups=4), target_db, method)
    assert np.all(solution.user_snr >= targets)
    assert np.linalg.norm(solution.w) ** 2 == pytest.approx(least_unicast_power(H, targets), 2e-3)


@pytest.mark.parametrize("method", [None, DESCENT, SDR(candidates=20)])
@pytest.mark.parametrize("budget", [1e12, 1e30])
def test_a_huge_budget_gives_the_same_least_power(budget, method):
    H = draw_channel(6, 4, "rayleigh") * np.logspace(0, -1.5, 4)[:, None]
    target_db = np.array([0, 20, 5, 15])
    problem = Problem(1e-6 * H, SumPower(budget), noise=1e-12, groups=4)
    power = np.linalg.norm(least_power(problem, target_db, method).w) ** 2
    assert power == pytest.approx(least_unicast_power(H, 10 ** (target_db / 10)), rel=2e-3)


@pytest.mark.parametrize("seed", range(2))
def test_fewest_antennas_is_the_count_that_is_proven_least(seed):
    H = draw_channel(10, 50, seed=seed)
    for target_db in (-1, 3, 5):
        solution = fewest_antennas(Problem(H, SumPower(10)), target_db)
        k = solution.details["rf_chains"]
        assert (len(solution.antennas), solution.details["fewest_proven"]) == (k, 0)
        assert solution.min_snr >= 10 ** (target_db / 10)
        assert solve(Problem(H, SumPower(10), k - 1), BranchAndBound()).bound < 10 ** (
            target_db / 10
        )


def test_fewest_antennas_for_one_user_is_proven_by_branch_and_bound():
    problem = Problem([[1, 5, 2, 4, 3, 1, 1]], PerAntennaPower(1))
    solution = fewest_antennas(problem, 20, BranchAndBound())
    assert (solution.antennas.tolist(), solution.details["fewest_proven"]) == ([1, 3, 4], 1)
    assert solution.bound is None


def test_fewest_antennas_for_several_groups():
    """Three users at 10 dB need three antennas: with two, one of them cannot be nulled."""
    problem = Problem(draw_channel(5, 3, "rayleigh"), SumPower(1e4), groups=3)
    solution = fewest_antennas(problem, 10, DESCENT)
    assert len(solution.antennas) == 3
    assert solution.min_snr_db == pytest.approx(10, abs=1e-3)


@pytest.mark.parametrize("question", [least_power, fewest_antennas])
def test_failure_gives_the_best_level_and_the_bounds_verdict(question):
    with pytest.raises(
        TargetNotMet, match=r"13.98 dB.*bound is 13.98 dB, so this is imp"
    ) as caught:
        question(Problem([[3, 4]], SumPower(1)), 20)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.impossible, error.best.min_snr) == (True, pytest.approx(25))
    assert error.shortfall_db == pytest.approx(6.0206, abs=1e-3)

    crowd = Problem(draw_channel(10, 50), SumPower(10), 3)
    with pytest.raises(TargetNotMet, match="not shown to be impossible") as caught:
        question(crowd, solve(crowd).min_snr_db + 1.5)
    assert not caught.value.impossible

    twins = Problem([[1, 2], [1, 2]], SumPower(1e3), groups=2)
    with pytest.raises(TargetNotMet, match=r"1.50 dB short.*1.50 dB below them, so this is imp"):
        question(twins, [0, 3], DESCENT)


@pytest.mark.parametrize("target", [np.nan, np.inf, 1j, "10", [1, 2], np.ones((3, 3)), None, []])
def test_a_bad_target_is_named(target):
    with pytest.raises(ValueError, match="target_db"):
        least_power(Problem(np.eye(3), SumPower(1)), target)
