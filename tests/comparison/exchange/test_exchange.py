"""Out to a file and back. With BEAMSELECT_REQUIRE_OCTAVE set, no test is skipped."""

import re
import shlex
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

from comparison import Study, export_run, load_run, run_study, score_run, write_report
from comparison.commands.app import app
from comparison.exchange import ScoreWarning, exporting
from comparison.sweep.folder import writer

MANUAL = Path(__file__).parents[3] / "docs/matlab.md"
SAMPLES = Path(__file__).parent / "samples"
STUDY = Study(antennas=6, users=1, rf_chains=3, sum_power=2, noise=0.5, trials=5)


def best_for_one_user(H):
    h = H[:, 0]
    w = np.where(np.abs(h) >= np.sort(np.abs(h))[:, [-3]], h.conj(), 0)
    return np.sqrt(2) * w / np.linalg.norm(w, axis=1, keepdims=True)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.glob("[!.]*")}


@pytest.fixture
def run(tmp_path):
    return run_study(STUDY, tmp_path / "run")


@pytest.fixture
def answer(run, tmp_path):
    """Save the exported workspace with the optimal `w`, and these variables changed or removed."""

    def save(source=run, **changes):
        variables = dict(np.load(export_run(source, tmp_path / "out", "npz")[0]))
        variables["w"] = best_for_one_user(variables["H"])
        for name, change in changes.items():
            variables[name] = change(variables.get(name)) if callable(change) else change
        np.savez(tmp_path / "mine.npz", **{k: v for k, v in variables.items() if v is not None})
        return tmp_path / "mine.npz"

    return save


@pytest.mark.usefixtures("without_plots")
def test_scored_rows_have_the_closed_form_snr_and_are_exported_again(run, answer, tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("error", ScoreWarning)
        scored = score_run(run, answer(seconds=np.arange(5.0)), "=my <b>é")
    again = scipy.io.loadmat(export_run(scored, tmp_path / "again")[0])
    optima = 10 * np.log10(2 * np.sort(np.abs(again["H"][:, 0]) ** 2)[:, -3:].sum(axis=1) / 0.5)
    assert list(scored.rows["min_snr_db"]) == pytest.approx(optima)
    assert again["snr_db_my_b_e"].ravel() == pytest.approx(optima)
    assert again["w_my_b_e"] == pytest.approx(best_for_one_user(again["H"]))
    assert [again[name].item() for name in ("K", "budget", "power", "noise")] == [3, "sum", 2, 0.5]
    report = write_report(scored)
    assert report.cautions[-1].startswith("The times of =my <b>é are the user's own word")
    assert "<b>" not in report.page.read_text(encoding="utf-8")


def test_each_row_is_judged_and_rows_of_nan_were_not_run(run, answer):
    def spoil(w):
        w[0], w[1], w[2], w[3, 0] = np.nan, 0.1, 1.01 * w[2], np.nan
        return w

    rows = score_run(run, answer(w=spoil, K=6, power=99), "mine").rows
    assert list(rows["trial"]) == [1, 2, 3, 4]
    assert list(rows["status"]) == ["infeasible"] * 3 + ["ok"]


def test_channels_that_lost_their_last_digit_still_count_as_unchanged(run, answer):
    assert len(score_run(run, answer(H=lambda H: H * (1 + 1e-15)), "mine").rows) == 5


def test_the_conjugate_is_warned_of(run, answer):
    arguments = ["score", str(run.folder), str(answer(w=np.conj)), "--label", "mine"]
    result = CliRunner().invoke(app, arguments)
    assert (result.exit_code, "mine: 5 ok" in result.stdout) == (0, True)
    assert "the conjugate of w scores" in result.stderr


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"H": np.conj}, "H has been changed"),
        ({"H": lambda H: (H * (1 + 1e-6)).astype(np.complex64)}, "H has been changed"),
        ({"H": lambda H: H * np.nan}, "H has been changed"),
        ({"H": lambda H: H[:4]}, "H is 4 × 1 × 6"),
        ({"w": np.transpose}, "w is 6 × 5, but must be 5 × 6"),
        ({"w": None}, "it has no w"),
        ({"w": "text"}, "w is not a plain array"),
        ({"w": lambda w: w * np.nan}, "nothing to score"),
        ({"seconds": 1.0}, "seconds is scalar"),
        ({"seconds": -np.ones(5)}, "not negative"),
        ({"H": lambda H: H * (1 + 1e-9)}, "H has been changed"),
        ({"beamselect_id": np.ones(3)}, "has been changed"),
        ({"beamselect_id": np.full(9, 5)}, "upgrade beamselect"),
        ({"study": {"seed": 1}}, "another run"),
        ({"study": {"noise": 1}}, "another run"),
        ({"study": {"rf_chains": 4}}, "K=4, sum power 2, which this run does not have"),
        ({"study": {"trials": 6}}, "this run has 5"),
    ],
)
def test_a_wrong_file_is_refused_and_the_folder_untouched(run, answer, tmp_path, changes, cause):
    if "study" in changes:
        changes = {"source": run_study(replace(STUDY, **changes["study"]), tmp_path / "other")}
    file, before = answer(**changes), contents(run.folder)
    with pytest.raises(ValueError, match=cause):
        score_run(run, file, "mine")
    assert contents(run.folder) == before


