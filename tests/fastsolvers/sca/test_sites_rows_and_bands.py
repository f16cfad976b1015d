"""SCA with sites, several rows and bands, against closed forms and models written plainly."""

from itertools import combinations

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from baselines import Conic
from comparison import draw_channel
from comparison.benchmarks.scaling import peak_bytes
from fastsolvers import (
    MUSLA,
    SCA,
    Bisection,
    ConsensusADMM,
    Continuation,
    Feature,
    MirrorProx,
    PaperADMM,
    PaperMirrorProx,
    PerAntennaPower,
    PerSitePower,
    PrimalDual,
    Problem,
    Rescaled,
    Restarts,
    SelectThenSolve,
    SumPower,
    linearize,
    solve,
)
from fastsolvers.core import starting_point
from fastsolvers.sca.approximation import approximation_of

TUNED = [PrimalDual, MirrorProx, ConsensusADMM]
SIMPLE_RULES = ("random", "strongest", "greedy", "max-min-gain", "backward")
RULES = [Bisection, Rescaled, Continuation]
SITES = np.array([2, 0, 3, 3, 1, 0, 2, 3, 0, 3, 4])  # out of order, and of sizes 1 to 4
LIMITS = np.array([1.0, 0.2, 3.0, 0.5, 2.0])
POWER = PerSitePower(LIMITS, SITES)


def channel(*shape, seed=0):
    return draw_channel(shape[-1], int(np.prod(shape[:-1])), "rayleigh", seed).reshape(shape)


def site_norms(w):
    return np.array([np.linalg.norm(w[site == SITES]) for site in range(len(LIMITS))])


def optimum(H, about, penalty, whole_sites):
    """H is users × subcarriers × rows × antennas, and `about` is antennas × subcarriers."""
    w, tangents = cp.Variable(about.shape, complex=True), []
    for m, f in np.ndindex(H.shape[:2]):
        z = H[m, f] @ about[:, f]
        tangents.append(2 * cp.real(z.conj() @ H[m, f] @ w[:, f]) - np.vdot(z, z).real)
    sites = cp.hstack([cp.norm(w[site == SITES], "fro") for site in range(len(LIMITS))])
    norms = sites if whole_sites else cp.hstack([cp.norm(row) for row in w])
    cost = penalty @ norms - cp.min(cp.hstack(tangents))
    return cp.Problem(cp.Minimize(cost), [sites <= np.sqrt(LIMITS)]).solve(solver="CLARABEL")


@pytest.mark.parametrize("active_sites", [None, 2])
@pytest.mark.parametrize(("subcarriers", "rows"), [(1, 1), (1, 2), (3, 2)])
def test_subsolvers_reach_the_optimum_under_sites(active_sites, subcarriers, rows):
    H = channel(6, subcarriers, rows, 11)
    if subcarriers > 1:
        problem, solvers = Problem.wideband(H, POWER, active_sites=active_sites), [Conic]
    else:
        problem, solvers = Problem(H[:, 0], POWER, active_sites=active_sites), [*TUNED, Conic]
    about = starting_point(problem, 0)
    weights = np.random.default_rng(0).uniform(0.5, 1.5, problem.units.count)
    for penalty in (0 * weights, 0.6 * rows / subcarriers * weights):
        sub = linearize(problem, about, penalty)
        best = optimum(H, about.reshape(11, -1), penalty, active_sites)
        scale = max(abs(best), sub.b.min())
        for solver in solvers:
            result = solver().solve(sub)
            assert result.status == "converged"
            assert abs(result.value - best) <= 2e-5 * scale
            assert result.lower_bound <= best + 1e-7 * scale
            assert np.all(site_norms(result.w) ** 2 <= LIMITS * (1 + 1e-12))


@given(
    sites=st.lists(st.integers(0, 5), min_size=1, max_size=14),
    users=st.integers(1, 12),
    whole=st.booleans(),
    scale=st.sampled_from([1e-8, 1.0, 1e8]),
    spread_db=st.sampled_from([0, 100]),
    strength=st.sampled_from([0, 0.05, 0.5, 100]),
    seed=st.integers(0, 999),
)
def test_the_certificates_agree_on_any_sites(sites, users, whole, scale, spread_db, strength, seed):
    rng = np.random.default_rng(seed)
    H = (
        scale
        * np.logspace(0, spread_db / 20, users)[:, None]
        * channel(users, len(sites), seed=seed)
    )
    H[:, 1:] *= rng.random((users, len(sites) - 1)) < 0.7
    power = PerSitePower(10 ** rng.uniform(-2, 2, len(set(sites))), sites)
    problem = Problem(H, power, active_sites=1 if whole else None)
    sub = linearize(problem, starting_point(problem, seed), strength * scale**2)
    results = [solver().solve(sub) for solver in TUNED]
    assert [result.status for result in results] == ["converged"] * 3
    assert max(each.lower_bound for each in results) <= min(each.value for each in results)


