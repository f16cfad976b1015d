"""`upper_bound` and `sdr_bound` for sites, rows and bands, against primal programmes in CVXPY."""

from itertools import combinations

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from baselines import sdr_bound
from baselines.sdr.backends import Backends
from baselines.sdr.bound import relaxed_bound
from comparison import draw_channel
from fastsolvers import (
    BranchAndBound,
    Direct,
    PerAntennaPower,
    PerSitePower,
    Problem,
    SumPower,
    solve,
    upper_bound,
)
from fastsolvers.core import Scaled
from fastsolvers.relaxation import GroupLifted, Lifted, LiftedBudget, site_subsets
from fastsolvers.relaxation.planned import PlannedBound

SITES = np.array([2, 0, 1, 2, 3, 0])  # unequal, and out of order
LIMITS = np.array([0.3, 2.0, 1.0, 5.0])
# Each budget, with its blocks and limits written out.
BUDGETS = {
    "sum": (SumPower(2), np.zeros(6, int), np.array([2.0])),
    "antenna": (PerAntennaPower(LIMITS[SITES]), np.arange(6), LIMITS[SITES]),
    "site": (PerSitePower(LIMITS, SITES), SITES, LIMITS),
}
ON_SITES = BUDGETS["site"][0]


def channel(*shape, seed=0):
    return draw_channel(6, int(np.prod(shape)), "rayleigh", seed).reshape(*shape, 6)


def db(ratio):
    return 10 * np.log10(ratio)


def primal(H, blocks, limits, units=None, k=None):
    """The relaxation for H of users × subcarriers × rows × antennas, in complex variables."""
    n, t = H.shape[-1], cp.Variable()
    matrices = [cp.Variable((n, n), hermitian=True) for _ in range(H.shape[1])]
    powers = sum(cp.real(cp.diag(W)) for W in matrices)
    constraints = [(blocks == np.arange(len(limits))[:, None]) @ powers <= limits]
    for f, W in enumerate(matrices):
        constraints += [cp.real(cp.trace(h.conj().T @ h @ W)) >= t for h in H[:, f]] + [W >> 0]
    if k is not None:
        (W,), members = matrices, [np.flatnonzero(units == u) for u in np.unique(units)]
        norms = [cp.norm(cp.vec(W[u][:, v], "C")) for u, v in combinations(members, 2)]
        constraints.append(2 * sum(norms) <= (k - 1) * cp.sum(powers))
        constraints.append(cp.sum(powers) <= np.sort(limits)[-k:].sum())
    return cp.Problem(cp.Maximize(t), constraints).solve(solver="SCS", eps=1e-7)


@pytest.mark.parametrize("budget", BUDGETS)
@pytest.mark.parametrize("k", [2, 6])
def test_with_two_rows_both_are_the_optimum_of_the_relaxation(budget, k):
    H, (power, blocks, limits) = channel(5, 2), BUDGETS[budget]
    exact = primal(H[:, None], blocks, limits, np.arange(6), k)
    problem = Problem(1e-7 * H, power, k, noise=1e-14)
    assert -1e-4 < db(sdr_bound(problem) / exact) < 1e-3
    assert -1e-4 < db(upper_bound(problem) / exact) < (1e-3 if k == 6 else 0.02)


def test_one_relaxation_of_whole_sites_has_the_norms_between_sites():
    H = channel(7, 1)
    problem = Problem(H, ON_SITES, active_sites=2)
    exact = primal(H[:, None], SITES, LIMITS, SITES, 2)
    ours = PlannedBound(Lifted.of(problem), np.inf).run(np.inf).bound
    assert -1e-4 < db(relaxed_bound(problem, None, Backends(2)) / exact) < 1e-3
    assert -1e-4 < db(ours / exact) < 0.02


@pytest.mark.parametrize("rows", [1, 2])
def test_whole_sites_get_the_best_relaxation_of_any_subset(rows):
    H = channel(5, rows) * np.where(np.arange(5)[:, None, None] % 4 == SITES, 1, 0.1)
    subsets = [np.isin(SITES, pair) for pair in combinations(range(4), 2)]
    exact = max(primal(H[:, None][..., s], SITES[s], LIMITS) for s in subsets)
    problem = Problem(H, ON_SITES, active_sites=2)
    assert upper_bound(problem) == pytest.approx(exact, rel=1e-4)
    assert sdr_bound(problem) == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize(
    ("cap", "value"), [("_MAX_RELAXATIONS", 0), ("_MAX_RELAXATIONS", 2), ("_MAX_NODES", 12)]
)
def test_subsets_that_were_not_reached_still_count(cap, value, monkeypatch):
    monkeypatch.setattr(site_subsets, cap, value)
    for seed in range(3):
        H = draw_channel(16, 8, "sites", seed, sites=8)
        problem = Problem(H, PerSitePower(1, 8), active_sites=3)
        assert upper_bound(problem) >= solve(problem, BranchAndBound()).min_snr


