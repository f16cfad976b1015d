"""A program that times `direct` in whichever version of beamselect it can import.

It reads one job from each line of its input, and prints the seconds and each trial's SNR in dB.
It uses only names that every release has, and `solve_batch` where there is one.
"""

import json
import sys
from time import perf_counter
from typing import Any

import numpy as np

import fastsolvers


def _run(job: dict[str, Any]) -> tuple[float, list[float]]:
    channels = np.load(job["file"])[slice(*job["trials"])]
    power, k = getattr(fastsolvers, job["budget"])(1.0), job["k"]
    method = fastsolvers.Direct(job["effort"])
    problems = [fastsolvers.Problem(H, power, k) for H in channels]
    started = perf_counter()
    if not job["threads"]:
        snrs = [fastsolvers.solve(problem, method).min_snr_db for problem in problems]
    elif hasattr(fastsolvers, "solve_batch"):
        found = fastsolvers.solve_batch(channels, power, k, method=method, threads=job["threads"])
        snrs = found.min_snr_db.tolist()
    else:
        posed = (fastsolvers.Problem(H, power, k) for H in channels)
        snrs = [fastsolvers.solve(problem, method).min_snr_db for problem in posed]
    return perf_counter() - started, snrs


if __name__ == "__main__":
    for line in sys.stdin:
        print(json.dumps(_run(json.loads(line))), flush=True)
