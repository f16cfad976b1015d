"""Budgets, rows, bands, the judge and the declarations, against their definitions."""

import pickle
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from comparison.methods import build_method
from fastsolvers import (
    Feature,
    PerAntennaPower,
    PerSitePower,
    Problem,
    Solution,
    SumPower,
    linearize,
)
from fastsolvers.core import check_method, judge, restricted, smallest_cover, starting_point
from fastsolvers.core.features import SUGGESTED_METHODS


def gaussian(*shape, seed=0):
    real, imag = np.random.default_rng(seed).standard_normal((2, *shape))
    return real + 1j * imag


H = gaussian(4, 6)
SITES = [7, 2, 7, 5, 2, 7]


@given(seed=st.integers(0, 999), columns=st.sampled_from([(), (3,)]))
def test_one_site_is_sum_power_and_single_antennas_are_per_antenna_power(seed, columns):
    w, limits = gaussian(5, *columns, seed=seed), np.arange(1.0, 6)
    gains = np.abs(gaussian(5, seed=seed))
    for sites, plain in [
        (PerSitePower(2.0, 1), SumPower(2.0)),
        (PerSitePower(limits, 5), PerAntennaPower(limits)),
        (PerSitePower(limits[::-1], [4, 3, 2, 1, 0]), PerAntennaPower(limits)),
    ]:
        assert sites.load(w) == pytest.approx(plain.load(w))
        assert sites.project(w) == pytest.approx(plain.project(w))
        assert sites.support(gains) == pytest.approx(plain.support(gains))
        assert sites.amplitudes(5) == pytest.approx(plain.amplitudes(5))


def test_site_limits_follow_the_labels_also_on_a_subset():
    problem = Problem(H, PerSitePower([1, 4, 9], SITES), active_sites=2)
    assert problem.power.amplitudes(6).tolist() == [3, 1, 3, 2, 1, 3]
    assert (problem.rf_chains, problem.max_units, problem.unit_name) == (5, 2, "sites")
    part = restricted(pickle.loads(pickle.dumps(problem)), np.array([5, 3, 0]))
    assert part.power.amplitudes(3).tolist() == [3, 2, 3]
    assert (part.power.site_labels, part.selects) == ((5, 7), False)
    assert problem.power.block_loads(starting_point(problem, 0)) == pytest.approx(np.ones(3))


def test_rows_add_their_powers_and_users_may_have_different_numbers():
    users, w = [gaussian(2, 6), gaussian(6, seed=1), gaussian(9, 6, seed=2)], gaussian(6, seed=3)
    problem = Problem(users, SumPower(1), noise=[1, 2, 4])
    expected = [np.linalg.norm(rows @ w) ** 2 for rows in users]
    assert problem.snr(w) == pytest.approx(np.divide(expected, [1, 2, 4]))
    assert problem.n_rows == 6


def test_rows_of_rank_one_are_the_plain_problem():
    assert np.array_equal(Problem(H[:, None], SumPower(1)).H, H)
    problem = Problem(H[:, None] * gaussian(4, 3, 1), SumPower(1))
    assert (problem.whitened.shape, problem.features) == ((4, 6), {Feature.SUM_POWER})


@pytest.mark.parametrize("precision", [np.complex128, np.complex64])
@pytest.mark.parametrize("scale", [1e-12, 1.0])
def test_covariances_keep_weak_antennas_and_exact_zeros(precision, scale):
    rows = scale * gaussian(3, 2, 6) * np.array([1, 1, 0, 1e-5, 1, 1e-3])
    R = np.einsum("mri,mrj->mij", rows.conj(), rows)
    problem = Problem.from_covariances(R.astype(precision), SumPower(1), noise=scale**2)
    for w in [gaussian(6), *np.eye(6)]:
        expected = np.einsum("i,mij,j->m", w.conj(), R, w).real / scale**2
        assert problem.snr(w) == pytest.approx(expected, rel=1e-5, abs=0)


def test_a_band_has_a_beamformer_for_each_subcarrier_or_one_for_all():
    band, w = gaussian(3, 4, 2, 5), gaussian(5, 4, seed=1)
    each = np.array([[np.linalg.norm(h @ w[:, f]) ** 2 for f, h in enumerate(u)] for u in band])
    problem = Problem.wideband(band, SumPower(1), noise=2)
    assert problem.link_snr(w) == pytest.approx(each / 2)
    assert problem.snr(w) == pytest.approx(each.min(axis=1) / 2)
    one = Problem.wideband(band, SumPower(1), one_beam=True)
    assert one.snr(w[:, 0]) == pytest.approx((np.abs(band @ w[:, 0]) ** 2).sum(axis=2).mean(axis=1))


