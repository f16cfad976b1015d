import numpy as np
import pytest

from comparison import draw_channel
from fastsolvers import SCA, Direct, PerAntennaPower, Problem, Solution, SumPower, solve

H = draw_channel(6, 4, "rayleigh")


def test_snr_is_received_power_over_noise():
    problem = Problem([[1, 1j], [2, 0]], SumPower(2), noise=[0.5, 4])
    assert problem.snr([1, -1j]) == pytest.approx([8, 1])
    assert Solution.from_beamformer(problem, [1, -1j]).rate == pytest.approx(1)


@pytest.mark.parametrize(
    "array",
    [H.real, H.astype(np.complex64), np.asfortranarray(H), H.astype(">c16"), H[::-1, ::2]],
    ids=["real", "complex64", "fortran", "big-endian", "strided"],
)
@pytest.mark.parametrize("method", [Direct("fast"), SCA()], ids=["direct", "sca"])
def test_any_array_gives_what_its_clean_copy_gives_and_stays_unchanged(array, method):
    array, limits = array.view(), np.ones(array.shape[1])
    array.flags.writeable = False
    before = array.copy()
    given = solve(Problem(array, PerAntennaPower(limits), 2), method)
    clean = solve(Problem(np.array(array, complex, order="C"), PerAntennaPower(1), 2), method)
    assert np.array_equal(given.w, clean.w)
    assert np.array_equal(array, before)
    assert limits.flags.writeable


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Problem(H[0], SumPower(1)), "users × antennas"),
        (lambda: Problem([[1, np.nan]], SumPower(1)), "user 0, antenna 1"),
        (lambda: Problem([[1, 1], [0, 0]], SumPower(1)), "all zero for user 1"),
        (lambda: Problem([["a"]], SumPower(1)), "numbers"),
        (lambda: Problem(H, 1.0), "SumPower"),
        (lambda: Problem(H, SumPower(1), 0), "rf_chains"),
        (lambda: Problem(H, SumPower(1), 7), "from 1 to 6"),
        (lambda: Problem(H, SumPower(1), 2.5), "whole number"),
        (lambda: Problem(H, SumPower(1), noise=[1, 1]), "noise has 2 values"),
        (lambda: Problem(H, SumPower(1), noise=0), "noise must be positive"),
        (lambda: Problem(H, PerAntennaPower([1, 1])), "6 antennas"),
        (lambda: Problem(H * 1e200, SumPower(1)), "units"),
        (lambda: SumPower(np.inf), "finite"),
        (lambda: PerAntennaPower([1, -1]), "entry 1"),
        (lambda: solve(H), "must be a Problem"),
        (lambda: solve(Problem(H, SumPower(1)), Direct), r"Direct\(\)"),
        (lambda: solve(Problem(H, SumPower(1)), seed=-1), "seed"),
        (lambda: Solution.from_beamformer(Problem(H, SumPower(1)), np.ones(6)), "6 times"),
        (lambda: Solution.from_beamformer(Problem(H, SumPower(9), 2), np.ones(6)), "6 antennas"),
    ],
)
def test_bad_arguments_name_their_cause(build, cause):
    with pytest.raises(ValueError, match=cause):
        build()