@pytest.mark.parametrize("solver", TUNED)
def test_a_site_is_switched_off_exactly_when_its_penalty_exceeds_its_gradient(solver):
    problem = Problem(channel(1, 11), POWER, active_sites=2)
    about = starting_point(problem, 0)
    gradients = site_norms(linearize(problem, about).G[0])
    penalty = np.sort(gradients)[1:3].mean()
    result = solver(tol=1e-9).solve(linearize(problem, about, penalty))
    gain = np.sqrt(LIMITS) @ np.maximum(gradients - penalty, 0)
    assert result.value == pytest.approx(problem.min_snr(about) - gain, rel=1e-8)
    assert np.array_equal(result.w != 0, (gradients > penalty)[SITES])


@pytest.mark.parametrize("solver", [*TUNED, Conic])
def test_the_old_budgets_are_special_sites_and_the_antennas_order_does_not_matter(solver):
    H, about = channel(7, 11), 0.1 * channel(11)
    order = np.random.default_rng(0).permutation(11)
    limits = np.linspace(0.5, 2, 11)

    def value(power, order=slice(None)):
        return solver().solve(linearize(Problem(H[:, order], power), about[order], 0.05)).value

    assert value(PerSitePower(2.0, 1)) == pytest.approx(value(SumPower(2.0)), rel=3e-5)
    single = value(PerSitePower(limits[::-1], np.arange(11)[::-1]))
    assert single == pytest.approx(value(PerAntennaPower(limits)), rel=3e-5)
    permuted = value(PerSitePower(LIMITS, SITES[order]), order)
    assert permuted == pytest.approx(value(POWER), rel=3e-5)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("solver", [*TUNED, Conic])
def test_one_user_gets_the_strongest_sites(solver, rule):
    h = channel(1, 11, seed=1)
    found = solve(Problem(h, PerSitePower(2.0, SITES), active_sites=2), SCA(solver(), rule()))
    best = np.argsort(site_norms(h[0]))[-2:]
    assert found.min_snr == pytest.approx(2 * site_norms(h[0])[best].sum() ** 2, rel=1e-4)
    assert np.array_equal(found.antennas, np.flatnonzero(np.isin(SITES, best)))


@pytest.mark.parametrize(
    "method",
    [
        *(SCA(PrimalDual(), rule()) for rule in RULES),
        *(SelectThenSolve(rule) for rule in SIMPLE_RULES),
        Restarts(),
    ],
)
def test_answers_keep_each_sites_limit_and_the_count(method):
    H = channel(5, 2, 11) * np.logspace(0, 5, 5)[:, None, None]
    H[0, :, 3] = 0
    whole = solve(Problem(H, POWER, active_sites=2), method)
    anywhere = solve(Problem(H, POWER, rf_chains=4), method)
    assert np.count_nonzero(site_norms(whole.w)) == 2
    assert np.count_nonzero(anywhere.w) <= 4
    for found in (whole, anywhere):
        assert np.max(site_norms(found.w) ** 2 / LIMITS) == pytest.approx(1)
        assert found.min_snr == pytest.approx(np.sum(np.abs(H @ found.w) ** 2, axis=1).min())


def test_continuation_is_near_the_best_subset_of_sites_by_brute_force():
    shortfalls = []
    for seed in range(3):
        H = channel(3, 11, seed=seed)
        best = 0.0
        for kept in combinations(range(5), 2):
            used = np.isin(SITES, kept)
            part = Problem(H[:, used], PerSitePower(LIMITS[list(kept)], SITES[used]))
            best = max(best, solve(part, Restarts(restarts=4)).min_snr)
        found = solve(Problem(H, POWER, active_sites=2), Restarts(restarts=4))
        shortfalls.append(10 * np.log10(best / found.min_snr))
    assert min(shortfalls) >= -1e-3
    assert np.median(shortfalls) <= 0.1


