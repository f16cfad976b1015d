import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from baselines import SDR, SDRThenSCA, sdr_bound
from comparison import draw_channel
from fastsolvers import PerAntennaPower, Problem, SumPower, solve, upper_bound
from fastsolvers.core import Scaled
from fastsolvers.relaxation import FastRelaxation, Lifted, LiftedBudget, interior

POWERS = [SumPower(2), PerAntennaPower(np.linspace(0.3, 2, 7))]


def db(ratio):
    return 10 * np.log10(ratio)


@pytest.mark.parametrize("power", POWERS, ids=["sum", "each"])
@pytest.mark.parametrize(("k", "within"), [(7, 1e-3), (3, 0.02), (1, 0.02)])
def test_agrees_with_cvxpy(unusual_channel, power, k, within):
    problem = Problem(1e-7 * unusual_channel(7, 9, 1), power, k, noise=np.linspace(1, 4, 9))
    ours = upper_bound(problem)
    assert abs(db(ours / sdr_bound(problem))) < within
    assert ours >= solve(problem).min_snr


@settings(max_examples=20)
@given(seed=st.integers(0, 999), k=st.integers(1, 7), power=st.sampled_from(POWERS))
def test_any_multipliers_give_a_bound(seed, k, power):
    problem, rng = Problem(draw_channel(7, 3, seed=seed), power, k), np.random.default_rng(seed)
    Z = 0.05 * draw_channel(7, 7, "rayleigh", seed + 1)
    bound = Lifted.of(problem).certify(rng.normal(1, 1, 3), rng.normal(0, 0.1, 7), Z)
    assert bound >= solve(problem).min_snr


@pytest.mark.parametrize("scale", [1e-8, 1, 1e8])
def test_one_user_has_a_closed_form_at_any_scale(scale):
    h = scale * draw_channel(300, 1)
    assert upper_bound(Problem(h, SumPower(3))) == pytest.approx(3 * np.sum(abs(h) ** 2), 1e-6, 0)
    each = upper_bound(Problem(h[:, :40], PerAntennaPower(3)))
    assert each == pytest.approx(3 * np.sum(abs(h[:, :40])) ** 2, 1e-6, 0)


@pytest.mark.parametrize("power", POWERS, ids=["sum", "each"])
def test_a_crowd_too_large_for_the_interior_point_method_gives_the_same(power, monkeypatch):
    problem = Problem(draw_channel(7, 30), power)
    exact, answer = upper_bound(problem), solve(problem, SDR("fast")).min_snr
    monkeypatch.setattr(interior, "_MAX_TERMS", 0)
    assert 0 < db(upper_bound(problem) / exact) < 0.01
    assert abs(db(solve(problem, SDR("fast")).min_snr / answer)) < 0.5


def test_a_time_limit_only_loosens_it():
    problem = Problem(draw_channel(40, 20), PerAntennaPower(1), 6)
    assert upper_bound(problem) < upper_bound(problem, time_limit=1e-4) < np.inf


def test_an_antenna_left_out_under_one_penalty_comes_back_under_the_next():
    scaled = Scaled.of(Problem(draw_channel(12, 6, "rayleigh"), SumPower(1)))
    posed = scaled.rows, scaled.needs**2, LiftedBudget.of(scaled)
    shunned = np.full((12, 12), 1e-3)
    shunned[:6] = shunned[:, :6] = 5
    chained, fresh = (FastRelaxation(*posed, 1e-5, 20_000) for _ in range(2))
    assert np.diag(chained.solve(shunned))[:6].real.max() < 1e-6
    assert chained.solve(shunned[::-1, ::-1]) == pytest.approx(
        fresh.solve(shunned[::-1, ::-1]), abs=2e-3
    )
    assert chained.unfinished == fresh.unfinished == 0


@pytest.mark.parametrize("power", POWERS, ids=["sum", "each"])
def test_sdr_on_our_solvers_takes_every_kind_of_channel(unusual_channel, power):
    H = unusual_channel(7, 9, 2)
    first, scaled = (solve(Problem(s * H, power, 4), SDR("fast", 300)) for s in (1, 1e-8))
    assert first.w == pytest.approx(scaled.w)
    assert first.details["solvers"] == "FAST"
    assert first.min_snr <= solve(Problem(H, power, 4), SDRThenSCA("fast", 300)).min_snr


def test_on_all_antennas_sdr_draws_the_same_candidates_from_either_solver():
    problem = Problem(draw_channel(8, 20), PerAntennaPower(1))
    ours, theirs = (solve(problem, SDR(name, 500)).min_snr for name in ("fast", "clarabel"))
    assert ours == pytest.approx(theirs, rel=2e-3)
