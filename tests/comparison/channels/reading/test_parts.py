"""A complex channel that is stored as two halves."""

import warnings

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from comparison.channels import ChannelWarning, load_channels

STACK = np.random.default_rng(0).normal(size=(4, 5, 3, 2))


def save_hdf5(path, array):
    with h5py.File(path, "w") as file:
        file["H"] = array


@given(
    order=st.permutations(range(4)),
    save=st.sampled_from([np.save, save_hdf5, lambda path, array: savemat(path, {"H": array})]),
)
def test_parts_on_any_axis_of_a_stack(tmp_path_factory, order, save):
    path = tmp_path_factory.mktemp("parts") / "H.npy"
    save(path, STACK.transpose(order))
    axes = [("trials", "users", "antennas", "parts")[axis] for axis in order]
    channels = load_channels(path, axes=axes, pick_users="3,0")
    assert_array_equal(channels.H, (STACK @ [1, 1j])[:, [3, 0]])
    assert_array_equal(load_channels(**channels.options).H, channels.H)


@pytest.mark.parametrize(
    ("axes", "arrange"),
    [
        ("users,antennas,parts", lambda H: H.view(float)),
        ("users,parts,antennas", lambda H: np.hstack([H.real, H.imag])),
        ("parts,users,antennas", lambda H: np.vstack([H.real, H.imag])),
        ("antennas,users,parts", lambda H: H.T.copy().view(float)),
    ],
)
def test_parts_in_a_table_with_no_header(tmp_path, H, axes, arrange):
    np.savetxt(tmp_path / "H.txt", arrange(H))
    assert_array_equal(load_channels(tmp_path / "H.txt", axes=axes, pick_users="::-2").H, H[::-2])


def test_a_gap_in_the_imaginary_part_is_placed(tmp_path):
    (tmp_path / "H.csv").write_text("1.5,2.5,3.5,4.5\n1.5,2.5,3.5,nan\n")
    with pytest.raises(ValueError, match=r"line 2, column 4 \(user 1, antenna 1"):
        load_channels(tmp_path / "H.csv", axes="users,antennas,parts")


@pytest.mark.parametrize(
    ("array", "axes", "cause"),
    [
        (STACK[0], "parts,users,antennas", "must have length 2"),
        (STACK[0] * 1j, "users,antennas,parts", "already complex"),
        (STACK[:2], "parts,users,antennas,parts", "at most once"),
    ],
)
def test_parts_that_cannot_be(tmp_path, array, axes, cause):
    np.save(tmp_path / "H.npy", array)
    with pytest.raises(ValueError, match=cause):
        load_channels(tmp_path / "H.npy", axes=axes)


@pytest.mark.parametrize(
    ("polar", "amplitude", "phase"),
    [
        ("rad", np.abs, np.angle),
        ("dB,deg", lambda H: 20 * np.log10(abs(H)), lambda H: np.angle(H, deg=True)),
        ("power,rad", lambda H: abs(H) ** 2, np.angle),
    ],
)
def test_amplitude_and_phase(tmp_path, H, polar, amplitude, phase):
    np.savez(tmp_path / "a.npz", a=amplitude(H), p=phase(H), both=[amplitude(H), phase(H)])
    for options in ({"var": "a", "imag_var": "p"}, {"var": "both", "axes": "parts,users,antennas"}):
        channels = load_channels(tmp_path / "a.npz", polar=polar, **options)
        assert_allclose(channels.H, H, rtol=1e-13)
        assert_array_equal(load_channels(**channels.options).H, channels.H)


def test_doubtful_units_and_pairings(tmp_path, H):
    path = tmp_path / "a.npz"
    np.savez(path, amp=abs(H), phase=np.angle(H, deg=True), re=H.real, im=H.imag)
    for options, doubt in [
        ({"var": "amp", "imag_var": "phase"}, "amplitude and phase"),
        ({"var": "amp", "imag_var": "phase", "polar": "rad"}, "beyond 2π"),
        ({"var": "im", "imag_var": "re"}, "wrong order"),
    ]:
        with pytest.warns(ChannelWarning, match=doubt):
            load_channels(path, **options)
    with pytest.raises(ValueError, match="amplitude is negative"):
        load_channels(path, var="re", imag_var="im", polar="rad")


@pytest.mark.parametrize(
    "names",
    [
        "I Q",
        "H_I H_Q",
        "Hr Hi",
        "Hre Him",
        "realH imagH",
        "HReal HImag",
        "H H_imag",
        "csi_amp csi_phase",
        "absH angleH",
        "mag_dB phase_deg",
    ],
)
def test_either_half_alone_warns(tmp_path, H, names):
    first, second = names.split()
    np.savez(tmp_path / "a.npz", **{first: H.real, second: H.imag})
    for name in (first, second):
        np.save(tmp_path / name, H.real)
    for name in (first, second):
        with pytest.warns(ChannelWarning, match=f"only the .* --var {first} --imag-var {second}"):
            load_channels(tmp_path / "a.npz", var=name)
        with pytest.warns(ChannelWarning, match=f"only the .* --imag .*{second}.npy"):
            load_channels(tmp_path / f"{name}.npy")


def test_an_unread_axis_of_length_2_warns_only_for_real_entries(tmp_path):
    np.savez(tmp_path / "a.npz", H=STACK[0], G=STACK[0] * 1j, Q=STACK[0, :2, :, 0], I=np.eye(3))
    with pytest.warns(ChannelWarning, match=r"axis 2 .* has length 2"):
        load_channels(tmp_path / "a.npz", var="H", axes="users,antennas,0")
    with warnings.catch_warnings(action="error"):
        load_channels(tmp_path / "a.npz", var="G", axes="users,antennas,0")
        load_channels(tmp_path / "a.npz", var="Q")