@pytest.mark.parametrize(
    "method",
    [
        *(SCA(solver(), tol=1e-7) for solver in (*TUNED, Conic, PaperMirrorProx)),
        SCA(PaperADMM(stop="change"), tol=1e-7),
        MUSLA(),
    ],
)
def test_one_user_with_several_rows_gets_the_largest_eigenvalue(method):
    H = channel(1, 3, 5)
    found = solve(Problem(H, SumPower(2.0)), method)
    assert found.min_snr == pytest.approx(2 * np.linalg.norm(H[0], 2) ** 2, rel=1e-3)


def test_a_band_shares_its_power_so_that_all_subcarriers_are_equal():
    """With one user, subcarrier f gives ‖h_f‖² at unit power on a subset."""
    H = channel(1, 4, 6)
    H[..., [1, 4]] *= 4
    for rule in RULES:
        found = solve(Problem.wideband(H, SumPower(3.0), 2), SCA(Conic(), rule()))
        assert (found.w.shape, found.antennas.tolist()) == ((6, 4), [1, 4])
        gains = np.sum(np.abs(H[0][:, [1, 4]]) ** 2, axis=1)
        assert found.min_snr == pytest.approx(3 / np.sum(1 / gains), rel=1e-3)


def test_a_bands_model_grows_in_step_with_the_subcarriers():
    def peak(subcarriers):
        problem = Problem.wideband(channel(4, subcarriers, 8), PerAntennaPower(1.0))
        sub = linearize(problem, starting_point(problem, 0), 0.01)
        return peak_bytes(lambda: Conic().solve(sub))

    peak(2)
    assert peak(160) <= 5 * peak(40)


@pytest.mark.parametrize("active_sites", [None, 2])
def test_the_groups_certificate_closes_under_sites(active_sites):
    problem = Problem(channel(6, 11), POWER, groups=3, active_sites=active_sites)
    for penalty in (0.0, 0.3):
        sub = approximation_of(problem).subproblem(starting_point(problem, 0), penalty)
        result = Conic().solve(sub)
        assert result.status == "converged"
        assert result.lower_bound <= result.value < sub.value(sub.start)


@pytest.mark.parametrize("rule", RULES)
def test_groups_that_do_not_interfere_each_get_their_own_site(rule):
    H = np.zeros((2, 6), complex)
    H[0, :2], H[1, 4:] = [3, 4j], [5, 0]
    H[:, 2] = 0.01
    problem = Problem(H, PerSitePower(2.0, 3), groups=2, active_sites=2)
    found = solve(problem, SCA(Conic(), rule(max_steps=8)))
    assert found.min_snr == pytest.approx(50, rel=1e-3)


class Undeclared:
    def solve(self, subproblem):
        return PrimalDual().solve(subproblem)


def test_a_subsolver_that_declares_nothing_serves_rows_and_is_told_how_to_serve_more():
    rows = Problem(channel(3, 2, 5), PerAntennaPower(1.0), 3)
    assert solve(rows, SCA(Undeclared())).min_snr == solve(rows, SCA(PrimalDual())).min_snr
    sites, band = Problem(channel(3, 11), POWER), Problem.wideband(channel(3, 2, 5), SumPower(1))
    inner = SCA(Undeclared())
    for method in (inner, Restarts(inner), SelectThenSolve("greedy", inner)):
        for problem in (sites, band):
            with pytest.raises(ValueError, match=r"direct.*give it the attribute `serves`"):
                solve(problem, method)

    class Declared(Undeclared):
        serves = frozenset({Feature.SITE_POWER})

    assert solve(sites, SCA(Declared())).min_snr == solve(sites, SCA(PrimalDual())).min_snr


@pytest.mark.parametrize(
    "method", [SCA(PrimalDual(), final_subsolver=PaperMirrorProx()), SCA(PaperADMM()), MUSLA()]
)
def test_other_methods_refuse_sites(method):
    with pytest.raises(ValueError, match=r"does not serve per-site power.*direct"):
        solve(Problem(channel(3, 11), POWER), method)


def test_a_tuned_subsolver_refuses_a_band_however_it_is_called():
    band = Problem.wideband(channel(3, 2, 5), SumPower(1))
    with pytest.raises(ValueError, match="sca-clarabel"):
        solve(band, SCA(PrimalDual()))
    with pytest.raises(ValueError, match="Conic"):
        PrimalDual().solve(linearize(band, starting_point(band, 0)))


def test_a_rule_of_ones_own_may_not_use_too_many_sites():
    method = SelectThenSolve(lambda problem, solve_on, seed: [0, 1, 2])
    with pytest.raises(ValueError, match="at most 2 sites, not of 3"):
        solve(Problem(channel(3, 11), POWER, active_sites=2), method)
