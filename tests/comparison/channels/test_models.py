import numpy as np
import pytest
from scipy.special import j0

from comparison import draw_channel, site_labels


@pytest.mark.parametrize(
    ("model", "variance", "neighbours"),
    [("multipath", 1, j0(np.pi)), ("multipath-printed", 16, j0(np.pi)), ("rayleigh", 1, 0)],
)
def test_variance_and_correlation_match_the_model(model, variance, neighbours):
    H = draw_channel(16, 3000, model) / np.sqrt(variance)
    assert np.mean(np.abs(H) ** 2) == pytest.approx(1, abs=0.03)
    assert np.mean(H[:, 1:] * H[:, :-1].conj()) == pytest.approx(neighbours, abs=0.03)


def test_the_seed_fixes_the_draw():
    first, again, other = (draw_channel(4, 3, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)


@pytest.mark.parametrize(
    ("model", "neighbours"), [("line-of-sight", j0(np.pi) * 100 / 101), ("correlated", 0.95)]
)
def test_the_other_arrays_have_unit_variance_and_their_correlation(model, neighbours):
    H = draw_channel(16, 5000, model)
    assert np.mean(np.abs(H) ** 2) == pytest.approx(1, abs=0.04)
    assert np.mean(H[:, 1:] * H[:, :-1].conj()) == pytest.approx(neighbours, abs=0.04)


def test_users_of_one_cluster_share_nine_tenths_of_their_channel():
    H = draw_channel(4000, 8, "clustered")
    assert np.mean(np.abs(H[:4] - H[4:]) ** 2) == pytest.approx(0.2, abs=0.01)


def test_distributed_gains_follow_the_path_loss_and_the_shadowing():
    decibels = np.array(
        [20 * np.log10(abs(draw_channel(9, 9, "distributed", s))) for s in range(300)]
    )
    # Between two points of a unit square, ln r has mean −0.805 and variance 0.384.
    loss, fading = 37 / np.log(10), 10 / np.log(10)
    assert decibels.mean() == pytest.approx(loss * (0.805 + np.log(0.2)) - 0.5772 * fading, abs=0.5)
    assert decibels.var() == pytest.approx(
        0.384 * loss**2 + 64 + fading**2 * np.pi**2 / 6, rel=0.06
    )


def test_blocked_keeps_each_users_strongest_links_and_a_site_shares_one_gain():
    whole, blocked = (draw_channel(40, 9, model, 3) for model in ("distributed", "blocked"))
    assert np.array_equal(
        np.sort(abs(blocked))[:, -6:], np.sort(abs(whole))[:, -6:] * ([0] + [1] * 5)
    )
    powers = (np.abs(draw_channel(8000, 3, "sites")) ** 2).reshape(3, 4, 2, -1).mean(axis=3)
    assert powers[..., 0] == pytest.approx(powers[..., 1], rel=0.15)
    assert np.all(powers.max(axis=(1, 2)) > 3 * powers.min(axis=(1, 2)))


@pytest.mark.parametrize("sites", [None, 3, ["b", "a", "b"] * 400])
def test_antennas_of_one_site_share_their_path_loss(sites):
    labels = site_labels(1200, sites)
    gains = np.abs(draw_channel(1200, 6, "sites", sites=sites)) ** 2
    means = np.array([gains[:, labels == site].mean(axis=1) for site in range(labels.max() + 1)])
    # Rayleigh fading alone is left, whose power has a standard deviation equal to its mean.
    assert np.std(gains / means.T[:, labels]) == pytest.approx(1, abs=0.05)
    assert np.ptp(np.log10(means), axis=0).max() > 1


def test_four_sites_are_the_default():
    assert np.array_equal(draw_channel(10, 3, "sites", 5), draw_channel(10, 3, "sites", 5, sites=4))
    with pytest.raises(ValueError, match="only 3 antennas"):
        draw_channel(3, 3, "sites", sites=4)


@pytest.mark.parametrize(
    ("model", "options", "decay"),
    [
        ("tapped-delay-line", {}, 2),
        ("weak-echoes", {}, 0.25),
        ("weak-echoes", {"decay_taps": 1}, 1),
    ],
)
def test_subcarriers_are_correlated_as_an_exponential_delay_profile_says(model, options, decay):
    H = draw_channel(100, 100, model, subcarriers=32, **options)
    ratio, turns = np.exp(-1 / decay), np.exp(-2j * np.pi * np.arange(32) / 32)
    measured = np.mean(H * H[:, :1].conj(), axis=(0, 2))
    assert measured == pytest.approx((1 - ratio) / (1 - ratio * turns), abs=0.04)


def test_more_subcarriers_sample_the_same_band_more_finely():
    coarse, fine = (
        draw_channel(4, 3, "tapped-delay-line", subcarriers=count, receive_antennas=2)
        for count in (4, 12)
    )
    assert coarse.shape == (3, 4, 2, 4)
    assert fine[:, ::3] == pytest.approx(coarse)


def test_independent_subcarriers_keep_the_draw_of_as_many_users():
    H = draw_channel(4, 3, "rayleigh", 7, subcarriers=5, receive_antennas=2)
    assert np.array_equal(H.reshape(30, 4), draw_channel(4, 30, "rayleigh", 7))


@pytest.mark.parametrize("option", ["subcarriers", "receive_antennas", "decay_taps"])
def test_a_model_refuses_an_option_that_it_does_not_take(option):
    with pytest.raises(ValueError, match=f"{option} is for the models"):
        draw_channel(4, 3, "multipath", **{option: 2})
