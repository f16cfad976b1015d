import numba
import numpy as np
import pytest
from scipy import stats

from fastsolvers.kernels.draws import normal, open_stream, stream_key, uniform


@numba.njit
def drawn(key, number, out):
    stream = np.empty(1, np.uint64)
    open_stream(stream, key, number)
    for i in range(out.shape[1]):
        out[0, i], out[1, i] = uniform(stream), normal(stream)


def test_streams_have_their_distributions_and_do_not_follow_each_other():
    draws = np.empty((3, 2, 20_000))
    for out, (seed, number) in zip(draws, [(0, 0), (0, 1), (10**30, 0)], strict=True):
        drawn(stream_key(seed), number, out)
    assert stats.kstest(draws[:, 0].ravel(), "uniform").statistic < 0.01
    assert stats.kstest(draws[:, 1].ravel(), "norm").statistic < 0.015
    assert draws[:, 1].var() == pytest.approx(1, abs=0.02)
    assert np.corrcoef(draws.reshape(6, -1)) == pytest.approx(np.eye(6), abs=0.03)
