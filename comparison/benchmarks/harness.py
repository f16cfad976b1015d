"""The harness's own cost: `beamselect bench harness`, on a quiet machine.

Each figure comes from a fresh process, and includes starting the solver processes and the cluster.
"""

import multiprocessing
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median
from time import perf_counter
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import psutil

from comparison.benchmarks.results import Results
from comparison.sweep import Study, run_study
from comparison.sweep.running.machine import cpu_time, describe_machine
from fastsolvers import Problem

_MEGABYTE = 2**20


class Spin:
    """Keeps a core busy for that long, and returns a fixed beamformer."""

    def __init__(self, milliseconds: float) -> None:
        self.seconds = milliseconds / 1e3

    def solve(self, problem: Problem, seed: int = 0) -> SimpleNamespace:
        until = cpu_time() + self.seconds
        while cpu_time() < until:
            pass
        return SimpleNamespace(w=0.5 * (np.arange(problem.n_antennas) < problem.rf_chains))


class Cost(NamedTuple):
    seconds: float
    peak_megabytes: float
    peak_megabytes_reading: float


def _sweep(folder: Path, rows: int, milliseconds: float, workers: int) -> Cost:
    method = {
        "name": "comparison.benchmarks.harness:Spin",
        "options": {"milliseconds": milliseconds},
    }
    study = Study(
        methods=[method],
        antennas=16,
        users=8,
        rf_chains=4,
        antenna_power=1,
        model="rayleigh",
        trials=rows,
    )
    started = perf_counter()
    run = run_study(study, folder, workers)
    seconds, peak = perf_counter() - started, _peak_megabytes()
    if (ok := (run.rows["status"] == "ok").sum()) != rows:
        raise RuntimeError(f"only {ok} of {rows} runs ended ok")
    return Cost(seconds, peak, _peak_megabytes())


def _peak_megabytes() -> float:
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset / _MEGABYTE
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / _MEGABYTE


def _measure(rows: int, milliseconds: float, workers: int, times: int = 1) -> list[Cost]:
    """Time the same sweep `times` times. All use one folder, so the later ones only resume."""
    costs = []
    with tempfile.TemporaryDirectory(prefix="beamselect-") as folder:
        for _ in range(times):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                job = pool.submit(_sweep, Path(folder), rows, milliseconds, workers)
                costs.append(job.result())
    return costs


def harness_cost(seed: int, quick: bool) -> list[Results]:
    return cost_tables(1000, 1.0, 1) if quick else cost_tables(10_000, 5.0, 1)


def cost_tables(rows: int, seconds: float, repeats: int) -> list[Results]:
    """Sweeps of `rows` and a tenth of it; then `seconds` of work on one worker and on two."""
    sizes, speed_ups = [], []
    for count in (rows // 10, rows):
        for workers in (1, 2):
            first, again = _measure(count, 0.0, workers, times=2)
            sizes.append(
                {"rows": count, "workers": workers, "ms a run": 1e3 * first.seconds / count}
                | {
                    "peak MB": first.peak_megabytes,
                    "with the rows read": first.peak_megabytes_reading,
                }
                | {"resuming (s)": again.seconds}
            )
    for milliseconds in (1.0, 5.0):
        jobs = round(1e3 * seconds / milliseconds)
        pairs = [
            [_measure(jobs, milliseconds, workers)[0].seconds for workers in (1, 2)]
            for _ in range(repeats)
        ]
        one, two = map(median, zip(*pairs, strict=True))
        speed_ups.append(
            {"ms a job": milliseconds, "jobs": jobs, "1 worker (s)": one, "2 workers (s)": two}
            | {"speed-up": one / two}
        )
    machine = f"{describe_machine()['cpu']}, {psutil.cpu_count()} cores."
    return [
        Results("The cost of a run", f"With a method that does nothing. {machine}", sizes),
        Results("Two workers against one", f"Medians of {repeats}, with starting up.", speed_ups),
    ]
