import gc
import os
from functools import partial

import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

from comparison import draw_channel

# The tests' matrices are small, and their processes already fill the cores.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
threadpool_limits(1)
# At its usual pace, the collector spends much of the run on the libraries' own objects.
gc.set_threshold(50_000)

# Derandomized, so that a failure repeats; no deadline, since a first call may compile.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=30,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.get_closest_marker("longest") is None)


@pytest.fixture
def without_plots(monkeypatch):
    """Reports draw nothing, for a test that reads only their tables and notes."""
    monkeypatch.setattr("comparison.reporting.figures.Plotter.plots", lambda plotter: [])


def _unusual_channel(kind, antennas, users, seed):
    rng = np.random.default_rng([seed, 77])
    H = draw_channel(antennas, users, "rayleigh", seed)
    if kind == "repeated users":
        H = H[rng.integers(max(1, users // 2), size=users)]
    elif kind == "repeated antennas":
        H = H[:, rng.integers(max(1, antennas // 2), size=antennas)]
    elif kind == "real":
        H = H.real
    elif kind == "exact zeros":
        heard = rng.random(H.shape) < 0.5
        heard[np.arange(users), rng.integers(antennas, size=users)] = True
        H = H * heard
    elif kind == "rank one":
        H = np.outer(H[:, 0], H[0])
    elif kind == "near and far users":
        H = H * 10 ** rng.uniform(-5, 0, (users, 1))
    elif kind == "links 100 dB apart":
        H = H * 10 ** rng.uniform(-5, 0, H.shape)
    return H


@pytest.fixture(
    scope="session",
    params=[
        "rayleigh",
        "repeated users",
        "repeated antennas",
        "real",
        "exact zeros",
        "rank one",
        "near and far users",
        "links 100 dB apart",
    ],
)
def unusual_channel(request):
    """Draws (antennas, users, seed) of each kind in turn."""
    return partial(_unusual_channel, request.param)
