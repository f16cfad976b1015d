import numba
import numpy as np
import pytest

from comparison import draw_channel
from fastsolvers import PerAntennaPower, Problem, SumPower
from fastsolvers.direct.ascent import antenna_pulls
from fastsolvers.direct.landscape import Unitless
from fastsolvers.direct.plans import PLANS
from fastsolvers.direct.population import Climber, everywhere
from fastsolvers.direct.products import shared_product
from fastsolvers.kernels.lanes import WIDTH, every_double, lane_numbers, largest, load, sqrt, total

SCHEDULE = PLANS["default"].schedules(8, 4).explore._replace(iterations=4)


def climber(antennas, budget, k):
    return Climber(
        Unitless.of(Problem(draw_channel(antennas, 7), budget(1), k)).in_single_precision()
    )


@pytest.mark.parametrize("rows", [1, 5, 13])
def test_the_shared_product_is_a_matrix_product(rows):
    A, x = draw_channel(7, rows).astype("c8"), draw_channel(7, WIDTH, seed=1).astype("c8")
    out, sizes = np.empty((2 * rows, WIDTH), "f4"), np.empty((WIDTH, rows), "f4")
    shared_product(A.view("f4"), x.view("f4").T.copy(), out)
    assert out[::2] + 1j * out[1::2] == pytest.approx(A @ x.T, abs=1e-4)
    antenna_pulls(A.view("f4"), x.view("f4"), sizes)
    assert sizes == pytest.approx(abs(x @ A.T) / abs(x @ A.T).mean(axis=1)[:, None], abs=1e-4)


@pytest.mark.parametrize("antennas", [8, 9])
@pytest.mark.parametrize("budget", [SumPower, PerAntennaPower])
def test_each_lane_on_its_own_shuffled_antennas_takes_the_same_steps(antennas, budget):
    W, run = draw_channel(antennas, WIDTH, "rayleigh"), climber(antennas, budget, 3)
    pools = np.random.default_rng(0).permuted(np.tile(np.arange(antennas), (WIDTH, 1)), axis=1)
    shared = run.climb(SCHEDULE, W, everywhere(WIDTH))
    own = run.climb(SCHEDULE, np.take_along_axis(W, pools, axis=1), pools)
    assert own.spread(antennas) == pytest.approx(shared.W, abs=2e-3)


def test_no_lane_affects_another():
    W, run = draw_channel(9, 2 * WIDTH, "rayleigh"), climber(9, PerAntennaPower, 3)
    forwards, backwards = (run.climb(SCHEDULE, V, everywhere(len(W))) for V in (W, W[::-1]))
    assert np.array_equal(forwards.W, backwards.W[::-1])


def test_starts_stay_in_the_hull():
    found = climber(40, PerAntennaPower, 5).climb(
        SCHEDULE, draw_channel(40, WIDTH), everywhere(WIDTH)
    )
    assert np.abs(found.W).max() <= 1 + 1e-6
    assert np.abs(found.W).sum(axis=1) == pytest.approx(5, rel=0.02)


def test_eight_doubles_add_up_and_find_their_largest():
    @numba.njit
    def summarize(values):
        row = sqrt(load(values, 1)) * every_double(0.1) + lane_numbers()
        return total(row), largest(row)

    values = np.random.default_rng(0).random(16) * 1e4
    expected = np.sqrt(values[8:]) * 0.1 + np.arange(8)
    assert summarize(values) == pytest.approx((expected.sum(), expected.max()), rel=1e-14)
