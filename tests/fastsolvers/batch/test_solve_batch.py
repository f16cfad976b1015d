import _thread
import signal
import time
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from baselines import Conic
from comparison import draw_channel
from fastsolvers import (
    SCA,
    BranchAndBound,
    Direct,
    PerAntennaPower,
    PerSitePower,
    PhaseShifters,
    Problem,
    Solution,
    SumPower,
    solve,
    solve_batch,
    watch_progress,
)
from fastsolvers.batch import sharing
from fastsolvers.core import Feature, report_progress

FAST = Direct("fast")
SITES = PerSitePower([1.0, 3.0, 0.5, 2.0], [2, 0, 1, 2, 0, 2, 3, 1, 2])


def stack(*shape, model="rayleigh"):
    rows = int(np.prod(shape[1:-1]))
    return np.reshape([draw_channel(shape[-1], rows, model, t) for t in range(shape[0])], shape)


class Matched:
    """Matches the first user's channel as well as the problem allows."""

    serves = frozenset(Feature)

    def solve(self, problem, seed=0):
        return Solution.from_beamformer(problem, problem.nearest_feasible(problem.H[0].conj()))


def assert_same_as_solve(found, problems, method, seed=0):
    assert len(found) == len(problems)
    for t, (item, problem) in enumerate(zip(found, problems, strict=True)):
        alone = solve(problem, method, seed)
        columns = alone.w.reshape(len(alone.w), -1)
        pivots = np.array([column[np.flatnonzero(column)[0]] for column in columns.T])
        turned = (columns * abs(pivots) / pivots).reshape(alone.w.shape)
        assert item.w == pytest.approx(turned, rel=1e-9, abs=1e-12 * abs(turned).max())
        assert problem.violation(item.w) is None
        assert item.user_snr == pytest.approx(problem.snr(item.w), rel=1e-6, abs=0)
        assert found.min_snr_db[t] == pytest.approx(alone.min_snr_db, abs=1e-6)
        assert np.array_equal(np.flatnonzero(found.mask[t]), alone.antennas)
        for name in ("status", "iterations", "bound", "unserved", "phase_bits", "n_subcarriers"):
            assert getattr(item, name) == getattr(alone, name)


@pytest.mark.parametrize(
    ("shape", "power", "keywords", "method"),
    [
        ((9, 12, 16), PerAntennaPower(np.arange(1, 17)), {"rf_chains": 4}, None),
        ((9, 30, 8), SumPower(2), {"noise": np.logspace(-6, 4, 30)}, FAST),
        ((5, 6, 9), SITES, {"rf_chains": 4}, None),
        ((5, 6, 9), SITES, {"active_sites": 2}, None),
        ((3, 6, 9), SumPower(1), {"rf_chains": 1}, None),
        ((3, 6, 9), SumPower(1), {"rf_chains": 3}, Direct("fast", start=np.ones(9))),
        ((3, 4, 2, 6), SumPower(1), {"rf_chains": 3}, FAST),
        ((3, 4, 6), SumPower(1), {"rf_chains": 3, "groups": 2}, FAST),
        ((3, 4, 6), SumPower(1), {"rf_chains": 2}, BranchAndBound()),
        ((4, 3, 4), SumPower(1), {}, SCA(Conic())),
        ((3, 4, 6), SumPower(1), {"rf_chains": 3, "weights": PhaseShifters(3)}, Matched()),
        ((3, 4, 6), SumPower(1), {"served_users": 3}, Matched()),
        ((3, 4, 6), SumPower(1), {"caps": [PerAntennaPower(0.1)]}, Matched()),
    ],
)
def test_each_trial_gets_what_solve_gives_with_the_first_weight_real(
    shape, power, keywords, method
):
    H = stack(*shape)
    found = solve_batch(H, power, method=method, seed=5, threads=2, **keywords)
    assert_same_as_solve(found, [Problem(each, power, **keywords) for each in H], method, 5)
    first = np.take_along_axis(found.w, (found.w != 0).argmax(axis=1)[:, None], axis=1)
    assert (first.imag == 0).all()
    assert (first.real > 0).all()


@pytest.mark.parametrize("one_beam", [False, True])
def test_a_band_is_posed_by_wideband(one_beam):
    H = stack(2, 3, 2, 5)
    found = solve_batch(H, SumPower(1), 2, method=FAST, wideband=True, one_beam=one_beam)
    problems = [Problem.wideband(each, SumPower(1), 2, one_beam=one_beam) for each in H]
    assert_same_as_solve(found, problems, FAST)


@pytest.mark.filterwarnings("error")
@settings(max_examples=25)
@given(
    shape=st.tuples(st.integers(1, 6), st.integers(1, 9), st.integers(1, 20)),
    share=st.floats(0, 1),
    density=st.sampled_from([0.2, 1]),
    budget=st.sampled_from([SumPower, PerAntennaPower]),
    method=st.sampled_from([FAST, None]),
    seed=st.integers(0, 999),
)
def test_sparse_channels_with_gains_far_apart_match_solve(
    shape, share, density, budget, method, seed
):
    rng, k = np.random.default_rng(seed), max(1, round(share * shape[2]))
    heard = rng.random(shape) < density
    heard |= rng.integers(shape[2], size=(*shape[:2], 1)) == np.arange(shape[2])
    H = heard * stack(*shape) * 10 ** (-5 * rng.random(shape))
    found = solve_batch(H, budget(1), k, method=method, seed=seed)
    assert_same_as_solve(found, [Problem(each, budget(1), k) for each in H], method, seed)
    assert sorted(found.reasons) == np.flatnonzero(found.status == "no_signal").tolist()


