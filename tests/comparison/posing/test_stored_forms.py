"""A problem that a release could pose is stored as that release stored it.

To record the sample, run this file as a program with release 0f0c03b on the path.
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from comparison import Channels, Study, export_run, run_study
from comparison.commands.app import app

SAMPLE = Path(__file__).parent / "samples" / "stored_forms.json"
BAND = np.arange(1, 49).reshape(3, 2, 2, 4) * (1 + 2j)
SIZES = {"antennas": 4, "users": 3}
STUDIES = {
    "plain": {**SIZES, "rf_chains": [2, 3], "sum_power": [1, 2.5], "noise": 0.5},
    "limits": {**SIZES, "antenna_limits": [1, 2, 3, 4], "noise": [1, 2, 3], "seed": 7},
    "groups": {**SIZES, "antenna_power": 2, "groups": ["a", "b", "a"]},
    "sites": {**SIZES, "site_limits": [1, 2], "sites": 2, "active_sites": [1, 2]},
    "sites model": {**SIZES, "model": "sites", "site_power": 1, "rf_chains": 2},
    "rows": {**SIZES, "model": "rayleigh", "receive_antennas": 2, "sum_power": 1},
    "one beam": {**SIZES, "model": "rayleigh", "subcarriers": 2, "sum_power": 1, "one_beam": True},
    "given band": {
        "channels": Channels.from_array(
            BAND, "band", axes=("users", "subcarriers", "receive", "antennas")
        ),
        "site_power": 1,
        "sites": list("xyxy"),
    },
}
ONE = "--axes users,0,0,antennas"
WHOLE = "--axes users,subcarriers,receive,antennas"
SOLVES = [
    f"{ONE} -k 2 --sum-power 30dBm --noise 1,2,3",
    f"{ONE} --antenna-power 1,2,3,4 --groups a,b,a",
    f"{ONE} --site-power 1,2 --sites 2 --active-sites 1",
    f"{WHOLE} --sum-power 1",
    f"{WHOLE} --antenna-power 1 --one-beam",
    f"{ONE} --antenna-power 1 --target-snr 3dB --fewest-antennas",
]


def stored_study(name, folder):
    run = run_study(Study(**STUDIES[name], trials=2), folder / "run")
    exports = {}
    for path in export_run(run, folder / "out", "npz"):
        with np.load(path) as file:
            exports[path.name] = {key: file[key].tolist() for key in file if key != "H"}
        exports[path.name]["beamselect_id"].pop()  # the checksum of H, whose last bits may vary
    return {
        "version": run.manifest["format_version"],
        "keys": list(run.manifest),
        "study": json.dumps(run.manifest["study"]),
        "header": (run.folder / "results.csv").read_text(),
        "exports": exports,
    }


def stored_solution(flags, folder):
    np.save(folder / "H.npy", BAND)
    line = ["solve", str(folder / "H.npy"), *flags.split(), "--out", str(folder / "w.json")]
    summary = CliRunner().invoke(app, line, catch_exceptions=False).stdout
    record = json.loads((folder / "w.json").read_text())
    settings = record["settings"].items()
    return {
        "version": record["format_version"],
        "keys": list(record),
        "settings": {key: value for key, value in settings if not key.startswith("channel")},
        "sentence": next(line for line in summary.splitlines() if line.startswith("Problem")),
    }


@pytest.mark.parametrize("name", STUDIES)
def test_a_run_folder_and_its_export(name, tmp_path):
    assert stored_study(name, tmp_path) == json.loads(SAMPLE.read_text())[name]


@pytest.mark.parametrize("flags", SOLVES)
def test_a_solution_file(flags, tmp_path):
    assert stored_solution(flags, tmp_path) == json.loads(SAMPLE.read_text())[flags]


if __name__ == "__main__":
    forms = {}
    for store, keys in ((stored_study, STUDIES), (stored_solution, SOLVES)):
        for key in keys:
            with tempfile.TemporaryDirectory() as folder:
                forms[key] = store(key, Path(folder))
    lines = (f"{json.dumps(key)}: {json.dumps(form)}" for key, form in forms.items())
    sys.stdout.write("{\n" + ",\n".join(lines) + "\n}\n")
