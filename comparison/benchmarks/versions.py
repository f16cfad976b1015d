"""The direct method's time against another version's, and a batch's time on two threads."""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import Any, NamedTuple

import numpy as np

from comparison.benchmarks.results import Extent, Results
from comparison.channels.models import draw_channel
from comparison.processes import one_thread, package_path
from fastsolvers.core import report_progress

_Runner = Callable[[dict[str, Any]], tuple[float, list[float]]]
_ROUNDS = 10
_MOST_CHANNELS = 2000  # Drawing takes longer than a fast solve, so further trials repeat these.


class _Case(NamedTuple):
    sizes: tuple[int, int, int]  # N, M and K
    budget: str
    effort: str
    threads: int  # of a batch; 0 stands for a call of `solve` on each channel
    trials: int
    target: float


# The targets are against release 0f0c03b, and for two threads against one.
_CASES = (
    _Case((200, 50, 25), "PerAntennaPower", "default", 0, 300, 1.5),
    _Case((16, 12, 4), "PerAntennaPower", "default", 0, 300, 2),
    _Case((10, 50, 5), "SumPower", "default", 0, 300, 2),
    _Case((16, 12, 4), "PerAntennaPower", "default", 1, 300, 3),
    _Case((16, 12, 4), "PerAntennaPower", "fast", 1, 5000, 5),
    _Case((16, 12, 4), "PerAntennaPower", "default", 2, 1000, 1.7),
    _Case((16, 12, 4), "PerAntennaPower", "fast", 2, 15_000, 1.7),
)


def against_a_version(extent: Extent) -> Results:
    """The part `batch`. Without another version to compare with, it compares only the threads."""
    cases = [case for case in _CASES if extent.against is not None or case.threads > 1]
    other_version = nullcontext() if extent.against is None else _started(extent.against)
    rows = []
    with TemporaryDirectory() as folder, other_version as other, _started(None) as ours:
        for done, case in enumerate(cases):
            report_progress("cases", done, len(cases))
            rival = ours if other is None or case.threads > 1 else other
            rows.append(_row(case, extent, Path(folder, "H.npy"), ours, rival))
    return Results(
        "The direct method against another version, and on two threads",
        "Mean times over multipath channels. The two sides take turns, each warm and in a process "
        "of its own. A version without solve_batch poses and solves the trials in a loop. The rows "
        "with two threads are against one thread of this version. The last column is the mean gain "
        "in the weakest SNR, with its standard error.",
        rows,
    )


def _row(case: _Case, extent: Extent, file: Path, ours: _Runner, rival: _Runner) -> dict[str, Any]:
    (antennas, users, k), rounds = case.sizes, 2 if extent.quick else _ROUNDS
    each_round = case.trials // _ROUNDS // (10 if extent.quick else 1)
    seeds = range(extent.seed, extent.seed + rounds * each_round)
    drawn = [draw_channel(antennas, users, seed=seed) for seed in seeds[:_MOST_CHANNELS]]
    np.save(file, np.resize(drawn, (len(seeds), users, antennas)))
    job = {"file": str(file), "budget": case.budget, "k": k, "effort": case.effort}
    sides = [(ours, case.threads), (rival, min(case.threads, 1))]
    seconds, snrs = np.zeros(2), np.zeros((2, len(seeds)))
    for run, threads in sides:  # This warms each side up.
        run(job | {"threads": threads, "trials": [0, 2]})
    for first in range(0, len(seeds), each_round):
        for side, (run, threads) in enumerate(sides):
            took, found = run(job | {"threads": threads, "trials": [first, first + each_round]})
            seconds[side] += took
            snrs[side, first : first + each_round] = found
    gains = (snrs[0] - snrs[1])[: len(drawn)]
    return {
        "call": ("solve", "batch", "batch, two threads")[case.threads],
        "effort": case.effort,
        "N, M, K": ", ".join(map(str, case.sizes)),
        "ms": float(1e3 * seconds[0] / len(seeds)),
        "other's ms": float(1e3 * seconds[1] / len(seeds)),
        "times faster": float(seconds[1] / seconds[0]),
        "target": case.target,
        "dB better": f"{gains.mean():z.3f} ± {gains.std() / len(gains) ** 0.5:.3f}",
    }


@contextmanager
def _started(version: Path | None) -> Iterator[_Runner]:
    """Start the timing program on this version, on another's source folder, or in its Python."""
    python, paths = sys.executable, package_path()
    if version is not None and (version / "fastsolvers").is_dir():
        paths = {"PYTHONPATH": str(version.resolve())}
    elif version is not None and version.is_file():
        python, paths = str(version.absolute()), {"PYTHONPATH": ""}
    elif version is not None:
        raise ValueError(
            f"--against {version} must be a folder that holds fastsolvers/, or the Python of an "
            "environment with beamselect"
        )
    command = [python, "-P", str(Path(__file__).with_name("timed_solves.py"))]
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        TemporaryFile() as errors,
        subprocess.Popen(
            command, env=os.environ | one_thread() | paths, stderr=errors, **pipes
        ) as child,
    ):

        def run(job: dict[str, Any]) -> tuple[float, list[float]]:
            assert child.stdin is not None
            assert child.stdout is not None
            try:
                print(json.dumps(job), file=child.stdin, flush=True)
                seconds, snrs = json.loads(child.stdout.readline())
            except (OSError, ValueError):
                errors.seek(0)
                said = errors.read().decode(errors="replace").strip().rpartition("\n")[2]
                raise ValueError(f"{version or 'this version'} did not solve: {said}") from None
            return seconds, snrs

        yield run
