"""What each effort does. The constants were tuned on generated channels of every model."""

import math
from typing import NamedTuple

from fastsolvers.direct.ascent import Schedule
from fastsolvers.direct.layout import KernelProblem, Sizes

_ENTRIES_OF_A_PLAN = 10_000
_ROWS_WITH_FULL_EFFORT = 4
_SMALL_ARRAY = 32  # With fewer units, shorter ascents from more starts do better.
_WIDE = (4.0, 32.0)  # units for each one in use, between which the schedules change over

RESELECT = Schedule(
    iterations=28,
    smoothing=(0.1, 0.1),
    sparsity=(-0.3, 1.5),
    momentum=0.89,
    multiplier_rate=0.07,
    curvature_factor=1.6,
)
COARSE = Schedule(
    iterations=16,
    smoothing=(0.5, 0.1),
    sparsity=(0.0, 0.0),
    momentum=0.88,
    multiplier_rate=0.02,
    curvature_factor=2.0,
)
REFINE = Schedule(
    iterations=24,
    smoothing=(0.022, 0.022),
    sparsity=(0.0, 0.0),
    momentum=0.86,
    multiplier_rate=0.15,
    curvature_factor=3.0,
)
FINAL = Schedule(
    iterations=60,
    smoothing=(0.02, 0.02),
    sparsity=(0.0, 0.0),
    momentum=0.85,
    multiplier_rate=0.1,
    curvature_factor=2.0,
)


class Schedules(NamedTuple):
    """A random start runs `explore` on all units, `select` on the best few, and `refine` on K."""

    survivors: float  # the share of the random starts that go on to select
    explore: Schedule
    select: Schedule
    refine: Schedule = REFINE._replace(iterations=18)


_NARROW_ARRAY = Schedules(
    survivors=0.5,
    explore=Schedule(
        iterations=28,
        smoothing=(0.43, 0.2),
        sparsity=(-0.55, 0.05),
        momentum=0.91,
        multiplier_rate=0.013,
        curvature_factor=1.9,
    ),
    select=Schedule(
        iterations=24,
        smoothing=(0.08, 0.08),
        sparsity=(0.4, 1.0),
        momentum=0.88,
        multiplier_rate=0.02,
        curvature_factor=1.1,
    ),
)
_WIDE_ARRAY = Schedules(
    survivors=0.3,
    explore=Schedule(
        iterations=44,
        smoothing=(0.75, 0.15),
        sparsity=(-0.3, 0.25),
        momentum=0.89,
        multiplier_rate=0.02,
        curvature_factor=2.0,
    ),
    select=Schedule(
        iterations=28,
        smoothing=(0.055, 0.075),
        sparsity=(0.55, 1.1),
        momentum=0.86,
        multiplier_rate=0.04,
        curvature_factor=1.8,
    ),
)
_ONE_PASS = Schedules(
    survivors=1.0,
    explore=Schedule(
        iterations=13,
        smoothing=(0.95, 0.25),
        sparsity=(-0.36, 0.2),
        momentum=0.88,
        multiplier_rate=0.02,
        curvature_factor=1.9,
    ),
    select=Schedule(
        iterations=10,
        smoothing=(0.07, 0.08),
        sparsity=(0.3, 0.6),
        momentum=0.87,
        multiplier_rate=0.06,
        curvature_factor=1.1,
    ),
    refine=Schedule(
        iterations=8,
        smoothing=(0.02, 0.02),
        sparsity=(0.0, 0.0),
        momentum=0.86,
        multiplier_rate=0.2,
        curvature_factor=1.8,
    ),
)


class Effort(NamedTuple):
    """How long the search goes on. Work is counted in `work_unit`, or less for a tiny problem.

    Between `least_work` and `most_work`, the search stops once its best few independent starts lie
    within `agreement_db` · work dB of the best answer. That distance predicts what more starts
    would gain. With few subsets to choose from, a part of `least_work` is enough.
    """

    opening_work: float  # of the first random starts
    least_work: float
    most_work: float
    agreement_db: float
    finalists: int
    polish_iterations: int

    def schedules(self, n: int, k: int) -> Schedules:
        """Fit the schedules to the sizes. A wide array or a large K needs more iterations."""
        if not self.most_work:
            return _ONE_PASS
        low, high = _WIDE
        width = min(max(math.log(n / k / low, high / low), 0.0), 1.0)
        stretch = min(max(math.sqrt(k / 8), 1.0), 2.0) * min(n / _SMALL_ARRAY, 1.0) ** 0.3

        def between(a: float, b: float) -> float:
            return a + width * (b - a)

        def pair_between(a: tuple[float, float], b: tuple[float, float]) -> tuple[float, float]:
            return between(a[0], b[0]), between(a[1], b[1])

        def blended(a: Schedule, b: Schedule) -> Schedule:
            return Schedule(
                iterations=round(stretch * between(a.iterations, b.iterations)),
                smoothing=pair_between(a.smoothing, b.smoothing),
                sparsity=pair_between(a.sparsity, b.sparsity),
                momentum=between(a.momentum, b.momentum),
                multiplier_rate=between(a.multiplier_rate, b.multiplier_rate),
                curvature_factor=between(a.curvature_factor, b.curvature_factor),
            )

        return Schedules(
            survivors=between(_NARROW_ARRAY.survivors, _WIDE_ARRAY.survivors),
            explore=blended(_NARROW_ARRAY.explore, _WIDE_ARRAY.explore),
            select=blended(_NARROW_ARRAY.select, _WIDE_ARRAY.select),
        )


EFFORTS = {
    "fast": Effort(
        opening_work=0,
        least_work=0,
        most_work=0,
        agreement_db=0,
        finalists=1,
        polish_iterations=40,
    ),
    "default": Effort(
        opening_work=2,
        least_work=20,
        most_work=195,
        agreement_db=0.021,
        finalists=2,
        polish_iterations=3000,
    ),
    "thorough": Effort(
        opening_work=200,
        least_work=1400,
        most_work=5000,
        agreement_db=6e-5,
        finalists=16,
        polish_iterations=20_000,
    ),
}


def work_unit(problem: KernelProblem | Sizes) -> float:
    """The unit of work is a million operations in each lane, and more for a large problem."""
    sizes = problem if isinstance(problem, Sizes) else Sizes.of(problem)
    entries = sizes.units * sizes.depth * sizes.users * sizes.rows
    return 1e6 * max(min(sizes.rows, _ROWS_WITH_FULL_EFFORT), entries / _ENTRIES_OF_A_PLAN)


def ascent_work(sizes: Sizes, schedule: Schedule, units: int) -> float:
    """Estimate the operations in each lane for one ascent of sixteen starts on this many units."""
    rows, antennas = sizes.users * sizes.rows, units * sizes.depth
    iteration = 8 * rows * antennas + 50 * sizes.users + 110 * antennas
    gathering = (units < sizes.units) * 40 * rows * antennas
    return (schedule.iterations + 2) * iteration + gathering + 1200 * antennas


def sharpened(schedule: Schedule, antennas: int, users: int) -> Schedule:
    """Lower the smoothing where users are many, since only about 2K are weakest at an optimum."""
    share = min(1.0, 2 * antennas / users)
    first, last = (math.sqrt(share) * value for value in schedule.smoothing)
    return schedule._replace(smoothing=(first, last))
