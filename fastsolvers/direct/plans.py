"""What each effort does. The constants were tuned on generated channels of every model."""

import math
from typing import NamedTuple

from fastsolvers.direct.ascent import Schedule

_WIDE = (4.0, 32.0)  # antennas for each chain, between which the schedules change over


class Schedules(NamedTuple):
    survivors: float  # the share of the random starts that go on to choose antennas
    explore: Schedule
    choose: Schedule
    rechoose: Schedule = Schedule(28, (0.1, 0.1), (-0.3, 1.5), 0.89, 0.07, 1.6)
    rough: Schedule = Schedule(16, (0.5, 0.1), (0.0, 0.0), 0.88, 0.02, 2.0)
    settle: Schedule = Schedule(24, (0.022, 0.022), (0.0, 0.0), 0.86, 0.15, 3.0)
    final: Schedule = Schedule(60, (0.02, 0.02), (0.0, 0.0), 0.85, 0.1, 2.0)


_NARROW_ARRAY = Schedules(
    0.5,
    Schedule(28, (0.48, 0.24), (-0.55, 0.05), 0.91, 0.013, 1.9),
    Schedule(24, (0.08, 0.08), (0.4, 1.0), 0.88, 0.02, 1.1),
)
_WIDE_ARRAY = Schedules(
    0.3,
    Schedule(44, (0.65, 0.14), (-0.3, 0.25), 0.89, 0.02, 2.0),
    Schedule(28, (0.05, 0.06), (0.55, 1.1), 0.86, 0.04, 1.8),
)
_ONE_PASS = Schedules(
    1.0,
    Schedule(12, (0.95, 0.25), (-0.36, 0.2), 0.88, 0.02, 1.9),
    Schedule(10, (0.07, 0.08), (0.3, 0.6), 0.87, 0.06, 1.1),
    settle=Schedule(8, (0.02, 0.02), (0.0, 0.0), 0.86, 0.2, 1.8),
)


class Plan(NamedTuple):
    """Work is in millions of operations a lane. Past 10,000 entries it grows as M·N.

    Between `least` and `most` work, the search stops once its best few independent starts lie
    within `impatience` · work dB of the best answer. That lead foretells what more starts
    would gain. With few subsets to choose from, a part of `least` is enough.
    """

    opening: float  # the work of the first random starts
    least: float
    most: float
    impatience: float
    finalists: int
    polish_iterations: int

    def schedules(self, n: int, k: int) -> Schedules:
        """A wide array needs a longer way to a corner of its hull, and so do many chains."""
        if not self.most:
            return _ONE_PASS
        low, high = _WIDE
        width = min(max(math.log(n / k / low, high / low), 0.0), 1.0)
        stretch = min(max(math.sqrt(k / 10), 1.0), 2.0)

        def between(a: float, b: float) -> float:
            return a + width * (b - a)

        def blended(a: Schedule, b: Schedule) -> Schedule:
            return Schedule(
                round(stretch * between(a.iterations, b.iterations)),
                (between(a.smoothing[0], b.smoothing[0]), between(a.smoothing[1], b.smoothing[1])),
                (between(a.hardness[0], b.hardness[0]), between(a.hardness[1], b.hardness[1])),
                *map(between, a[3:], b[3:]),
            )

        a, b = _NARROW_ARRAY, _WIDE_ARRAY
        return Schedules(between(a.survivors, b.survivors), *map(blended, a[1:4], b[1:4]))


PLANS = {
    "fast": Plan(0, 0, 0, 0, finalists=1, polish_iterations=40),
    "default": Plan(2, 20, 110, 0.016, finalists=2, polish_iterations=3000),
    "thorough": Plan(200, 1400, 5000, 6e-5, finalists=16, polish_iterations=20_000),
}
