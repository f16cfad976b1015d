import json
import shlex
import subprocess
import sys

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat
from typer.testing import CliRunner

from comparison.commands.app import app
from comparison.commands.quoting import command_line


@pytest.fixture(autouse=True)
def _in_a_fresh_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def inspect(*words):
    result = CliRunner().invoke(app, ["inspect", *words])
    assert result.exit_code == 0, result.output
    return result.stdout


def commands(report):
    """With the quotes of a POSIX shell on every system."""
    lines = [line for line in report.splitlines() if line.startswith("beamselect solve ")]
    return [shlex.join(shlex.split(line)) for line in lines]


def suggested(report):
    return commands(report)[0]


def assert_suggestion_solves(report, H):
    words = shlex.split(suggested(report))
    result = CliRunner().invoke(app, [*words[1:], "--method", "sca-primal-dual", "--json"])
    assert result.exit_code == 0, result.output
    answer = json.loads(result.stdout)
    w = np.array(answer["w_real"]) + 1j * np.array(answer["w_imag"])
    assert_allclose(answer["user_snr"], np.abs(H @ w) ** 2)


def rayleigh(*shape):
    return np.random.default_rng(0).normal(size=(*shape, 2)) @ [1, 1j]


def test_the_report_has_shapes_sizes_gaps_and_the_spread():
    H = np.array([[1, 1j], [100j, 100], [np.nan, 2], [0, 0]])
    savemat("my run.mat", {"place": np.ones((3, 4)), "H": H, "title": "a"})
    report = inspect("my run.mat")
    rows = [" ".join(line.split()) for line in report.splitlines()]
    assert "H 4 × 2 complex 0, 1, 100 1" in rows
    assert "place 3 × 4 real 1, 1, 1 0" in rows
    assert "spread 40.0 dB" in report
    assert_suggestion_solves(report, H[:2])


def test_two_files_of_many_users_stored_transposed():
    H = rayleigh(400, 4)
    np.save("H_real.npy", H.real.T)
    np.save("H_imag.npy", H.imag.T)
    report = inspect("H_real.npy")
    assert "--axes antennas,users is a guess" in report
    assert_suggestion_solves(report, H[:50])


def test_a_square_channel_is_oriented_by_its_path_loss():
    H = rayleigh(9, 4, 4) * np.logspace(0, -3, 4)[:, None]
    np.savez("a.npz", csi_re=H.real.T, csi_im=H.imag.T)
    report = inspect("a.npz")
    assert "over 36 users" in report
    assert_suggestion_solves(report, H[0])


def test_given_axes_are_no_guess_and_names_are_no_markup():
    np.savez("a.npz", **{"[bold]H[/x]": rayleigh(3, 5)})
    report = inspect("a.npz", "--axes", "antennas,users")
    assert "\n[bold]H[/x]  3 × 5" in report
    assert "5 users × 3 antennas" in report
    assert "guess" not in report


def test_a_file_with_no_channel_exits_2():
    savemat("a.mat", {"title": "a"})
    result = CliRunner().invoke(app, ["inspect", "a.mat"])
    assert result.exit_code == 2
    assert "no array of numbers" in result.stderr


@pytest.mark.parametrize(
    "halves",
    [
        lambda H: {"H": np.stack([H.real, H.imag], -1)},
        lambda H: {"H": np.stack([H.real, H.imag]), "positions": np.ones((40, 3))},
        lambda H: {"H": np.stack([H.real, H.imag])[None].repeat(9, axis=0).T.swapaxes(0, 1)},
        lambda H: {"Q": H.imag, "I": H.real},
        lambda H: {"csi_phase": np.angle(H), "csi_amp": abs(H)},
        lambda H: {"gain": 20 * np.log10(abs(H)), "angle": np.angle(H, deg=True)},
    ],
)
def test_no_suggestion_drops_half_of_the_channel(halves):
    H = rayleigh(4, 6)
    savemat("a.mat", halves(H))
    assert_suggestion_solves(inspect("a.mat"), H)


def test_the_file_of_the_second_half_leads_to_both():
    H = rayleigh(4, 6)
    np.save("run_I.npy", H.real)
    np.save("run_Q.npy", H.imag)
    assert_suggestion_solves(inspect("run_Q.npy"), H)


@pytest.mark.parametrize("users", [3, 100])
@pytest.mark.parametrize("carriers", [1, 64])
@pytest.mark.parametrize(
    ("tool", "axes"),
    [
        ("DeepMIMO", "users,0,antennas,carriers"),
        ("Sionna PHY", "0,users,0,0,antennas,0,carriers"),
        ("Sionna RT", "users,0,0,antennas,0,carriers"),
        ("QuaDRiGa", "0,antennas,carriers,0,users"),
    ],
)
def test_the_guess_for_each_recipe_of_the_manual(tool, axes, users, carriers):
    lengths = {"users": users, "antennas": 8, "carriers": carriers, "0": 1}
    array = rayleigh(*(lengths[role] for role in axes.split(",")))
    with open("a", "wb") as file:
        savemat(file, {"H": array}) if tool == "QuaDRiGa" else np.save(file, array)
    report = inspect("a")
    assert (
        f"--axes {axes.replace('carriers', 'subcarriers' if carriers > 1 else '0')} is a guess"
        in report
    )
    assert tool in report


