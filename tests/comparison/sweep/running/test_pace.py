from collections import Counter, deque

import pytest

from comparison.sweep import Study
from comparison.sweep.running.cluster import _next_batch
from comparison.sweep.running.pace import Pace

STUDY = Study(methods=["direct", "sdr"], antennas=8, users=4, sum_power=1, trials=1000)
(CASE,) = STUDY.all_cases
FAST, SLOW = ("direct", CASE), ("sdr", CASE)


def paced():
    pace = Pace(Counter({FAST: 1001, SLOW: 3}), 1004, None)
    pace.finished(FAST, 0.002)
    pace.finished(SLOW, 100.0)
    return pace


def test_the_time_left_weighs_each_method_by_its_own_cost():
    pace = paced()
    assert pace.seconds_left() == pytest.approx(1000 * 0.002 + 2 * 100, abs=1)
    pace.workers = 2
    assert pace.seconds_left() == pytest.approx(101, abs=1)


def test_short_jobs_are_batched_and_long_or_unknown_ones_go_alone():
    def batch_size(entry, pace):
        return len(_next_batch(deque(), (STUDY.job(entry, CASE, t) for t in range(1000)), pace))

    fast, slow = STUDY.entries
    assert batch_size(fast, paced()) > 100
    assert batch_size(slow, paced()) == 1
    assert batch_size(fast, Pace(Counter(), 0, None)) == 1
