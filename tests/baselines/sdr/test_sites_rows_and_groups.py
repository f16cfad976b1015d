"""SDR and exhaustive search for sites and rows, what SDR reports, and huge budgets."""

from itertools import combinations

import numpy as np
import pytest

from baselines import SDR, Exhaustive, SDRThenSCA, sdr_bound
from baselines.sdr.conic_relaxation import ConicRelaxation
from baselines.sdr.randomization import reduce_rank
from comparison import draw_channel
from fastsolvers import (
    BranchAndBound,
    Direct,
    PerAntennaPower,
    PerSitePower,
    Problem,
    SumPower,
    least_power,
    solve,
    upper_bound,
)
from fastsolvers.core import Partition, Scaled, to_db
from fastsolvers.relaxation import FastRelaxation, LiftedBudget

SITES = np.array([2, 0, 1, 2, 3, 0])  # unequal, and out of order
LIMITS = np.array([0.3, 2.0, 1.0, 5.0])
ON_SITES = PerSitePower(LIMITS, SITES)
METHODS = pytest.mark.parametrize(
    "method",
    [SDR(candidates=50), SDR("fast", 50), SDRThenSCA(candidates=50), Exhaustive()],
    ids=["sdr", "sdr-fast", "sdr-sca", "exhaustive"],
)


def channel(*shape, seed=0):
    return draw_channel(6, int(np.prod(shape)), "rayleigh", seed).reshape(*shape, 6)


@METHODS
def test_one_user_gets_its_best_sites(method):
    h = channel(1)
    amplitudes = np.sqrt(LIMITS * np.bincount(SITES, np.abs(h[0]) ** 2))
    solution = solve(Problem(h, ON_SITES, active_sites=2), method)
    assert solution.min_snr == pytest.approx(np.sort(amplitudes)[-2:].sum() ** 2, rel=1e-4)


@METHODS
def test_one_user_with_two_rows_gets_the_largest_eigenvalue_over_subsets(method):
    H = channel(1, 2)
    exact = max(np.linalg.norm(H[0][:, s], 2) ** 2 for s in combinations(range(6), 3))
    assert solve(Problem(H, SumPower(2), 3), method).min_snr == pytest.approx(2 * exact, rel=1e-3)


@METHODS
def test_one_site_is_sum_power_and_sites_of_one_antenna_are_per_antenna_power(method):
    H = channel(5)
    for sites, plain in (
        (Problem(H, PerSitePower(2, 1), 4), Problem(H, SumPower(2), 4)),
        (Problem(H, PerSitePower(2, 6), active_sites=4), Problem(H, PerAntennaPower(2), 4)),
    ):
        assert solve(sites, method).min_snr == pytest.approx(solve(plain, method).min_snr, 1e-3)


@pytest.mark.parametrize("solver", [None, "fast"])
@pytest.mark.parametrize("rows", [2, 6])
def test_three_users_meet_the_bound_without_help_from_chance(solver, rows):
    problem = Problem(channel(3, rows), SumPower(2))
    assert solve(problem, SDR(solver, 1)).min_snr == pytest.approx(upper_bound(problem), rel=2e-3)


def test_rank_reduction_keeps_the_snrs_of_two_rows_and_each_sites_power():
    H, F = channel(3, 2), channel(6, seed=1)
    thin = reduce_rank(F, H, Partition(SITES))
    assert thin.shape[1] == 2
    assert np.linalg.norm(H @ thin, axis=(1, 2)) == pytest.approx(
        np.linalg.norm(H @ F, axis=(1, 2))
    )
    before, after = (np.bincount(SITES, np.linalg.norm(X, axis=1) ** 2) for X in (F, thin))
    assert after == pytest.approx(before)


@pytest.mark.parametrize("choice", [{"active_sites": 2}, {"rf_chains": 3}])
def test_our_penalised_relaxation_on_sites_is_clarabels(choice):
    scaled = Scaled.of(Problem(channel(5, 2), ON_SITES, **choice))
    posed = scaled.rows, scaled.needs**2, (budget := LiftedBudget.of(scaled))
    ours = FastRelaxation(*posed, tol=1e-6, max_iterations=50_000)
    weights = np.linspace(0.1, 1, budget.units.count)
    for penalty in (np.outer(weights, weights), 0.1 * np.outer(weights, weights)[::-1, ::-1]):
        theirs = ConicRelaxation(*posed).solve("CLARABEL", penalty)[0]
        assert ours.solve(penalty) == pytest.approx(theirs, abs=2e-3)


