"""Sites, receive antennas, subcarriers, paths, merged axes, several files and covariances."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from comparison.channels import ChannelWarning, load_channels
from comparison.commands.flag_sets import spelled
from comparison.posing import ProblemSettings
from comparison.posing.building import problem_on


def build_problem(channels, **flags):
    return problem_on(ProblemSettings.parse(flags, channels, spelled), channels, spelled)


def rayleigh(*shape):
    return np.random.default_rng(shape).normal(size=(*shape, 2)) @ [1, 1j]


def as_cell(items):
    cell = np.empty((1, len(items)), dtype=object)
    for at, item in enumerate(items):
        cell[0, at] = item
    return cell


@pytest.fixture
def read(tmp_path):
    def save_and_read(array, suffix=".npy", **options):
        path = tmp_path / f"H{suffix}"
        savemat(path, {"H": array}) if suffix == ".mat" else np.save(path, array)
        return load_channels(path, **options)

    return save_and_read


WORDS = ("trials", "users", "subcarriers", "receive", "sites", "antennas", "paths")


@given(order=st.permutations(range(len(WORDS))))
def test_every_word_in_any_order(tmp_path_factory, order):
    array = rayleigh(2, 3, 5, 2, 3, 4, 6)
    path = tmp_path_factory.getbasetemp() / "words.npy"
    np.save(path, array.transpose(order))
    channels = load_channels(
        path, axes=[WORDS[axis] for axis in order], pick_antennas="9,2,3", pick_subcarriers="::2"
    )
    expected = array.sum(axis=-1).reshape(2, 3, 5, 2, 12)[:, :, ::2][..., [9, 2, 3]]
    assert_allclose(channels.H, expected)
    assert channels.axes == ("trials", "users", "subcarriers", "receive", "antennas")
    assert channels.sites.tolist() == [2, 0, 0]
    assert_array_equal(load_channels(**channels.options).H, channels.H)


@pytest.mark.parametrize(("suffix", "order"), [(".npy", "C"), (".mat", "F")])
def test_axes_merge_as_the_files_own_program_reshapes(read, suffix, order):
    array = rayleigh(2, 3, 4, 5)
    channels = read(array, suffix, axes="users,users,antennas,antennas", pick_users="4,1")
    assert_array_equal(channels.H, array.reshape(6, 20, order=order)[[4, 1]])
    assert "antennas merged from 4 × 5" in channels.describe()


def test_a_bad_entry_on_merged_axes_is_placed_as_the_file_has_it(read):
    array = rayleigh(3, 4, 5)
    array[2, 1, 3] = np.nan
    with pytest.raises(ValueError, match=r"index \[2, 1, 3\] \(user 2, antenna 8"):
        read(array, axes="users,antennas,antennas", pick_antennas="7:")


def test_a_file_with_no_user_axis_is_one_user(read):
    array = rayleigh(12, 3, 2, 8)
    channels = read(array, ".mat", axes="subcarriers,1,receive,antennas")
    assert_array_equal(channels.H, array[None, :, 1])
    assert_array_equal(read(array[0, 0, 0]).H, array[0, 0, :1])


def test_the_description_says_what_was_cut_and_how_to_use_it(read):
    array = rayleigh(4, 2, 8, 6)
    text = read(array, axes="users,1,antennas,0").describe()
    assert "axis 1 (length 2) cut to index 1 and axis 3 (length 6) cut to index 0" in text
    assert "--axes users,receive,antennas,subcarriers" in text
    assert "cut" not in read(array[:, :1], axes="users,0,antennas,subcarriers").describe()


@pytest.mark.parametrize("word", ["subcarriers", "trials"])
def test_what_is_zero_for_every_user_is_left_out(read, word):
    array = rayleigh(4, 3, 6)
    array[..., [0, 4]] = array[2] = 0
    channels = read(array, axes=f"users,antennas,{word}", drop_zero=True)
    kept = array[[0, 1, 3]][..., [1, 2, 3, 5]]
    assert_array_equal(channels.H, np.moveaxis(kept, 2, channels.axes.index(word)))
    assert f"left out 2 null {word} (0, 4)" in channels.describe()
    with pytest.raises(ValueError, match="null subcarrier"):
        read(array, axes="users,antennas,4", drop_zero=True)


def test_a_subcarrier_that_only_one_user_misses_stays(read):
    array = rayleigh(4, 5, 3)
    array[2, 3] = 0
    with pytest.warns(ChannelWarning, match="user 2 has an all-zero channel on subcarrier 3"):
        channels = read(array, axes="users,subcarriers,antennas", pick_users="1:")
    assert channels.subcarriers.kept.tolist() == [0, 1, 2, 3, 4]


def test_several_files_are_one_user_each(tmp_path):
    users = [rayleigh(rows, 4, 5) for rows in (2, 1, 3)]
    paths = [tmp_path / f"user{number}.npy" for number in range(3)]
    for path, user in zip(paths, users, strict=True):
        np.save(path, user)
    channels = load_channels(paths, axes="receive,antennas,subcarriers", pick_users="2,1")
    assert channels.users.kept.tolist() == [2, 1]
    w = rayleigh(4, 5)
    expected = [np.sum(abs(np.einsum("rnf,nf->rf", users[m], w)) ** 2, axis=0) for m in (2, 1)]
    assert_allclose(build_problem(channels, sum_power=1).link_snr(w), expected)
    assert_array_equal(load_channels(**channels.options).H, channels.H)
    with pytest.raises(ValueError, match=r"user1\.npy: it has 1 antenna, but"):
        load_channels(paths, axes="antennas,receive,subcarriers")
    with pytest.raises(ValueError, match="each of several files or variables is one user"):
        load_channels(paths, axes="users,antennas,0")


@pytest.mark.parametrize("rows", [(2, 1, 4), (1, 1, 2), (1,) * 40 + (3,)])
def test_a_ragged_cell_gives_each_user_its_own_receive_antennas(read, rows):
    users = [(m + 1) * rayleigh(8, count) for m, count in enumerate(rows)]
    channels = read(as_cell(users), ".mat", axes="users,antennas,receive")
    w = rayleigh(8)
    expected = [np.sum(abs(w @ user) ** 2) for user in users]
    assert_allclose(build_problem(channels, sum_power=1).snr(w), expected)


def test_a_ragged_cells_padding_is_never_read_as_a_channel(read):
    users = [rayleigh(8, 2), rayleigh(8, 1), rayleigh(8, 4)]
    for axes in ("users,receive,antennas", "users,antennas,1", "users,antennas,subcarriers"):
        with pytest.raises(ValueError, match="the cell is ragged"):
            read(as_cell(users), ".mat", var="H", axes=axes)
    channels = read(as_cell(users), ".mat", axes="users,antennas,1", pick_users="0,2")
    assert_array_equal(channels.H, [users[0][:, 1], users[2][:, 1]])


def test_users_may_differ_in_their_paths_though_matlab_drops_the_last_axis(read):
    users = [rayleigh(2, 4, 3), rayleigh(2, 4), rayleigh(1, 4, 5)]
    H = read(as_cell(users), ".mat", axes="users,receive,antennas,paths").H
    assert_allclose(H, [users[0].sum(2), users[1], [users[2].sum(2)[0], np.zeros(4)]])


def covariances(H):
    return H.conj().swapaxes(1, 2) @ H


@pytest.mark.parametrize("suffix", [".npy", ".mat"])
@pytest.mark.parametrize("conjugate", [False, True])
def test_covariances_give_the_snr_of_their_channel(read, suffix, conjugate):
    H = rayleigh(3, 2, 5)
    stored = np.moveaxis(covariances(H.conj() if conjugate else H), 0, 2)
    channels = read(
        stored,
        suffix,
        axes="antennas,antennas,users",
        covariances=True,
        conjugate=conjugate,
        pick_antennas="4,0,2",
    )
    w = rayleigh(3)
    expected = np.sum(abs(H[..., [4, 0, 2]] @ w) ** 2, axis=1)
    assert_allclose(build_problem(channels, sum_power=1).snr(w), expected)


@pytest.mark.parametrize(
    "axes",
    ["users,antennas,0", "antennas,1,users", "antennas,antennas,users", "users,antennas,trials"],
)
@pytest.mark.parametrize("kind", [np.complex64, np.real])
def test_covariances_read_as_a_channel_warn(read, axes, kind):
    stored = kind(np.moveaxis(covariances(rayleigh(3, 2, 4)), 0, 2))
    with pytest.warns(ChannelWarning, match="Hermitian.*--covariances --axes antennas,antennas,us"):
        read(stored, axes=axes)
    assert not read(rayleigh(4, 4, 3), axes=axes).warnings


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"axes": "users,antennas,0", "covariances": True}, "exactly two axes"),
        ({"covariances": True}, "of one length"),
        ({"axes": "antennas,antennas,subcarriers", "covariances": True}, "takes no subcarriers"),
        ({"axes": "users,antennas,0", "pick_subcarriers": "0"}, "needs an axis named subcarriers"),
    ],
)
def test_words_that_do_not_fit_are_refused(read, options, cause):
    with pytest.raises(ValueError, match=cause):
        read(rayleigh(4, 4, 3), **options)


def test_each_site_keeps_its_limit_when_antennas_are_picked(read):
    by_axis = read(rayleigh(4, 5, 3), axes="antennas,users,sites", pick_antennas="11,0,1")
    by_list = read(rayleigh(5, 4), pick_antennas="3,0,1")
    for problem in (
        build_problem(by_axis, site_power="1,4,9"),
        build_problem(by_axis, site_power="1,9"),
        build_problem(by_list, site_power="1,4,9", sites="roof,roof,mast,wall"),
    ):
        assert_allclose(problem.power.amplitudes(3), [3, 1, 1])


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ({"site_power": 1}, "needs each antenna's site"),
        ({"site_power": "1,2,3", "sites": 2}, "3 values but there are 2 sites"),
        ({"site_power": 1, "sites": "0,0,1"}, "3 values but there are 4 antennas"),
        ({"sum_power": 1, "sites": 2}, "give --site-power"),
        ({"sum_power": 1, "active_sites": 1}, "give --site-power"),
        ({"site_power": 1, "sites": 2, "active_sites": 1, "rf_chains": 2}, "not both"),
        ({"sum_power": 1, "one_beam": True}, "is for a band"),
    ],
)
def test_flags_that_do_not_fit_are_refused(read, flags, cause):
    with pytest.raises(ValueError, match=cause):
        build_problem(read(rayleigh(5, 4)), **flags)