@pytest.mark.parametrize("subcarriers", [1, 3])
@pytest.mark.parametrize("active_sites", [None, 2])
def test_the_subproblems_dual_bound_meets_an_interior_point_optimum(subcarriers, active_sites):
    band, power = gaussian(3, subcarriers, 2, 6), PerSitePower([1, 2, 3], SITES)
    problem = Problem.wideband(band, power, active_sites=active_sites)
    point = starting_point(problem, 0)
    step = linearize(problem, point, 3.0)
    assert replace(step, penalty=0 * step.penalty).value(step.start) == pytest.approx(
        -problem.min_snr(point)
    )
    w, top = cp.Variable((6, subcarriers), complex=True), cp.Variable()
    sites = [np.flatnonzero(np.equal(SITES, label)) for label in (2, 5, 7)]
    rows = [cp.real(g @ w[:, i % subcarriers]) + step.b[i] <= top for i, g in enumerate(step.G)]
    budget = [cp.norm(w[site], "fro") <= np.sqrt(b + 1) for b, site in enumerate(sites)]
    norms = sum(cp.norm(w[unit], "fro") for unit in (sites if active_sites else np.c_[:6]))
    optimum = cp.Problem(cp.Minimize(top + 3 * norms), rows + budget).solve("CLARABEL")
    assert step.value(w.value.reshape(step.start.shape)) == pytest.approx(optimum, rel=1e-6)
    weights = np.array([float(row.dual_value) for row in rows])
    assert step.lower_bound(weights) == pytest.approx(optimum, rel=1e-4)


def test_a_cover_counts_sites_where_sites_are_chosen():
    problem = Problem(np.eye(6)[[0, 2, 3]], PerSitePower(1, SITES), active_sites=2)
    assert smallest_cover(problem).units.tolist() == [1, 2]


def test_rounding_over_the_budget_is_scaled_away_and_more_is_refused():
    problem = Problem([[2.0]], SumPower(1))
    assert Solution.from_beamformer(problem, [1 + 1e-7]).min_snr == pytest.approx(4, rel=1e-12)
    assert "1.000002 times" in judge(problem, [1 + 1e-6]).violation
    sites = Problem(H, PerSitePower(9, SITES), active_sites=2)
    assert judge(sites, [1, 1, 1, 0, 1, 1]).violation is None
    assert judge(sites, [1, 1, 0, 1, 0, 0]).violation == "w uses 3 sites, but active_sites is 2"


def test_a_refusal_names_what_is_missing_and_what_would_serve():
    class Mine:
        serves = frozenset({Feature.SUM_POWER})

    band = Problem.wideband(gaussian(2, 2, 4), PerAntennaPower(1))
    with pytest.raises(ValueError, match=r"Mine does not serve per-antenna .* direct") as caught:
        check_method(Mine(), band)
    assert "sdr" not in str(caught.value)
    check_method(object(), band)


def test_the_methods_that_a_refusal_suggests_serve_what_it_says():
    for name, features in SUGGESTED_METHODS.items():
        assert build_method(name.split()[0]).serves == features


def test_a_budget_that_the_kernels_would_ignore_is_refused():
    class Halved(SumPower):
        def load(self, w):
            return 2 * super().load(w)

    class Named(SumPower):
        label = "mine"

    with pytest.raises(ValueError, match=r"Halved overrides SumPower\.load"):
        Problem(H, Halved(1))
    assert Problem(H, Named(1)).power.label == "mine"


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Problem(H, PerSitePower(1, [0, 1])), "2 labels but there are 6 antennas"),
        (lambda: Problem(H, PerSitePower(1, 4)), "equal size"),
        (lambda: PerSitePower([1, 2], SITES), "2 values but there are 3 sites"),
        (lambda: PerSitePower(1, 0), "number of sites"),
        (lambda: PerSitePower(1, []), "number of sites"),
        (lambda: PerSitePower(1, [0, 0.5]), "antenna 1"),
        (lambda: Problem(H, PerSitePower(1, 3), 2, active_sites=1), "not both"),
        (lambda: Problem(H, PerSitePower(1, 3), active_sites=4), "there are 3 sites"),
        (lambda: Problem(H, SumPower(1), active_sites=1), "PerSitePower"),
        (lambda: Problem(gaussian(4, 2, 6), SumPower(1), groups=2), "one row for each user"),
        (lambda: Problem(gaussian(2, 2, 2, 6), SumPower(1)), "Problem.wideband"),
        (lambda: Problem([gaussian(2, 6), gaussian(2, 5)], SumPower(1)), r"user 1 has \(2, 5\)"),
        (lambda: Problem.wideband(H, SumPower(1)), "users × subcarriers × antennas"),
        (lambda: Problem.wideband([[[1], [0]]] * 2, SumPower(1)), "every user on subcarrier 1"),
        (lambda: Problem.wideband([[[1], [0]], [[1], [1]]], SumPower(1)), "user 0 on subcarrier"),
        (lambda: Problem.from_covariances(np.eye(2), SumPower(1)), "users × antennas × antennas"),
        (lambda: Problem.from_covariances([np.eye(2), np.tri(2)], SumPower(1)), "1 is not Herm"),
        (lambda: Problem.from_covariances([np.diag([1, -1e-4])], SumPower(1)), "0 is not positive"),
    ],
)
def test_bad_arguments_name_their_cause(build, cause):
    with pytest.raises(ValueError, match=cause):
        build()
