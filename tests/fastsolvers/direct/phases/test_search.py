"""The direct method and the proof for phase shifters, against brute force and exact rules."""

from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from comparison import draw_channel
from fastsolvers import (
    Direct,
    PerAntennaPower,
    PerSitePower,
    PhaseShifters,
    Problem,
    SumPower,
    solve,
)
from fastsolvers.core import rounded_at_best_rotation
from fastsolvers.direct.phases import search

SITES = np.array([0, 1, 1, 2, 0, 3, 1])
LIMITS = np.linspace(0.5, 2, 7)
# The budget, the limit, each antenna's amplitude, and each antenna's unit.
KINDS = {
    "sum": (SumPower(6), {"rf_chains": 3}, np.full(7, 2**0.5), np.arange(7)),
    "antenna": (PerAntennaPower(LIMITS), {"rf_chains": 4}, LIMITS**0.5, np.arange(7)),
    "all": (PerSitePower(6, SITES), {}, (6 / np.bincount(SITES)[SITES]) ** 0.5, np.zeros(7, int)),
    "sites": (
        PerSitePower(6, SITES),
        {"active_sites": 2},
        (6 / np.bincount(SITES)[SITES]) ** 0.5,
        SITES,
    ),
}


def posed(H, kind, bits, **options):
    power, limit, _, _ = KINDS[kind]
    return Problem(H, power, weights=PhaseShifters(bits), **limit, **options)


def brute_force(H, kind, bits, served=None):
    _, limit, amplitudes, units = KINDS[kind]
    H, best = H.reshape(len(H), -1, 7) * amplitudes, 0.0
    for subset in combinations(range(units.max() + 1), next(iter(limit.values()), 1)):
        antennas = np.flatnonzero(np.isin(units, subset))
        steps = np.array([(0, *rest) for rest in product(range(2**bits), repeat=len(antennas) - 1)])
        snr = (abs(H[:, :, antennas] @ np.exp(2j * np.pi * steps.T / 2**bits)) ** 2).sum(axis=1)
        best = max(best, np.sort(snr, axis=0)[-(served or len(H))].max())
    return best


@pytest.fixture(params=["exact search", "annealing"])
def _either_search(request, monkeypatch):
    if request.param == "annealing":
        monkeypatch.setattr(search, "_searched_exactly", lambda *_: False)


@pytest.mark.usefixtures("_either_search")
@pytest.mark.parametrize(("kind", "bits"), [("sum", 3), ("antenna", 1), ("sites", 2), ("all", 2)])
def test_finds_the_optimum_of_brute_force(unusual_channel, kind, bits):
    H = unusual_channel(7, 6, 1)
    found = solve(posed(1e-6 * H, kind, bits, noise=1e-12))
    assert found.min_snr == pytest.approx(brute_force(H, kind, bits), rel=1e-6, abs=1e-20)


@pytest.mark.usefixtures("_either_search")
@pytest.mark.parametrize("kind", KINDS)
def test_one_beam_over_a_band_finds_the_optimum(kind):
    H = draw_channel(7, 5, "tapped-delay-line", subcarriers=3)
    power, limit, _, _ = KINDS[kind]
    problem = Problem.wideband(H, power, one_beam=True, weights=PhaseShifters(2), **limit)
    assert solve(problem).min_snr == pytest.approx(brute_force(H, kind, 2) / 3)


@given(kind=st.sampled_from(list(KINDS)), bits=st.integers(1, 2), seed=st.integers(0, 999))
def test_the_rule_for_one_user_is_exact(kind, bits, seed):
    h = draw_channel(7, 1, "rayleigh", seed)
    assert solve(posed(h, kind, bits)).min_snr == pytest.approx(brute_force(h, kind, bits), 1e-10)


def test_one_user_with_any_phase_adds_the_strongest_amplitudes():
    h = draw_channel(500, 1, "rayleigh")
    found = solve(Problem(h, SumPower(40), 40, weights=PhaseShifters()))
    assert found.min_snr == pytest.approx(np.sort(abs(h[0]))[-40:].sum() ** 2)


@pytest.mark.parametrize(("bits", "k"), [(1, 200), (2, 30), (5, 200), (None, 30)])
def test_annealing_nearly_meets_the_exact_rule_on_two_equal_users(bits, k):
    h = draw_channel(200, 1, "rayleigh")
    exact, annealed = (
        solve(Problem(H, PerAntennaPower(1), k, weights=PhaseShifters(bits)))
        for H in (h, np.vstack([h, 1j * h]))
    )
    assert exact.min_snr_db - 0.02 < annealed.min_snr_db <= exact.min_snr_db + 1e-9


def test_any_phase_is_at_least_as_good_as_a_fine_grid():
    H = draw_channel(7, 12, "rayleigh")
    assert solve(posed(H, "sum", None)).min_snr >= brute_force(H, "sum", 6)


@pytest.mark.parametrize("bits", [1, 3, 6])
def test_rounding_takes_the_best_of_all_rotations(bits):
    H, w = draw_channel(7, 4, "rayleigh"), draw_channel(7, 1, "rayleigh", 1)[0]
    problem = posed(H, "antenna", bits)
    turned = np.exp(2j * np.pi * np.arange(500) / 500 / 2**bits)[:, None] * w
    best = max(problem.min_snr(problem.nearest_feasible(each)) for each in turned)
    assert problem.min_snr(rounded_at_best_rotation(problem, w)) == pytest.approx(best)


@pytest.mark.parametrize("bits", [2, 5, None])
def test_a_trace_threads_and_a_warm_start_lose_nothing(bits):
    problem = Problem(draw_channel(40, 12), SumPower(1), 12, weights=PhaseShifters(bits))
    plain, traced = solve(problem), solve(problem, Direct(threads=2), trace=True)
    assert np.array_equal(plain.w, traced.w)
    assert len(traced.trace) > 20
    assert solve(problem, Direct("fast", start=plain), seed=1).min_snr >= plain.min_snr


@pytest.mark.filterwarnings("error")
@given(
    kind=st.sampled_from(list(KINDS)),
    bits=st.sampled_from([1, 3, 16, None]),
    users=st.integers(1, 4),
    density=st.sampled_from([0.1, 0.5, 1]),
    seed=st.integers(0, 999),
)
def test_sparse_and_unequal_channels_get_a_signal_where_one_is_possible(
    kind, bits, users, density, seed
):
    rng = np.random.default_rng(seed)
    heard = rng.random((users, 7)) < density
    heard[np.arange(users), rng.integers(7, size=users)] = True
    H = heard * draw_channel(7, users, "rayleigh", seed) * 10 ** rng.uniform(-5, 0, heard.shape)
    found = solve(posed(H, kind, bits), Direct("fast"))
    assert found.min_snr >= brute_force(H, kind, 1) * 0.9


@pytest.mark.usefixtures("_either_search")
@pytest.mark.parametrize("served", [1, 4, 8])
@pytest.mark.parametrize(("kind", "bits"), [("sum", 3), ("antenna", 1), ("sites", 2), ("all", 2)])
def test_with_served_users_it_finds_the_optimum_of_brute_force(kind, bits, served):
    H = draw_channel(7, 9, "rayleigh", served) * np.linspace(0, 1, 9)[:, None]
    found = solve(posed(H, kind, bits, served_users=served))
    assert found.min_snr == pytest.approx(brute_force(H, kind, bits, served))
    assert len(found.served) == served
