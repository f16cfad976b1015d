"""Sites of unequal size, and covariance matrices that are stored block by block."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy.io import savemat
from scipy.linalg import block_diag

from comparison.channels import load_channels


def rayleigh(*shape):
    return np.random.default_rng(shape).normal(size=(*shape, 2)) @ [1, 1j]


def cell(items):
    made = np.empty(len(items), dtype=object)
    for at, item in enumerate(items):
        made[at] = item
    return made


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.integers(1, 4), min_size=2, max_size=4), st.data())
def test_sites_keep_their_own_antennas_under_any_pick(tmp_path_factory, sizes, data):
    path = tmp_path_factory.mktemp("sites") / "a.mat"
    H, labels = rayleigh(3, sum(sizes)), np.repeat(range(len(sizes)), sizes)
    savemat(path, {"H": cell([H[:, labels == site] for site in range(len(sizes))])})
    pick = data.draw(st.lists(st.integers(0, len(labels) - 1), min_size=1, unique=True))
    channels = load_channels(path, axes="sites,users,antennas", pick_antennas=pick)
    assert_array_equal(channels.H, H[:, pick])
    assert_array_equal(channels.sites, labels[pick])
    assert channels.antennas.total == len(labels)


def test_planar_sites_may_differ_on_both_sides(tmp_path):
    sites = [rayleigh(3, 2, 2), rayleigh(3, 4, 3)]
    savemat(tmp_path / "a.mat", {"H": cell(sites)})
    H = load_channels(tmp_path / "a.mat", axes="sites,users,antennas,antennas").H
    assert_array_equal(H, np.hstack([site.reshape(3, -1, order="F") for site in sites]))


def test_a_site_must_have_one_size_for_all_its_users(tmp_path):
    links = np.empty((2, 2), dtype=object)
    links[0, 0], links[0, 1] = rayleigh(2, 1), 2 * rayleigh(2, 1)
    links[1, 0], links[1, 1] = rayleigh(4, 1), rayleigh(3, 1)
    savemat(tmp_path / "a.mat", {"H": links})
    with pytest.raises(ValueError, match="the cell is ragged"):
        load_channels(tmp_path / "a.mat", axes="sites,users,antennas,0")
    H = load_channels(tmp_path / "a.mat", axes="sites,users,antennas,0", pick_users=[1]).H
    assert_array_equal(H, np.vstack(links[:, 1]).T)


def test_every_reading_that_a_refusal_offers_for_nested_cells_can_be_read(tmp_path):
    sites = [{"user": cell([{"h": row[None]} for row in rayleigh(5, n)])} for n in (4, 8)]
    savemat(tmp_path / "a.mat", {"bs": cell(sites)})
    with pytest.raises(ValueError, match="several arrays") as refusal:
        load_channels(tmp_path / "a.mat")
    offers = re.findall(r"--var (\S+) --axes (\S+)", str(refusal.value))
    shapes = [load_channels(tmp_path / "a.mat", var=var, axes=axes).shape for var, axes in offers]
    assert shapes[0] == (5, 12)


def covariances(antennas, users):
    rows = rayleigh(users, antennas, antennas)
    return np.moveaxis(rows.conj().swapaxes(1, 2) @ rows, 0, 2)


@pytest.mark.parametrize("sizes", [(2, 2, 2), (1, 3, 2)])
@pytest.mark.parametrize("pick", [range(6), [5, 0, 4, 2]])
def test_the_sites_matrices_are_blocks_on_the_diagonal(tmp_path, sizes, pick):
    blocks = [(site + 1) * covariances(size, 4) for site, size in enumerate(sizes)]
    if len(set(sizes)) == 1:
        stored, axes = np.stack(blocks, axis=2), "antennas,antennas,sites,users"
    else:
        stored, axes = cell(blocks), "sites,antennas,antennas,users"
    savemat(tmp_path / "a.mat", {"R": stored})
    pick = list(pick)
    channels = load_channels(tmp_path / "a.mat", axes=axes, covariances=True, pick_antennas=pick)
    whole = [block_diag(*(block[..., user] for block in blocks)) for user in range(4)]
    assert_array_equal(channels.H, [R[np.ix_(pick, pick)] for R in whole])
    assert_array_equal(channels.sites, np.repeat(range(3), sizes)[pick])


def test_a_missing_entry_of_a_block_is_placed_and_can_be_left_out(tmp_path):
    R = np.stack([covariances(2, 3)] * 2, axis=2)
    R[0, 1, 1, 2] = np.nan
    np.save(tmp_path / "a.npy", R)
    options = {"axes": "antennas,antennas,sites,users", "covariances": True}
    with pytest.raises(ValueError, match=r"index \[0, 1, 1, 2\]"):
        load_channels(tmp_path / "a.npy", **options)
    assert np.isfinite(load_channels(tmp_path / "a.npy", pick_antennas="0,1,3", **options).H).all()
