import os
import shutil
import subprocess

import numpy as np
import pytest
from scipy.io import savemat


@pytest.fixture
def H():
    """Five users and three antennas."""
    rng = np.random.default_rng(0)
    return rng.normal(size=(5, 3)) + 1j * rng.normal(size=(5, 3))


@pytest.fixture
def octave(tmp_path):
    """Run a script in Octave, in the test's folder, with the given variables defined."""
    program = shutil.which("octave-cli")
    if program is None:
        if os.environ.get("BEAMSELECT_REQUIRE_OCTAVE"):
            pytest.fail("Octave is required but not installed")
        pytest.skip("Octave is not installed")

    def run(script, **variables):
        savemat(tmp_path / "given.mat", variables)
        (tmp_path / "script.m").write_text("load given.mat\n" * bool(variables) + script, "utf-8")
        done = subprocess.run(
            [program, "--norc", "--quiet", "script.m"], cwd=tmp_path, capture_output=True
        )
        assert done.returncode == 0, done.stderr

    return run
