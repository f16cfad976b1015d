"""Bands whose subcarriers all want the same beam, so that prices alone cannot balance the loads."""

import numpy as np
import pytest

from comparison import draw_channel
from fastsolvers import Direct, PerAntennaPower, PerSitePower, Problem, SumPower, solve


@pytest.mark.parametrize("effort", ["fast", "default"])
@pytest.mark.parametrize(
    ("power", "limit"),
    [
        (PerAntennaPower(1), {}),
        (PerAntennaPower(1), {"rf_chains": 3}),
        (PerSitePower(1, 4), {"active_sites": 2}),
        (PerSitePower(1, 4), {"rf_chains": 3}),
        (SumPower(1), {"rf_chains": 3}),
    ],
)
def test_equal_subcarriers_get_the_narrowband_answer_shared_among_them(power, limit, effort):
    H = draw_channel(8, 10, "distributed", 3)
    narrow = solve(Problem(H, power, **limit), Direct(effort))
    band = solve(Problem.wideband(np.stack([H] * 3, axis=1), power, **limit), Direct(effort))
    assert band.min_snr >= narrow.min_snr / 3 * (1 - 1e-9)


def test_unlike_beams_on_equal_subcarriers_beat_the_best_single_beam():
    # With users at every phase, a beam does best on one antenna alone, which gives each an SNR of
    # 1. Two subcarriers can keep that only if they take different antennas.
    turns = np.exp(2j * np.pi * np.arange(24) / 24)
    H = np.column_stack([np.ones(24), turns])
    narrow = solve(Problem(H, PerAntennaPower(1)))
    band = solve(Problem.wideband(np.stack([H, H], axis=1), PerAntennaPower(1)))
    assert narrow.min_snr == pytest.approx(1, rel=1e-3)
    assert band.min_snr == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_weak_echoes_do_as_well_as_the_antennas_of_one_subcarrier(seed):
    H = draw_channel(40, 20, "weak-echoes", seed, subcarriers=4, decay_taps=0.15)
    antennas = solve(Problem(H[:, -1], PerAntennaPower(1), 4)).antennas
    rival = solve(Problem.wideband(H[:, :, antennas], PerAntennaPower(1)))
    assert solve(Problem.wideband(H, PerAntennaPower(1), 4)).min_snr_db > rival.min_snr_db - 0.1


def test_a_trace_has_many_points_and_changes_nothing():
    problem = Problem.wideband(draw_channel(8, 5, "weak-echoes", subcarriers=3), SumPower(1), 3)
    plain, traced = (solve(problem, trace=trace) for trace in (False, True))
    assert np.array_equal(plain.w, traced.w)
    assert len(traced.trace) > 4
    assert 0 < traced.trace.min_snr[0] <= traced.trace.min_snr[-1]