@pytest.mark.parametrize("method", [FAST, None])
def test_no_bit_depends_on_threads_or_on_other_trials(method):
    H = np.concatenate([stack(40, 7, 13), stack(20, 7, 13, model="distributed")])
    whole = solve_batch(H, PerAntennaPower(1), 3, method=method)
    for trials, threads in [(slice(None), 3), (slice(1), 1), (slice(None, None, -7), 2)]:
        part = solve_batch(H[trials], PerAntennaPower(1), 3, method=method, threads=threads)
        assert np.array_equal(part.w, whole.w[trials])
        assert np.array_equal(part.min_snr_db, whole.min_snr_db[trials])


def test_anything_that_numpy_reads_is_taken():
    H = stack(3, 4, 6).astype(np.complex64)

    class Tensor:
        def __array__(self, dtype=None, copy=None):
            return H

    expected = solve_batch(H.astype(complex), SumPower(1), 2).w
    for given_as in (H, Tensor(), H.tolist(), np.asfortranarray(H)):
        assert np.array_equal(solve_batch(given_as, SumPower(1), 2).w, expected)
    assert solve_batch(np.ones((2, 3, 4), int), SumPower(1), 2).min_snr_db == pytest.approx(3.0103)
    assert solve_batch(H[:0], SumPower(1), threads=2).w.shape == (0, 6)


@pytest.mark.filterwarnings("error")
def test_bad_trials_get_reasons_and_the_others_are_solved():
    H = stack(30, 3, 6)
    clean = solve_batch(H, SumPower(1), 2, method=FAST)
    H[0, 1, 2], H[3, 2], H[9], H[20] = np.nan, 0, 1e200 * H[9], np.eye(3, 6)
    found = solve_batch(H, SumPower(1), 2, method=FAST)
    assert found.status[[0, 3, 9, 20]].tolist() == ["invalid"] * 3 + ["no_signal"]
    causes = {0: "NaN", 3: "zero for user 2", 9: "units", 20: "least K that does is 3"}
    assert found.reasons.keys() == causes.keys()
    assert all(cause in found[t].details["reason"] for t, cause in causes.items())
    assert np.isnan(found.min_snr_db[[0, 3, 9]]).all()
    assert not found.mask[[0, 3, 9]].any()
    assert np.array_equal(np.delete(found.w, [*causes], 0), np.delete(clean.w, [*causes], 0))


def test_a_method_that_fails_or_cheats_loses_only_that_trial():
    class Unsound:
        def solve(self, problem, seed=0):
            w = {1: [1, 0], 2: [9, 0]}[problem.H[0, 0].real]
            return Solution(np.array(w, complex), np.array([1e9]), "finished")

    found = solve_batch([[[1, 1]], [[2, 1]], [[3, 1]]], SumPower(1), method=Unsound())
    assert found.status.tolist() == ["finished", "failed", "failed"]
    assert found.min_snr_db[0] == 0
    assert "81 times the power budget" in found.reasons[1]
    assert found.reasons[2].startswith("KeyError")


def test_a_fault_that_all_trials_share_is_raised():
    H = stack(2, 3, 4)
    for arguments, keywords, cause in [
        ((H[0], SumPower(1)), {}, "trials × users × antennas"),
        ((H, SumPower(1), 5), {}, "rf_chains"),
        ((H, SumPower(1)), {"threads": 0}, "threads"),
        ((H, SumPower(1)), {"method": Direct}, "not a class"),
        ((H, SumPower(1)), {"method": BranchAndBound(), "groups": 2}, "one group"),
    ]:
        with pytest.raises(ValueError, match=cause):
            solve_batch(*arguments, **keywords)


@pytest.fixture
def _ctrl_c_is_heard():
    """A shell's background job starts with the signal ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("_ctrl_c_is_heard")
@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_keeps_what_is_done(threads):
    class Endless(Matched):
        def solve(self, problem, seed=0):
            if problem.H[0, 0] == 5:
                _thread.interrupt_main()
                deadline = time.monotonic() + 60
                while time.monotonic() < deadline:
                    report_progress("steps", 0)
            return super().solve(problem, seed)

    H = np.arange(1, 9)[:, None, None] * np.ones((1, 2))
    with pytest.warns(RuntimeWarning, match="of 8 trials were not solved"):
        found = solve_batch(H, SumPower(1), method=Endless(), threads=threads)
    assert found.min_snr_db[:4] == pytest.approx(10 * np.log10(2 * np.arange(1, 5) ** 2))
    assert found.status[4] == "interrupted"
    assert not found.solved[4]


def test_progress_goes_to_the_watcher_or_else_to_standard_error(monkeypatch, capsys):
    monkeypatch.setattr(sharing, "_QUIET_SECONDS", 0)
    H, seen = stack(20, 3, 4), []
    with watch_progress(lambda *report: seen.append(report)):
        solve_batch(H, SumPower(1), threads=2)
    solve_batch(H, SumPower(1), progress=False)
    assert seen[-1] == ("trials", 20, 20)
    assert capsys.readouterr().err == ""
    solve_batch(H, SumPower(1))
    assert "20 of 20 trials" in capsys.readouterr().err


def test_memory_beyond_the_output_does_not_grow_with_the_trials():
    def extra_bytes(trials):
        H = np.tile(stack(4, 12, 16).astype(np.complex64), (trials // 4, 1, 1))
        tracemalloc.start()
        found = solve_batch(H, SumPower(1), 4, method=FAST)
        kept, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert found.solved.all()
        return peak - kept

    extra_bytes(4)
    assert extra_bytes(4000) < 1.2 * extra_bytes(400)
