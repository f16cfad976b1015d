import numba
import numpy as np
import pytest

from comparison import draw_channel
from fastsolvers import PerAntennaPower, Problem, SumPower
from fastsolvers.core import Scaled
from fastsolvers.direct.layout import UnitLayout
from fastsolvers.direct.plans import EFFORTS
from fastsolvers.direct.population import Ascents, all_units, gradient_sizes
from fastsolvers.direct.products import shared_product
from fastsolvers.kernels.lanes import WIDTH, every_double, lane_numbers, largest, load, sqrt, total

SCHEDULE = EFFORTS["default"].schedules(8, 4).explore._replace(iterations=4)


def ascents(antennas, budget, k):
    layout = UnitLayout.of(Scaled.of(Problem(draw_channel(antennas, 7), budget(1), k)))
    return Ascents(layout.kernel_problem(), layout.sites)


@pytest.mark.parametrize("rows", [1, 5, 13])
def test_the_shared_product_is_a_matrix_product(rows):
    A, x = draw_channel(7, rows).astype("c8"), draw_channel(7, WIDTH, seed=1).astype("c8")
    out, sizes = np.empty((2 * rows, WIDTH), "f4"), np.empty((WIDTH, rows), "f4")
    shared_product(A.view("f4"), x.view("f4").T.copy(), out)
    assert out[::2] + 1j * out[1::2] == pytest.approx(A @ x.T, abs=1e-4)
    gradient_sizes(A.view("f4"), 1, x.view("f4"), sizes)
    assert sizes == pytest.approx(abs(x @ A.T) / abs(x @ A.T).mean(axis=1)[:, None], abs=1e-4)


@pytest.mark.parametrize("antennas", [8, 9])
@pytest.mark.parametrize("budget", [SumPower, PerAntennaPower])
def test_each_lane_on_its_own_shuffled_antennas_takes_the_same_steps(antennas, budget):
    W, runner = draw_channel(antennas, WIDTH, "rayleigh")[..., None], ascents(antennas, budget, 3)
    subsets = np.random.default_rng(0).permuted(np.tile(np.arange(antennas), (WIDTH, 1)), axis=1)
    shared = runner.run(SCHEDULE, W, all_units(WIDTH))
    own = runner.run(SCHEDULE, np.take_along_axis(W, subsets[..., None], axis=1), subsets)
    assert own.on_all_units(antennas) == pytest.approx(shared.W, abs=2e-3)


def test_no_lane_affects_another():
    W, runner = draw_channel(9, 2 * WIDTH, "rayleigh")[..., None], ascents(9, PerAntennaPower, 3)
    forwards, backwards = (runner.run(SCHEDULE, V, all_units(len(W))) for V in (W, W[::-1]))
    assert np.array_equal(forwards.W, backwards.W[::-1])


def test_starts_stay_in_the_hull():
    found = ascents(40, PerAntennaPower, 5).run(
        SCHEDULE, draw_channel(40, WIDTH)[..., None], all_units(WIDTH)
    )
    assert np.abs(found.W).max() <= 1 + 1e-6
    assert np.abs(found.W).sum(axis=(1, 2)) == pytest.approx(5, rel=0.02)


def test_eight_doubles_add_up_and_find_their_largest():
    @numba.njit
    def summarize(values):
        row = sqrt(load(values, 1)) * every_double(0.1) + lane_numbers()
        return total(row), largest(row)

    values = np.random.default_rng(0).random(16) * 1e4
    expected = np.sqrt(values[8:]) * 0.1 + np.arange(8)
    assert summarize(values) == pytest.approx((expected.sum(), expected.max()), rel=1e-14)
