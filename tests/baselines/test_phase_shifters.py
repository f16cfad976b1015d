"""The baselines `rounded` and `sdr` for phase shifters."""

import cvxpy as cp
import numpy as np
import pytest

from baselines import SDR, Rounded
from comparison import draw_channel
from comparison.methods import build_method
from fastsolvers import (
    SCA,
    BranchAndBound,
    PerAntennaPower,
    PerSitePower,
    PhaseShifters,
    Problem,
    SumPower,
    solve,
)


def test_rounded_is_the_best_rotation_of_the_methods_own_answer():
    free = Problem(draw_channel(12, 8), SumPower(5), 5)
    ideal = solve(free, SCA())
    phases = np.angle(ideal.w[ideal.antennas])[:, None] + np.linspace(0, np.pi / 2, 2000)
    weights = 1j ** np.round(phases / (np.pi / 2))
    best = (abs(free.H[:, ideal.antennas] @ weights) ** 2).min(axis=0).max()
    method = build_method("rounded", method="sca-mirror-prox")
    found = solve(free.replace(weights=PhaseShifters(2)), method)
    assert found.min_snr == pytest.approx(best)
    assert found.details["ideal_min_snr_db"] == ideal.min_snr_db
    assert np.array_equal(solve(free, method).w, ideal.w)


@pytest.mark.parametrize("solver", ["clarabel", "fast"])
def test_sdr_solves_the_relaxation_with_a_fixed_diagonal(solver):
    H = draw_channel(5, 9, "rayleigh") * [1, 1, 3, 1, 0.3]
    W, t = cp.Variable((5, 5), hermitian=True), cp.Variable()
    gains = cp.real(cp.diag(H @ W @ H.conj().T))
    value = cp.Problem(cp.Maximize(t), [W >> 0, cp.diag(W) == 2, gains >= t]).solve("SCS", eps=1e-7)
    problem = Problem(H, SumPower(10), weights=PhaseShifters(2))
    found = solve(problem, SDR(solver))
    assert found.details["relaxation_value_db"] == pytest.approx(10 * np.log10(value), abs=1e-3)
    # Ten thousand draws meet each of the 256 answers that the relaxation favours.
    assert found.min_snr == pytest.approx(solve(problem, BranchAndBound()).min_snr)


@pytest.mark.parametrize("method", [Rounded(), SDR("fast", 300)], ids=["rounded", "sdr"])
@pytest.mark.parametrize(
    ("power", "limit", "bits"),
    [
        (SumPower(2), {"rf_chains": 3}, 1),
        (PerSitePower(1, 3), {"active_sites": 2}, 2),
        (PerAntennaPower(1), {}, None),
    ],
)
def test_answers_are_feasible_and_below_the_proof(unusual_channel, method, power, limit, bits):
    problem = Problem(unusual_channel(6, 5, 0), power, weights=PhaseShifters(bits), **limit)
    found = solve(problem, method)
    assert len(found.antennas) == problem.rf_chains
    assert found.min_snr <= solve(problem, BranchAndBound(max_nodes=10**4)).bound