@pytest.mark.parametrize("bound", [upper_bound, sdr_bound])
@pytest.mark.parametrize("groups", [None, 2])
def test_sites_of_one_antenna_and_one_site_are_the_other_budgets(bound, groups):
    H, limits = channel(4), LIMITS[SITES]
    single = PerSitePower(limits[::-1], np.arange(6)[::-1])
    each = bound(Problem(H, PerAntennaPower(limits), 3, groups=groups))
    assert bound(Problem(H, single, groups=groups, active_sites=3)) == pytest.approx(each, 2e-3)
    total = bound(Problem(H, SumPower(2), 3, groups=groups))
    assert bound(Problem(H, PerSitePower(2, 1), 3, groups=groups)) == pytest.approx(total, 1e-6)


@pytest.mark.parametrize("bound", [upper_bound, sdr_bound])
def test_one_user_has_closed_forms(bound):
    h, H = channel(1), channel(1, 3)
    amplitudes = np.sqrt(LIMITS * np.bincount(SITES, np.abs(h[0]) ** 2))
    best_two = np.sort(amplitudes)[-2:].sum() ** 2
    assert bound(Problem(h, ON_SITES, active_sites=2)) == pytest.approx(best_two, 1e-5)
    assert bound(Problem(H, SumPower(2))) == pytest.approx(2 * np.linalg.norm(H[0], 2) ** 2, 1e-5)


@pytest.mark.parametrize("choice", [{}, {"active_sites": 3}], ids=["all", "whole sites"])
def test_two_groups_on_sites_come_near_both_bounds(choice):
    problem = Problem(channel(4), ON_SITES, groups=2, **choice)
    found = solve(problem).min_snr
    assert 0 <= db(sdr_bound(problem) / found) < 0.02
    assert 0 <= db(upper_bound(problem) / found) < 0.02


@given(seed=st.integers(0, 999), k=st.integers(1, 4), whole=st.booleans(), groups=st.booleans())
def test_no_multipliers_prove_a_false_bound(seed, k, whole, groups):
    choice = {"active_sites" if whole else "rf_chains": k}
    H = channel(3, seed=seed) if groups else channel(3, 2, seed=seed)
    problem = Problem(H, ON_SITES, groups=2 if groups else None, **choice)
    reached, rng = solve(problem, Direct("fast")).min_snr, np.random.default_rng(seed)
    for size in np.logspace(-3, 0, 7):
        y, d = rng.normal(1, 1, 3), size * rng.normal(size=4)
        Z = size * channel(2, 6, seed=seed + 1)
        if groups:
            assert (
                GroupLifted.of(problem).certify(reached * rng.uniform(0.1, 10), y, d, Z) >= reached
            )
        else:
            assert Lifted.of(problem).certify(y, d, Z[0]) >= reached


@given(seed=st.integers(0, 999), k=st.integers(1, 4))
def test_the_certificate_holds_for_a_z_that_is_aimed_at_a_beamformer(seed, k):
    """With Z = A between the sites and w of equal norms on K of them, the inequality is tight."""
    budget = LiftedBudget.of(Scaled.of(Problem(channel(1), ON_SITES, active_sites=k)))
    w = channel(1, seed=seed)[0] * np.isin(SITES, np.random.default_rng(seed).permutation(4)[:k])
    w /= np.sqrt(np.bincount(SITES, np.abs(w) ** 2) + 1e-300)[SITES]
    A = np.outer(w, w.conj())
    price = budget.trace_price(A, 0.0, np.zeros(4), A, 0.0)
    assert price * k == pytest.approx((w.conj() @ A @ w).real)


@pytest.mark.parametrize("budget", BUDGETS)
def test_a_band_on_all_antennas_gets_the_optimum_of_its_relaxation(budget):
    H, (power, blocks, limits) = channel(3, 3, 2), BUDGETS[budget]
    H *= np.array([1, 0.3, 2])[:, None, None]
    bound = upper_bound(Problem.wideband(H, power))
    assert -1e-4 < db(bound / primal(H, blocks, limits)) < 0.02


def test_a_band_of_two_users_under_sum_power_has_its_proven_optimum():
    H = channel(2, 4) * np.logspace(0, -5, 4)[:, None]
    proofs = [solve(Problem(H[:, f], SumPower(1)), BranchAndBound(1e-4)) for f in range(4)]
    exact = 3 / sum(1 / proof.min_snr for proof in proofs)
    assert exact <= upper_bound(Problem.wideband(H, SumPower(3))) <= exact * 1.0001


@settings(max_examples=2)
@given(seed=st.integers(0, 999), budget=st.sampled_from([*BUDGETS, "whole"]), k=st.integers(2, 3))
def test_no_search_passes_a_bands_bound_however_short_its_time(unusual_channel, seed, budget, k):
    H = unusual_channel(6, 6, seed).reshape(3, 2, 6)
    if budget == "whole":
        problem = Problem.wideband(H, ON_SITES, active_sites=k)
    else:
        problem = Problem.wideband(H, BUDGETS[budget][0], k)
    found = solve(problem, Direct("fast")).min_snr
    for seconds in (1e-9, 0.1):
        assert found <= upper_bound(problem, seconds) < np.inf


def test_sdr_bound_refuses_a_band_and_names_the_bound_that_serves():
    with pytest.raises(ValueError, match=r"subcarrier.*upper_bound"):
        sdr_bound(Problem.wideband(channel(2, 2), SumPower(1)))