@pytest.mark.usefixtures("without_plots")
def test_replacing_and_a_later_sweep(run, answer):
    first = score_run(run, answer(), "mine").rows
    with pytest.raises(ValueError, match="--replace"):
        score_run(run, answer(), "mine")
    with pytest.raises(ValueError, match="both hold"):
        score_run(run, [answer(), answer()], "twice")
    halved = score_run(run, answer(w=lambda w: w / 2), "mine", replace=True)
    assert list(first["min_snr_db"] - halved.rows["min_snr_db"]) == pytest.approx([6.0206] * 5)
    rows = halved.rows
    later = run_study(
        replace(halved.study, methods=[*halved.study.methods, "direct-fast"]), run.folder
    )
    assert later.rows.query("method == 'mine'").reset_index(drop=True).equals(rows)
    gaps = write_report(later, reference="direct-fast").tables[1].data
    assert gaps["gap_db"].item() == pytest.approx(-6.02, abs=0.02)
    with pytest.raises(ValueError, match="choose another label"):
        score_run(run, answer(), "direct-fast", replace=True)


@pytest.mark.parametrize("writes", range(7))
def test_a_stop_at_any_write_leaves_rows_that_match_their_beamformers(
    run, answer, monkeypatch, writes
):
    score_run(run, answer(), "mine")
    file, left = answer(w=lambda w: w / 2), iter(range(writes))

    def stopping(write):
        def stop_or_write(*arguments):
            if next(left, None) is None:
                raise KeyboardInterrupt
            return write(*arguments)

        return stop_or_write

    with monkeypatch.context() as patch:
        for name in ("_append", "replacing"):
            patch.setattr(writer, name, stopping(getattr(writer, name)))
        with pytest.raises(KeyboardInterrupt):
            score_run(run, file, "mine", replace=True)
    stopped = load_run(run.folder)
    for row in stopped.rows.to_dict("records"):
        snr = stopped.problem(row).min_snr(stopped.beamformer(row))
        assert 10 * np.log10(snr) == pytest.approx(row["min_snr_db"])
    assert len(score_run(run, file, "mine", replace=True).rows) == 5


def test_a_large_case_is_split_and_a_users_work_is_not_overwritten(run, tmp_path, monkeypatch):
    monkeypatch.setattr(exporting, "_MOST_ENTRIES", 12)
    paths = export_run(run, tmp_path / "out")
    for path in paths:
        variables = {k: v for k, v in scipy.io.loadmat(path).items() if k[0] != "_"}
        scipy.io.savemat(path, variables | {"w": best_for_one_user(variables["H"]).squeeze()})
    assert len(paths) == 3
    assert list(score_run(run, paths, "mine").rows["trial"]) == [0, 1, 2, 3, 4]
    with pytest.raises(ValueError, match="work of your own"):
        export_run(run, tmp_path / "out")


def test_the_sample_file_of_version_1_is_scored(run):
    assert list(score_run(run, SAMPLES / "answered_v1.mat", "mine").rows["status"]) == ["ok"] * 5


@given(st.lists(st.text("ab-_ 2é中", min_size=1) | st.text(min_size=1, max_size=80), unique=True))
def test_any_labels_become_distinct_matlab_names(labels):
    names = exporting.variable_names(labels)
    assert len(set(names.values())) == len(labels)
    assert all(re.fullmatch(r"\w{1,63}", f"snr_db_{name}", re.ASCII) for name in names.values())


@pytest.fixture
def octave(octave, tmp_path, monkeypatch):
    """Octave, in the folder that the test itself is in."""
    monkeypatch.chdir(tmp_path)
    return octave


@pytest.mark.usefixtures("without_plots")
def test_the_manuals_example_runs_in_octave(octave):
    text = MANUAL.read_text(encoding="utf-8")
    for language, code in re.findall(r"```(sh|matlab)\n(.*?)```", text, re.DOTALL):
        if language == "matlab":
            # Octave would let a bare `load` hide a built-in, and MATLAB does not.
            assert not re.search(r"(?m)^\s*load\b", code)
            octave(f"1;\nfunction example()\n{code}end\nexample();\n")
            continue
        for line in code.replace("\\\n", " ").splitlines():
            result = CliRunner().invoke(app, shlex.split(line, comments=True)[1:])
            assert (result.exit_code, "Warning" in result.output) == (0, False), result.output
    assert "user's own word" in result.stdout
    rows = load_run("runs/m").rows.query("method == 'mine'")
    assert list(rows["min_snr_db"]) == pytest.approx(scipy.io.loadmat("mine.mat")["snr_db"].ravel())
    assert len(rows) == 20


@pytest.mark.parametrize("sizes", [(1, 3, 4), (3, 1, 4), (3, 2, 1), (1, 1, 1)])
def test_octave_may_drop_axes_of_length_1(octave, sizes):
    trials, users, antennas = sizes
    run = run_study(Study(trials=trials, users=users, antennas=antennas, antenna_power=1), "run")
    (path,) = export_run(run, "out")
    octave(f"load('{path}'); w = squeeze(ones(size(H, 1), size(H, 3))); save -v7 mine.mat")
    for row in score_run(run, "mine.mat", "ones").rows.to_dict("records"):
        weakest = np.abs(run.problem(row).H.sum(axis=1)).min()
        assert row["min_snr_db"] == pytest.approx(20 * np.log10(weakest))
