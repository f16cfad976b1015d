"""The MATLAB examples of docs/solution-files.md, run in Octave on files that we write."""

import re
from pathlib import Path

from numpy.testing import assert_allclose
from scipy.io import loadmat

from comparison import draw_channel, save_solution
from fastsolvers import Problem, Solution, SumPower

MANUAL = Path(__file__).parents[3] / "docs/solution-files.md"
NOISE = 0.5


def test_each_example_gives_the_users_snrs(octave, tmp_path):
    band = draw_channel(5, 12, "rayleigh").reshape(4, 3, 5)
    problems = {
        "best.mat": Problem(band[:, 0], SumPower(1e3), noise=NOISE),
        "groups.mat": Problem(band[:, 0], SumPower(1e3), noise=NOISE, groups=[*"baab"]),
        "band.mat": Problem.wideband(band, SumPower(1e3), noise=NOISE),
    }
    examples = re.findall(r"```matlab\n(.*?)```", MANUAL.read_text("utf-8"), re.DOTALL)
    for code, (name, problem) in zip(examples, problems.items(), strict=True):
        w = draw_channel(problem.n_columns, 5, "rayleigh", 1).reshape(problem.beamformer_shape)
        solution = Solution.from_beamformer(problem, w)
        save_solution(tmp_path / name, solution, problem=problem)
        function = f"1;\nfunction snr = example(H, noise)\n{code}end\n"
        octave(f"{function}snr = example(H, {NOISE}); save -v7 found.mat snr", H=problem.H)
        assert_allclose(loadmat(tmp_path / "found.mat")["snr"].ravel(), solution.user_snr)
