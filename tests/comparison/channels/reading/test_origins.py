"""A variable for each user, named in a list or by a pattern."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import savemat

from comparison.channels import load_channels

USERS = np.random.default_rng(0).normal(size=(12, 2, 3, 2)) @ [1, 1j]
AXES = "receive,antennas"


@pytest.fixture(autouse=True)
def _in_a_fresh_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def numbered(stem, values):
    """In the order of their text, in which 10 comes before 2."""
    return dict(sorted((stem.format(at + 1), value) for at, value in enumerate(values)))


@pytest.mark.parametrize("version", ["5", "7.3"])
@pytest.mark.parametrize(
    ("variables", "pattern"),
    [
        (numbered("h{}", USERS) | {"h_true": USERS[0]}, "h*"),
        ({"s": numbered("drop_{}", [{"H": H, "H2": 2 * H} for H in USERS])}, "s.drop_*.H"),
    ],
)
def test_a_pattern_joins_users_in_the_order_of_their_numbers(variables, pattern, version, save_v73):
    (savemat if version == "5" else save_v73)("a.mat", variables)
    channels = load_channels("a.mat", var=pattern, axes=AXES, pick_users="1:")
    assert_array_equal(channels.H, USERS[1:])
    assert channels.users.total == 12
    assert_array_equal(load_channels(**channels.options).H, USERS[1:])


def test_a_list_keeps_its_order_and_users_may_differ_in_receive_antennas():
    np.savez("a.npz", **{"u.1": USERS[0], "u.2": USERS[1, :1]})
    H = load_channels("a.npz", var=["u.2", "u.1"], axes=AXES).H
    assert_array_equal(H, [[USERS[1, 0], [0, 0, 0]], USERS[0]])
    assert_array_equal(load_channels("a.npz", var="u.*", axes=AXES).H, H[::-1])


def test_patterns_pair_real_and_imaginary_parts_and_span_files():
    for file, part in {"a.npz": USERS[:5], "b.npz": USERS[5:]}.items():
        np.savez(file, **numbered("re{}", part.real), **numbered("im{}", part.imag))
    channels = load_channels(["a.npz", "b.npz"], var="re*", imag_var="im*", axes=AXES)
    assert_array_equal(channels.H, USERS)
    assert_array_equal(load_channels(**channels.options).H, USERS)


def test_a_name_with_a_star_is_no_pattern():
    np.savez("a.npz", **{"H*": USERS[0], "H1": USERS[1]})
    assert_array_equal(load_channels("a.npz", var="H*").H, USERS[0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"var": "s.u*.H"}, "no variable s.u2.H"),
        ({"var": "r*"}, r"\* stands for a number; try .*re\*"),
        ({"var": ["re1", "re2", "re1"]}, "names re1 2 times"),
        ({"var": "re*", "imag_var": "im*"}, "pair re2 with im3"),
        ({"var": "re*", "imag_var": "im1"}, "one imaginary part for each"),
        ({"var": ["re1", "wide"]}, "wide in a.mat: it has 4 antennas, but re1 in a.mat has 3"),
        ({"var": "wide*"}, "no variable matches"),
        ({"var": []}, "must be the name of a variable"),
    ],
)
def test_no_user_is_lost_doubled_or_mispaired(options, message):
    x = USERS[0].real
    users = {"u1": {"H": USERS[0]}, "u2": {"G": USERS[1]}}
    savemat("a.mat", {"s": users, "re1": x, "re2": x, "im1": x, "im3": x, "wide": np.ones((2, 4))})
    with pytest.raises(ValueError, match=message):
        load_channels("a.mat", axes=AXES, **options)


def test_the_refusal_of_numbered_variables_gives_their_pattern():
    savemat("a.mat", numbered("h{}", USERS))
    with pytest.raises(ValueError, match=r'is one user: --var "h\*"'):
        load_channels("a.mat")
