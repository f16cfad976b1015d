"""Files that Octave itself writes, and the solution's note as Octave evaluates it."""

import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat, savemat
from typer.testing import CliRunner

from comparison.channels import ChannelWarning, load_channels
from comparison.commands.app import app


@pytest.mark.parametrize("form", ["-text", "-hdf5", "-v4", "-v6", "-v7"])
def test_matrices_dense_and_sparse(tmp_path, octave, H, form):
    H[1, 2] = H[3, 0] = 0
    octave(
        f"R = real(H); S = sparse(H); SR = sparse(R); title = 'run 1'; K = 2;\n"
        f"save {form} all H R S SR title K\nsave {form} one title H K",
        H=H,
    )
    assert_array_equal(load_channels(tmp_path / "one").H, H)
    for name, expected in {"H": H, "R": H.real, "S": H, "SR": H.real}.items():
        channels = load_channels(
            tmp_path / "all", var=name, pick_users="4,1,3", pick_antennas="::-1"
        )
        assert_array_equal(channels.H, expected[[4, 1, 3], ::-1])


@pytest.mark.parametrize("form", ["-text", "-hdf5"])
def test_stacks_cells_structs_and_ranges(tmp_path, octave, H, form):
    octave(
        "T = cat(3, 2 * H, H); P = cat(3, real(H), imag(H)); s.run.H = H; e = []; mask = H > 0;\n"
        "c = {2*H, 3*H, 4*H; 5*H, 6*H, H}; u = struct('h', {2 * H, H}); r = 0.1:0.1:0.3;\n"
        f"Z = int16(100 * real(H)); D = 2i * eye(3); save {form} a",
        H=H,
    )
    for var, axes, expected in [
        ("T", "users,antennas,1", H),
        ("P", "users,antennas,parts", H),
        ("s.run.H", None, H),
        ("c", "0,1,users,antennas", 3 * H),
        ("c{2}", None, 5 * H),
        ("u(2).h", None, H),
        ("r", None, [[0.1, 0.2, 0.3]]),
        ("Z", None, np.round(100 * H.real)),
        ("D", None, 2j * np.eye(3)),
    ]:
        assert_allclose(load_channels(tmp_path / "a", var=var, axes=axes).H, expected, rtol=1e-15)


def test_text_and_handles_do_not_pass_for_variables(tmp_path, octave, H):
    octave(
        'G = H; H = 7 * H; z1 = @(x) H * x; H = G; z2 = "é\\n# name: H\\n# type: scalar\\n3\\n";\n'
        "z3 = {z1, single(H)}; save_header_format_string(''); save a H z1 z2 z3",
        H=H,
    )
    text = (tmp_path / "a").read_bytes().decode()
    (tmp_path / "b").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    for name in "ab":
        assert_array_equal(load_channels(tmp_path / name, var="H").H, H)
        assert_allclose(load_channels(tmp_path / name, var="z3{2}").H, H, rtol=1e-6)


@pytest.mark.parametrize("form", ["-text", "-v4"])
def test_a_file_cut_inside_its_numbers_is_refused(tmp_path, octave, H, form):
    octave(f"save {form} a H", H=H)
    whole = (tmp_path / "a").read_bytes().rstrip(b"\n")
    for length in np.linspace(len(whole) // 3, len(whole) - 1, 20, dtype=int):
        (tmp_path / "a").write_bytes(whole[:length])
        with pytest.raises(ValueError, match="cut short"):
            load_channels(tmp_path / "a")


def test_hdf5s_own_name_keeps_its_order_and_warns(tmp_path, octave, H):
    octave("save -hdf5 a H\nsave -binary b H", H=H)
    with pytest.warns(ChannelWarning, match="in reverse"):
        assert_array_equal(load_channels(tmp_path / "a", var="H.value", axes="antennas,users").H, H)
    with pytest.raises(ValueError, match="Octave's binary format"):
        load_channels(tmp_path / "b")


def test_the_note_of_a_solution_gives_what_the_users_receive(tmp_path, octave):
    stack = np.random.default_rng(0).normal(size=(4, 5, 3, 2)) @ [1, 1j]
    gappy = stack[..., 0] * [[1], [np.nan], [1], [1]]
    runs = [
        (stack[..., 0], ""),
        (stack[..., 0], "--conjugate"),
        (stack[..., 0], "--pick-antennas 4,0,2"),
        (gappy, "--drop-missing"),
        (stack[..., 0], "--axes antennas,users --conjugate --pick-users 3,1 --pick-antennas 1:"),
        (stack, "--axes antennas,2,users --pick-antennas ::-1"),
        (stack, "--axes 1,users,antennas --conjugate"),
    ]
    script = ""
    for at, (array, flags) in enumerate(runs):
        channel, out = tmp_path / f"h{at}.mat", tmp_path / f"w{at}.mat"
        savemat(channel, {"H": array})
        words = [str(channel), *flags.split(), "-k", "2", "--sum-power", "1", "--out", str(out)]
        result = CliRunner().invoke(app, ["solve", *words, "--method", "sca-primal-dual"])
        assert result.exit_code == 0, result.output
        expression = re.search(r"receive (.*), where H is", loadmat(out)["note"][0])[1]
        assert (expression == "H*w") == (not flags)
        script += f"load h{at}.mat\nload w{at}.mat\nassert(abs({expression}).^2, user_snr, -1e-9)\n"
    octave(script)


@pytest.mark.parametrize(("users", "receive", "snapshots"), [(3, 1, 1), (3, 2, 2), (1, 1, 1)])
def test_the_manuals_quadriga_recipe(tmp_path, octave, users, receive, snapshots):
    manual = (Path(__file__).parents[4] / "docs/channels.md").read_text(encoding="utf-8")
    (recipe,) = re.findall(r"```matlab\n(.*?)```", manual, re.DOTALL)
    (axes,) = re.findall(r"`([\w,]+)`, once joined", manual)
    links = np.random.default_rng(0).normal(size=(receive, 4, 64, snapshots, users, 2)) @ [1, 1j]
    stand_in = f"for m = 1:{users}\n c(m).fr = @(bandwidth, carriers) links(:, :, :, :, m);\nend\n"
    octave(stand_in + recipe, links=links)
    channels = load_channels(tmp_path / "quadriga.mat", axes=axes)
    assert_array_equal(channels.H, links[:, :, :, 0].transpose(3, 2, 0, 1))
