"""How time an iteration and memory grow with the size, and how near BLAS the loops come."""

import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from comparison.benchmarks.results import Results, median_seconds
from comparison.methods import build_subsolver
from comparison.validation.cases import massive_problem
from comparison.validation.solvers import TUNED
from fastsolvers import Direct, Problem, linearize, solve
from fastsolvers.core import Scaled, report_progress, starting_point
from fastsolvers.direct.layout import UnitLayout
from fastsolvers.direct.plans import EFFORTS
from fastsolvers.direct.population import Ascents, all_units
from fastsolvers.kernels.lanes import WIDTH

_SIZES = ((200, 50), (2000, 500))


def peak_bytes(work: Callable[[], object]) -> int:
    """The most that NumPy and the kernels hold at once during `work`, beyond what they held."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def growth(seed: int, quick: bool) -> Results:
    sizes, rows = _SIZES[: 1 if quick else None], []
    square = np.ones((1024, 1024), np.float32)
    rate = 2 * len(square) ** 3 / median_seconds(lambda: square @ square, 5)
    for done, (antennas, users) in enumerate(sizes):
        report_progress("sizes", done, len(sizes))
        problem = massive_problem(antennas, users, seed)
        rows += [_subsolver_row(name, problem, seed) for name in TUNED]
        rows.append(_direct_row(problem, seed, rate))
    return Results(
        "Growth with M·N",
        "An entry is one of the M·N. A subsolver's iteration is its whole solve over its count, "
        "and direct's is one start's on all antennas. The last column divides by what BLAS needs "
        "for just one product with H and one with its adjoint: as matrix-vector products for the "
        "subsolvers, and for direct at the rate of a large float32 matrix product, "
        f"{rate / 1e9:.0f} GFLOP/s.",
        sorted(rows, key=lambda row: row["solver"]),
    )


def _subsolver_row(name: str, problem: Problem, seed: int) -> dict[str, Any]:
    work = partial(
        build_subsolver(name).solve, linearize(problem, starting_point(problem, seed), 0.3)
    )
    matrix = np.ones((problem.n_users, 2 * problem.n_antennas), np.float32)
    blas = median_seconds(lambda: (matrix @ matrix[0]) @ matrix, 21)
    return _row(name, problem, median_seconds(work, 3) / work().iterations, blas, peak_bytes(work))


def _direct_row(problem: Problem, seed: int, rate: float) -> dict[str, Any]:
    ascents, schedule = (
        Ascents(UnitLayout.of(Scaled.of(problem)).kernel_problem()),
        EFFORTS["default"].schedules(problem.n_antennas, problem.rf_chains).explore,
    )
    W = np.array([starting_point(problem, seed + lane) for lane in range(WIDTH)], np.complex64)
    seconds = median_seconds(partial(ascents.run, schedule, W[..., None], all_units(WIDTH)), 5)
    solve(massive_problem(16, 4, seed))  # so that loading the kernels is not counted as memory
    peak = peak_bytes(partial(solve, problem, Direct()))
    blas = 16 * problem.H.size / rate
    return _row("direct", problem, seconds / (WIDTH * schedule.iterations), blas, peak)


def _row(name: str, problem: Problem, seconds: float, blas: float, peak: int) -> dict[str, Any]:
    return {
        "solver": name,
        "N": problem.n_antennas,
        "M": problem.n_users,
        "peak MB": peak / 1e6,
        "bytes an entry": peak / problem.H.size,
        "µs an iteration": 1e6 * seconds,
        "ns an entry": 1e9 * seconds / problem.H.size,
        "time over BLAS": seconds / blas,
    }