@pytest.mark.parametrize("choice", [{"active_sites": 2}, {"rf_chains": 3}])
def test_exhaustive_search_reaches_the_proven_optimum_in_any_order_of_the_antennas(choice):
    H, order = channel(4), np.random.default_rng(0).permutation(6)
    proof = solve(Problem(H, ON_SITES, **choice), BranchAndBound())
    shuffled = Problem(H[:, order], PerSitePower(LIMITS, SITES[order]), **choice)
    solution = solve(shuffled, Exhaustive(Direct()))
    assert proof.min_snr * 0.999 <= solution.min_snr <= proof.bound
    assert solution.details["subsets"] == (6 if "active_sites" in choice else 20)


def test_two_groups_get_the_sites_that_they_hear_at_full_power():
    H = np.array([[1, 2j, 0, 0, 0.01, 0], [0, 0, 0, 2, 0, 0.01]])
    problem = Problem(H, PerSitePower([4, 5, 1], 3), groups=2, active_sites=2)
    assert solve(problem, SDR(candidates=20)).user_snr == pytest.approx([20, 20], rel=1e-3)


def test_refusals_name_the_method_and_count_sites():
    with pytest.raises(ValueError, match=r"sdr does not serve .*subcarrier.*direct"):
        solve(Problem.wideband(channel(2, 2), SumPower(1)), SDR())
    with pytest.raises(ValueError, match="6 subsets of 2 among 4 sites"):
        solve(Problem(channel(2), ON_SITES, active_sites=2), Exhaustive(max_subsets=5))


@pytest.mark.parametrize("method", [SDR(), SDR("fast"), SDRThenSCA()], ids=["sdr", "fast", "sca"])
def test_it_reports_the_rank_and_the_value_of_the_relaxation(method):
    """Six users in pairs of opposite directions of the Bloch sphere need W = I / 2."""
    H = np.array([[2**0.5, 0], [0, 2**0.5], [1, 1], [1, -1], [1, 1j], [1, -1j]])
    spread = solve(Problem(1e-6 * H, SumPower(10), noise=1e-13), method)
    assert spread.details["relaxation_rank"] == 2
    assert spread.details["relaxation_value_db"] == pytest.approx(20, abs=1e-3)
    assert spread.min_snr_db < 17
    selected = solve(Problem([[1, 3, 4j]], SumPower(4), 2), method)
    assert selected.details["relaxation_rank"] == 1
    assert selected.details["relaxation_value_db"] == pytest.approx(20, abs=1e-3)


def test_antennas_that_miss_a_user_give_no_signal_and_no_rank():
    solution = solve(Problem(np.eye(3), SumPower(1), 2), SDR())
    assert solution.status == "no_signal"
    assert "relaxation_rank" not in solution.details


@pytest.mark.parametrize("power", [1e12, 1e20])
def test_under_a_huge_budget_unicast_users_get_zero_forcing(power):
    H = channel(4) * np.logspace(0, -2, 4)[:, None]
    problem = Problem(H, SumPower(power), groups=4)
    exact = to_db(power / np.linalg.norm(np.linalg.pinv(H)) ** 2)
    solution = solve(problem, SDR(candidates=5))
    assert solution.min_snr_db == pytest.approx(exact, abs=0.01)
    assert solution.details["relaxation_rank"] == 1
    for bound in (sdr_bound, upper_bound):
        assert solution.min_snr_db <= to_db(bound(problem)) <= exact + 0.05


def test_a_huge_budget_changes_nothing_where_only_interference_limits():
    H = draw_channel(4, 8, "rayleigh")
    ample, huge = (Problem(H, PerAntennaPower(power), groups=2) for power in (1e5, 1e20))
    found = solve(huge, SDR(candidates=20)).min_snr
    assert found == pytest.approx(solve(ample, SDR(candidates=20)).min_snr, rel=5e-3)
    assert found <= sdr_bound(huge) <= found * 1.005


def test_the_least_power_for_unequal_targets_does_not_depend_on_a_huge_budget():
    H, targets = channel(4) * np.logspace(-5, -7, 4)[:, None], np.array([0, 20, 5, 15])
    # Uplink–downlink duality: the least power is the sum of these uplink powers.
    G, wanted, q = H / 1e-13**0.5, 10 ** (targets / 10), np.zeros(4)
    for _ in range(3000):
        received = (G @ np.linalg.solve(np.eye(6) + (G.conj().T * q) @ G, G.conj().T)).diagonal()
        q = 1 / ((1 + 1 / wanted) * received.real)
    problem = Problem(H, SumPower(1e12), noise=1e-13, groups=4)
    solution = least_power(problem, targets, SDR(candidates=5))
    assert np.linalg.norm(solution.w) ** 2 == pytest.approx(q.sum(), rel=2e-3)


@pytest.mark.parametrize(("far", "antennas"), [(0.01, [0, 1]), (0.9, [0, 2])])
def test_two_chains_go_to_one_site_or_to_two_as_the_channel_asks(far, antennas):
    problem = Problem([[1, 0.8, far, far / 2]], PerSitePower(1, 2), 2)
    assert solve(problem, SDR(candidates=5)).antennas.tolist() == antennas