def test_a_guess_with_no_basis_and_plain_hdf5_say_so():
    with h5py.File("a.h5", "w") as file:
        file["H"] = rayleigh(4, 6)
    report = inspect("a.h5")
    assert "no basis" in report
    assert "h5write" in report
    with h5py.File("a.h5", "r+") as file:
        file["H"].dims[0].label, file["H"].dims[1].label = "antenna", "ue"
    report = inspect("a.h5")
    assert "--axes antennas,users is a guess, from the file's name" in report
    assert "h5write" not in report


@pytest.mark.parametrize(
    ("word", "quoted"),
    [
        (r"C:\data\H.mat", r"C:\data\H.mat"),
        (r"C:\my data\it's.mat", '"C:\\my data\\it\'s.mat"'),
        ("R&D^(1).mat", '"R&D^(1).mat"'),
        ("users,antennas", '"users,antennas"'),
        ("a%PATH%b", '"a"^%"PATH"^%"b"'),
        ('say "a b"\\', '"say ""a b""\\\\"'),
    ],
)
def test_quoting_for_cmd_exe(word, quoted):
    assert command_line(["solve", word], for_windows=True) == f"solve {quoted}"
    assert shlex.split(command_line([word], for_windows=False)) == [word]


def test_inspect_loads_no_library_that_its_file_does_not_need():
    np.save("a.npy", rayleigh(4, 6))
    program = (
        "import sys, pathlib; from comparison.commands.inspect import command; "
        "command(pathlib.Path('a.npy')); "
        "print('loaded:', *{'numba', 'scipy', 'h5py', 'pandas', 'openpyxl'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program]).split()[-1] == b"loaded:"


@pytest.mark.parametrize(
    ("shape", "first", "other"),
    [
        ((4, 2, 8, 6), "users,receive,antennas,subcarriers", "users,antennas,receive,subcarriers"),
        ((1, 4, 1, 1, 8, 5, 1), "0,users,0,0,antennas,paths,0", "0,users,0,0,antennas,0,0"),
        (
            (4, 1, 3, 8, 5, 6),
            "users,0,sites,antennas,0,subcarriers",
            "users,0,sites,antennas,paths,0",
        ),
        (
            (1, 1, 16, 3, 2, 4, 6),
            "0,0,antennas,users,receive,0,subcarriers",
            "0,users,receive,sites,antennas,0,subcarriers",
        ),
    ],
)
def test_whole_axes_are_proposed_and_other_readings_offered(shape, first, other):
    np.save("a.npy", rayleigh(*shape))
    report = inspect("a.npy")
    assert f"--axes {first} " in suggested(report)
    assert any(f"--axes {other} " in command for command in commands(report)[1:])
    assert "start from" not in report
    assert "uplink" in report


def test_a_guess_that_finds_zeros_is_no_failure():
    H = rayleigh(4, 6, 9)
    H[..., :2] = 0
    savemat("a.mat", {"H": H})
    assert_suggestion_solves(inspect("a.mat"), H[..., 2])
    np.save("a.npy", np.zeros((4, 6), complex))
    assert "all zero" in inspect("a.npy")


def test_covariances_ragged_cells_and_several_files_are_recognised():
    H = rayleigh(3, 2, 4)
    savemat("a.mat", {"Q": np.moveaxis(H.conj().swapaxes(1, 2) @ H, 0, 2)})
    assert "--covariances --axes antennas,antennas,users" in suggested(inspect("a.mat"))
    cell = np.empty(3, dtype=object)
    cell[:] = [rayleigh(8, rows) for rows in (2, 1, 4)]
    savemat("a.mat", {"H": cell})
    assert "--var H --axes users,antennas,receive" in suggested(inspect("a.mat"))
    for user in range(3):
        np.save(f"{user}.npy", H[user])
    assert "3 users × 4 subcarriers × 2 antennas" in inspect("0.npy", "1.npy", "2.npy")


def test_conjugate_mends_an_imaginary_part_that_comes_first():
    H = rayleigh(4, 6)
    np.save("a.npy", np.stack([H.imag, H.real], -1))
    report = inspect("a.npy")
    assert "imaginary part first; --conjugate mends" in report
    assert_suggestion_solves(f"{suggested(report)} --conjugate", H)


def test_the_suggestion_leaves_out_a_subcarrier_that_one_user_misses():
    H = rayleigh(4, 2, 8, 6)
    H[1, :, :, 2] = 0
    np.save("a.npy", H)
    words = shlex.split(suggested(inspect("a.npy")))[1:]
    assert "5 subcarriers" in CliRunner().invoke(app, words).stdout
    at = words.index("--pick-subcarriers")
    refusal = CliRunner().invoke(app, [*words[:at], "--pick-users", "1:", *words[at + 2 :]])
    assert "in the file, that is user 1" in refusal.stderr


def test_a_third_axis_is_a_band_if_the_channel_is_smooth_along_it():
    savemat("a.mat", {"H": 1e-5 * np.fft.fft(rayleigh(4, 6, 3), n=32)})
    report = inspect("a.mat")
    assert "--axes users,antennas,subcarriers " in suggested(report)
    assert "--noise -90dBm" in report
    savemat("a.mat", {"H": rayleigh(4, 6, 32)})
    report = inspect("a.mat")
    assert "--axes users,antennas,0 " in suggested(report)
    assert "--axes users,antennas,sites  if they are access points" in report


def cell(items):
    made = np.empty(len(items), dtype=object)
    for at, item in enumerate(items):
        made[at] = item
    return made


@pytest.mark.parametrize(
    ("file", "shape", "flags"),
    [
        ("a.mat", (12, 20, 5), "--axes antennas,0,users --conjugate"),
        ("a.mat", (8, 8, 5), "--axes antennas,0,users --conjugate"),
        ("a.mat", (120, 23, 8, 2), "--axes 0,paths,antennas,receive"),
        ("a.mat", (10, 23, 8, 2, 3), "--axes 0,paths,antennas,receive,users"),
        ("a.mat", (24, 14, 2, 8, 3), "--axes subcarriers,0,receive,antennas,users"),
        ("a.npy", (5, 2, 8, 10), "--axes users,receive,antennas,paths"),
        ("a.npy", (5, 2, 1, 8, 1, 9), "--axes users,receive,0,antennas,0,paths"),
        ("a.npy", (1, 5, 2, 1, 8, 3, 9), "--axes 0,users,receive,0,antennas,0,paths"),
    ],
)
def test_each_tools_reading_is_listed_and_none_is_the_command_to_run(file, shape, flags):
    array = rayleigh(*shape) * np.logspace(0, -2, shape[0]).reshape(-1, *[1] * (len(shape) - 1))
    savemat(file, {"H": array}) if file == "a.mat" else np.save(file, array)
    report = inspect(file)
    assert any(f"{flags} -k" in command for command in commands(report))
    assert f"fits {len(commands(report))} readings" in report
    assert "start from" not in report


def test_path_gains_with_one_receive_antenna_are_known_by_their_name():
    gains = rayleigh(10, 23, 8)
    savemat("a.mat", {"pathGains": gains})
    assert_suggestion_solves(inspect("a.mat"), gains[:1].sum(axis=1))


@pytest.mark.parametrize("antennas", [1, 2])
def test_the_cell_free_covariances_are_offered_with_their_sites(antennas):
    rows = rayleigh(6, 5, antennas, antennas)
    R = (rows.conj().swapaxes(2, 3) @ rows).transpose(2, 3, 0, 1)
    savemat("a.mat", {"R": R.real if antennas == 1 else R})
    assert "--covariances --axes antennas,antennas,sites,users " in suggested(inspect("a.mat"))


def test_the_name_that_joins_sites_of_unequal_size_is_shown_and_read():
    sites = [rayleigh(5, 4), 2 * rayleigh(5, 8)]
    stations = [{"user": cell([{"channel": row[None]} for row in site])} for site in sites]
    savemat("a.mat", {"data": cell(stations)})
    report = inspect("a.mat")
    assert "\ndata.user.channel " in report
    assert_suggestion_solves(report, np.hstack(sites))


def test_numbered_variables_are_offered_as_users():
    H = rayleigh(11, 6)
    savemat("a.mat", {f"h{user + 1}": row for user, row in enumerate(H)})
    report = inspect("a.mat")
    assert "h*" in suggested(report)
    assert_suggestion_solves(report, H)
    assert_suggestion_solves(inspect("a.mat", "--var", "h3", "--var", "h1"), H[[2, 0]])


@pytest.mark.parametrize("flags", [[], ["--axes", "users,0,0,antennas,0,0"]])
def test_sionnas_normalized_delays_are_named_when_there_are_several_transmitters(flags):
    np.save("a.npy", rayleigh(5, 1, 3, 4, 1, 1))
    assert "remove the carrier phase" in inspect("a.npy", *flags)
    np.save("a.npy", rayleigh(5, 1, 1, 4, 1, 1))
    assert "normalize_delays" not in inspect("a.npy", *flags)


def test_sionnas_bare_path_coefficients_are_named_as_no_channel():
    a = rayleigh(5, 1, 1, 4, 7)
    for saved in (a, np.array([a.real, a.imag])):
        np.save("a.npy", saved)
        assert "paths.a has no propagation phase" in inspect("a.npy")
