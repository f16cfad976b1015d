import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from baselines import SDR, SDRThenSCA, sdr_bound
from baselines.sdr import conic_relaxation as relaxation
from baselines.sdr.randomization import best_candidate, reduce_rank
from comparison import draw_channel
from fastsolvers import PerAntennaPower, Problem, SolverFailure, SumPower, solve, watch_progress
from fastsolvers.core import Partition


@pytest.mark.parametrize("k", [1, 3, 8])
def test_one_user_gets_the_closed_form(k):
    h, limits = draw_channel(8, 1, "rayleigh"), np.linspace(0.5, 2, 8)
    each = np.sort(np.abs(h[0]) * np.sqrt(limits))[-k:].sum() ** 2
    total = 2 * np.sort(np.abs(h[0]) ** 2)[-k:].sum()
    assert solve(Problem(h, PerAntennaPower(limits), k), SDR()).min_snr == pytest.approx(each, 1e-4)
    assert solve(Problem(h, SumPower(2), k), SDR()).min_snr == pytest.approx(total, 1e-4)


@pytest.mark.parametrize(
    "H",
    [draw_channel(5, 2), draw_channel(9, 3), draw_channel(6, 3).real, np.eye(3, 7)],
    ids=["two", "three", "real", "orthogonal"],
)
def test_three_users_meet_the_bound_without_help_from_chance(H):
    problem = Problem(H, SumPower(2))
    assert solve(problem, SDR(candidates=1)).min_snr == pytest.approx(sdr_bound(problem), rel=2e-3)


@given(users=st.integers(1, 6), per_antenna=st.booleans(), seed=st.integers(0, 999))
def test_rank_reduction_keeps_the_snrs_and_the_budget(users, per_antenna, seed):
    H, F = draw_channel(6, users, "rayleigh", seed), draw_channel(6, 6, "rayleigh", seed + 1)
    thin = reduce_rank(F, H[:, None], (Partition.singletons if per_antenna else Partition.whole)(6))
    assert thin.shape[1] ** 2 <= users + 6 * per_antenna
    assert np.linalg.norm(H @ thin, axis=1) == pytest.approx(np.linalg.norm(H @ F, axis=1))
    axis = 1 if per_antenna else None
    assert np.all(np.linalg.norm(thin, axis=axis) <= np.linalg.norm(F, axis=axis) + 1e-9)


def test_a_singular_and_slightly_indefinite_w_gives_its_beamformer():
    H, w = draw_channel(4, 1), draw_channel(4, 1)[0].conj()
    found = best_candidate(
        np.outer(w, w.conj()) - 1e-7 * np.eye(4), H[:, None], Partition.whole(4), 10, 0
    )
    assert abs(H @ found)[0] == pytest.approx(np.linalg.norm(H))


@pytest.mark.parametrize("budget", [SumPower, PerAntennaPower])
def test_small_and_single_precision_channels_give_the_same(budget):
    H = draw_channel(8, 12)
    plain = solve(Problem(H, budget(1), 4), SDR())
    small = solve(Problem(1e-6 * H, budget(1), 4), SDR())
    single = solve(Problem((1e-6 * H).astype("c8"), budget(1), 4), SDR())
    assert small.w == pytest.approx(plain.w)
    assert single.min_snr_db + 120 == pytest.approx(plain.min_snr_db, abs=0.01)


def test_two_hundred_rayleigh_channels_give_a_signal():
    problems = (Problem(draw_channel(8, 16, "rayleigh", s), SumPower(1)) for s in range(200))
    assert all(solve(problem, SDR(candidates=10)).min_snr > 0 for problem in problems)


def test_sca_improves_on_sdr_and_keeps_to_its_antennas():
    problem = Problem(draw_channel(8, 30), PerAntennaPower(1), 5)
    tasks = set()
    with watch_progress(lambda task, *_: tasks.add(task)):
        first = solve(problem, SDR())
    second = solve(problem, SDRThenSCA())
    assert second.details["sdr_min_snr_db"] == first.min_snr_db < second.min_snr_db
    assert np.array_equal(first.antennas, second.antennas)
    assert first.details["relaxations"] >= 2
    assert len(tasks) == 2
    parts = first.modelling_seconds, first.solve_seconds, first.details["randomization_seconds"]
    assert 0 < min(parts) < sum(parts) <= first.seconds


def test_the_seed_option_overrides_the_call():
    problem = Problem(draw_channel(6, 30), SumPower(1))
    fixed = [solve(problem, SDR(candidates=50, seed=7), seed).min_snr for seed in (0, 1)]
    free = [solve(problem, SDR(candidates=50), seed).min_snr for seed in (7, 1)]
    assert fixed[0] == fixed[1] == free[0] != free[1]


def test_one_failure_is_recorded_and_two_give_no_number(monkeypatch):
    problem, real, broken = Problem(draw_channel(4, 2), SumPower(1)), relaxation.run_model, {"SCS"}

    def run(model, solver, *rest):
        if solver in broken:
            raise SolverFailure(f"{solver} broke")
        return real(model, solver, *rest)

    monkeypatch.setattr(relaxation, "run_model", run)
    details = solve(problem, SDR("SCS")).details
    assert (details["solvers"], details["first_failure"]) == ("CLARABEL", "SCS broke")
    broken.add("CLARABEL")
    with pytest.raises(SolverFailure, match="SCS broke; CLARABEL broke"):
        solve(problem, SDR("SCS"))


def test_the_limit_admits_200_antennas_on_scs_and_names_the_ways_out():
    problem = Problem(draw_channel(200, 50), SumPower(1), 20)
    SDR().check_size(problem)
    with pytest.raises(
        ValueError, match=r"N=200.* 2 GB.*--max-memory-gb.*--sdr-solver scs.*direct"
    ):
        solve(problem, SDR("clarabel"))
    with pytest.raises(ValueError, match="N=3000"):
        sdr_bound(Problem(draw_channel(3000, 50), SumPower(1)))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("antennas", [2, 30])
def test_antennas_that_tie_exactly_raise_no_warning(antennas):
    problem = Problem(np.ones((1, antennas)), SumPower(1), 1)
    assert solve(problem, SDR("fast", candidates=10)).min_snr == pytest.approx(1)
