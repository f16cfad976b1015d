import warnings

import numpy as np
import pytest

from comparison.channels import ChannelWarning, load_channels


@pytest.mark.parametrize("dtype", [float, complex])
def test_amplitudes_without_phases_are_warned_of(tmp_path, H, dtype):
    np.save(tmp_path / "a.npy", abs(H).astype(dtype))
    with pytest.warns(ChannelWarning, match="amplitudes without their phases"):
        load_channels(tmp_path / "a.npy")


def test_signs_covariances_and_a_lone_antenna_are_no_amplitudes(tmp_path, H):
    cases = [(H.real, {}), (np.eye(3), {"covariances": True}), (abs(H[:, :1]), {})]
    for array, options in cases:
        np.save(tmp_path / "a.npy", array)
        with warnings.catch_warnings(action="error"):
            load_channels(tmp_path / "a.npy", **options)


def test_the_description_of_several_ray_traced_sites_names_the_default_that_spoils_them(tmp_path):
    np.save(tmp_path / "a.npy", np.full((2, 1, 3, 4, 1, 1), 1j))
    assert "normalize_delays=False" in (
        load_channels(tmp_path / "a.npy", axes="users,0,sites,antennas,0,0").describe()
    )
    assert (
        "normalize"
        not in load_channels(tmp_path / "a.npy", axes="users,0,0,antennas,0,0").describe()
    )
