"""SCA on CVXPY, SDR and `sdr_bound` under caps."""

import cvxpy as cp
import numpy as np
import pytest
from scipy.linalg import null_space

from baselines import SDR, Conic, Exhaustive, sdr_bound
from comparison import draw_channel
from fastsolvers import (
    SCA,
    BranchAndBound,
    Continuation,
    Direct,
    PerAntennaPower,
    PerSitePower,
    Problem,
    ProtectedReceivers,
    Rescaled,
    SelectThenSolve,
    SumPower,
    least_power,
    linearize,
    solve,
    upper_bound,
)
from fastsolvers.core import starting_point, to_db

H, G = np.split(draw_channel(6, 6, "rayleigh", 1), [4])
METHODS = [SCA(Conic(), tol=1e-6), SDR(candidates=200)]
CAPS = {
    "loose": [ProtectedReceivers(G, 0.1)],
    "60 dB down": [ProtectedReceivers(G, 1e-6)],
    "nulls": [ProtectedReceivers(G, 0)],
    "two antennas and sites": [ProtectedReceivers(G[None], 0.01), PerSitePower(0.4, [0, 1, 2] * 2)],
}


@pytest.mark.parametrize("method", METHODS)
def test_one_user_and_one_null(method):
    problem = Problem(H[:1], SumPower(1.0), caps=[ProtectedReceivers(G[:1], 0)])
    exact = np.linalg.norm(H[:1] @ null_space(G[:1])) ** 2
    assert solve(problem, method).min_snr == pytest.approx(exact, rel=1e-5)
    assert sdr_bound(problem) == pytest.approx(exact, rel=1e-5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("caps", CAPS.values(), ids=CAPS)
def test_one_user_in_each_group_is_convex_so_the_bound_is_reached(method, caps):
    problem = Problem(H[:3], SumPower(1.0), groups=3, caps=caps)
    bound = sdr_bound(problem)
    assert bound * 0.995 <= solve(problem, method).min_snr <= bound
    assert upper_bound(problem) == pytest.approx(bound, rel=3e-3)


@pytest.mark.parametrize("caps", CAPS.values(), ids=CAPS)
def test_a_subproblem_is_certified_within_its_caps(caps):
    problem = Problem(H, PerAntennaPower(0.5), caps=caps)
    subproblem = linearize(problem, starting_point(problem, 0), 0.01)
    result = Conic().solve(subproblem)
    assert result.status == "converged"
    assert problem.load(result.w) <= 1 + 1e-9

    w, rows = cp.Variable(6, complex=True), subproblem.cap_rows
    limits = [cp.norm(rows.B[rows.owners == j] @ w) <= c**0.5 for j, c in enumerate(rows.limits)]
    cost = cp.max(cp.real(subproblem.G @ w) + subproblem.b) + 0.01 * cp.norm1(w)
    optimum = cp.Problem(cp.Minimize(cost), [cp.abs(w) <= 0.5**0.5, *limits]).solve("CLARABEL")
    assert result.value == pytest.approx(optimum, rel=1e-4)
    assert result.lower_bound <= result.value


@pytest.mark.parametrize("caps", CAPS.values(), ids=CAPS)
@pytest.mark.parametrize("power", [SumPower(1.0), PerAntennaPower(0.5)])
@pytest.mark.parametrize("k", [3, 6])
def test_the_two_bounds_agree_and_hold(caps, power, k):
    problem = Problem(H, power, k, caps=caps)
    ours, theirs = upper_bound(problem), sdr_bound(problem)
    assert abs(to_db(ours / theirs)) < 0.02
    assert solve(problem).min_snr <= min(ours, theirs)
    assert theirs < 0.99 * sdr_bound(problem.replace(caps=()))


def test_the_bounds_see_that_k_antennas_cannot_avoid_k_deep_caps():
    problem = Problem(H, SumPower(1.0), 2, caps=CAPS["60 dB down"])
    best, ours = solve(problem).min_snr, upper_bound(problem)
    assert best <= ours < 1.5 * best
    assert sdr_bound(problem) == pytest.approx(ours, rel=1e-3)


def test_the_bound_is_the_relaxation_as_the_textbook_writes_it():
    W, t = cp.Variable((6, 6), hermitian=True), cp.Variable()
    constraints = [
        W >> 0,
        cp.real(cp.diag(H @ W @ H.conj().T)) >= t,
        cp.real(cp.diag(G @ W @ G.conj().T)) <= 0.1,
        cp.real(cp.trace(W)) <= 1,
        cp.sum(cp.abs(W)) <= 3 * cp.real(cp.trace(W)),
    ]
    value = cp.Problem(cp.Maximize(t), constraints).solve("SCS", eps=1e-6)
    problem = Problem(H, SumPower(1.0), 3, caps=CAPS["loose"])
    assert sdr_bound(problem) == pytest.approx(value, rel=1e-3)


@pytest.mark.parametrize(
    "method",
    [
        SCA(Conic()),
        SCA(Conic(), Rescaled()),
        SCA(Conic(), Continuation()),
        SelectThenSolve("greedy", SCA(Conic())),
        SDR(candidates=200),
    ],
)
def test_selection_under_tight_caps_does_not_just_back_off(method):
    problem = Problem(H, SumPower(1.0), 4, caps=CAPS["60 dB down"])
    found, proof = solve(problem, method), solve(problem, BranchAndBound())
    assert proof.bound / 10 < found.min_snr <= proof.bound


def test_exhaustive_search_finds_the_proven_optimum():
    problem = Problem(H, SumPower(1.0), 3, caps=CAPS["nulls"])
    found = solve(problem, Exhaustive(Direct("fast")))
    assert found.min_snr == pytest.approx(solve(problem, BranchAndBound()).min_snr, rel=3e-3)


@pytest.mark.parametrize("method", METHODS)
def test_a_cap_that_is_a_budget_equals_that_budget(method):
    plain = Problem(H[:2], PerAntennaPower(0.5))
    problem = Problem(H[:2], SumPower(1e8), caps=[plain.power])
    assert solve(problem, method).min_snr == pytest.approx(solve(plain).min_snr, rel=2e-3)


@pytest.mark.parametrize("method", [SCA(Conic(), Continuation()), SDR(), Exhaustive(SDR())])
def test_k_nulls_leave_k_antennas_nothing(method):
    found = solve(Problem(H, SumPower(1.0), 2, caps=CAPS["nulls"]), method)
    assert found.status == "no_signal"
    assert "2 nulls" in found.details["reason"]


def test_least_power_for_groups_is_the_optimum_of_the_cone_programme():
    problem = Problem(H[:2], SumPower(1e3), groups=2, caps=CAPS["loose"])
    W = cp.Variable((6, 2), complex=True)
    Z = H[:2] @ W
    sinrs = [cp.real(Z[m, m]) >= 10**0.5 * cp.norm(cp.hstack([Z[m, 1 - m], 1])) for m in (0, 1)]
    caps = [cp.norm(g @ W) <= 0.1**0.5 for g in G]
    power = cp.Problem(cp.Minimize(cp.sum_squares(W)), sinrs + caps).solve("CLARABEL")
    found = least_power(problem, 10.0, SCA(Conic()))
    assert 1e3 * found.details["power_share"] == pytest.approx(power, rel=2e-3)
    with pytest.raises(ValueError, match="caps with several groups"):
        least_power(problem, 10.0)
