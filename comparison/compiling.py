"""Compile every kernel ahead, by solving a tiny problem of each kind with each of our solvers."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from functools import partial
from typing import Any

import numpy as np

import fastsolvers
from comparison.channels.models import draw_channel
from comparison.methods import build_method
from comparison.processes import cause_of_exit, one_thread, package_path
from fastsolvers import PerAntennaPower, PerSitePower, Problem, Solution, SolverFailure, SumPower
from fastsolvers.core import served_by

_ANTENNAS, _USERS, _SITES = 8, 6, 4
_SUBSOLVERS = ("admm", "mirror-prox", "primal-dual", "paper-admm", "paper-mirror-prox")


def _plain_problems() -> Iterator[Problem]:
    H = draw_channel(_ANTENNAS, _USERS, "rayleigh")
    for power in (PerAntennaPower(1.0), SumPower(1.0)):
        yield Problem(H, power, 3)
        yield Problem(H, power)


def _grouped_problems() -> Iterator[Problem]:
    for plain in _plain_problems():
        yield Problem(plain.H, plain.power, plain.rf_chains, groups=2)


def _general_problems() -> Iterator[Problem]:
    H, sites = draw_channel(_ANTENNAS, _USERS, "rayleigh"), PerSitePower(1.0, _SITES)
    for groups in (None, 2):
        yield Problem(H, sites, 3, groups=groups)
        yield Problem(H, sites, groups=groups, active_sites=2)
    rows = H.reshape(_USERS // 2, 2, _ANTENNAS)
    for power in (PerAntennaPower(1.0), SumPower(1.0), sites):
        yield Problem(rows, power, 3)
        yield Problem.wideband(rows, power, 3)


def _shifter_problems() -> Iterator[Problem]:
    yield next(_plain_problems()).replace(weights=fastsolvers.PhaseShifters(2))


def _capped_problems() -> Iterator[Problem]:
    caps = [fastsolvers.ProtectedReceivers(np.ones((1, _ANTENNAS)), 0.0)]
    yield next(_plain_problems()).replace(caps=caps)
    yield next(_general_problems()).replace(caps=caps)


def _every_problem() -> list[Problem]:
    return [*_plain_problems(), *_grouped_problems(), *_general_problems()]


class _EqualWeights:
    """A first answer that needs no kernel, so that the proof's need not wait for `Direct`'s."""

    def solve(self, problem: Problem, seed: int = 0) -> Solution:
        w = np.zeros(problem.beamformer_shape, complex)
        w[0] = 0.1
        return Solution.from_beamformer(problem, w)


def _solve_each(make: Callable[[], Any], problems: Callable[[], Any] = _every_problem) -> None:
    method = make()
    for problem in problems():
        if problem.features <= served_by(method):
            fastsolvers.solve(problem, method)


def _proof() -> Any:
    return fastsolvers.BranchAndBound(first=_EqualWeights(), time_limit=None, max_nodes=2000)


def _short_sca(subsolver: str) -> Any:
    stop = {"stop": "change"} if subsolver.startswith("paper") else {}
    return build_method(f"sca-{subsolver}", max_bisection_steps=2, max_sca_steps=2, **stop)


_direct = partial(build_method, "direct")
# The slowest come first, so that all cores finish at about the same time.
PARTS: dict[str, Callable[[], None]] = {
    "proof": partial(_solve_each, _proof),
    "direct": partial(_solve_each, _direct, _plain_problems),
    "direct-groups": partial(_solve_each, _direct, _grouped_problems),
    **{name: partial(_solve_each, partial(_short_sca, name)) for name in _SUBSOLVERS},
    "direct-general": partial(_solve_each, _direct, _general_problems),
    "direct-phases": partial(_solve_each, _direct, _shifter_problems),
    "direct-caps": partial(_solve_each, _direct, _capped_problems),
}


def usable_cores() -> int:
    """Count the cores on which this process may run."""
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def compile_parts(names: Sequence[str], workers: int) -> Iterator[str]:
    """Compile the kernels of these parts, or load those that the cache already has.

    Parameters
    ----------
    names : sequence of str
        Keys of `PARTS`.
    workers : int
        The number of processes. With 1, this process does the work.

    Yields
    ------
    str
        Each name, when its part is in the cache.

    Raises
    ------
    OSError
        If a kernel could not be stored.
    SolverFailure
        If a worker failed.
    """
    if workers == 1:
        yield from map(_compile_here, names)
        return
    pool = ThreadPoolExecutor(workers)
    try:
        for future in as_completed([pool.submit(_compile_in_child, name) for name in names]):
            yield future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def _compile_here(name: str) -> str:
    from fastsolvers.kernels import cache

    cache.failures.clear()
    PARTS[name]()
    if cache.failures:
        raise OSError(f"a kernel was compiled but could not be stored: {cache.failures[0]}")
    return name


def _compile_in_child(name: str) -> str:
    command = [sys.executable, "-P", "-m", "comparison", "compile", "--workers", "1"]
    child = subprocess.run(
        [*command, "--only", name],
        env=os.environ | one_thread() | package_path(),
        capture_output=True,
        text=True,
        errors="replace",
    )
    if child.returncode:
        said = child.stderr.strip().rpartition("\n")[2].removeprefix("Error: ")
        raise SolverFailure(f"compiling {name} ended by {cause_of_exit(child.returncode)}: {said}")
    return name
