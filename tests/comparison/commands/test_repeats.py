import json

import numpy as np
import pytest
from scipy.io import loadmat, savemat
from typer.testing import CliRunner

from comparison.commands.app import COMMANDS, app, load_command


@pytest.mark.parametrize("name", COMMANDS)
def test_no_flag_of_any_command_drops_a_value_in_silence(name, capsys):
    command = load_command(name)
    for flag in command.params:
        if flag.param_type_name == "option" and not flag.is_flag and not flag.multiple:
            words = [flag.opts[0], "1", f"{flag.opts[-1]}=2"]
            command.make_context(name, words, resilient_parsing=True)
            warning = capsys.readouterr().err
            assert f"{flag.opts[-1]} is given 2 times" in warning
            assert "the last, 2, counts; this leaves out 1." in warning


def test_a_repeat_that_loses_nothing_is_quiet(capsys):
    words = ["-k", "2", "-k", "2", "--json", "--json", "--out", "a.mat", "--out", "b.mat"]
    load_command("solve").make_context("solve", words)
    assert not capsys.readouterr().err


def test_a_repeated_var_is_one_user_each(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    H = np.random.default_rng(0).normal(size=(3, 4, 2)) @ [1, 1j]
    savemat("a.mat", dict(zip("abc", H, strict=True)))
    words = "solve a.mat --var a --var b --var c --sum-power 1 --json --out w.mat"
    result = CliRunner().invoke(app, words.split())
    answer = json.loads(result.stdout)
    w = np.array(answer["w_real"]) + 1j * np.array(answer["w_imag"])
    np.testing.assert_allclose(answer["user_snr"], abs(H @ w) ** 2)
    assert "receive H*w, where H is your channel as users x" in loadmat("w.mat")["note"][0]
