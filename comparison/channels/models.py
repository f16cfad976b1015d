"""Seeded random channel models. docs/methods.md gives their parameters."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from fastsolvers.core import ComplexArray, FloatArray, whole_number

_MAX_ENTRIES = 10**8
_PATHS = (5, 20)
# Distances are in metres.
_SIDE, _HEIGHT, _UNIT_GAIN_AT = 1000.0, 10.0, 200.0
_PATH_LOSS_EXPONENT, _SHADOWING_DB = 3.7, 8.0
_SITES, _OPEN_LINKS = 4, 3
_RICIAN_FACTOR, _CLUSTERS, _OWN_SHARE, _CORRELATION = 100.0, 4, 0.1, 0.95


def draw_channel(
    antennas: int, users: int, model: str = "multipath", seed: int = 0
) -> ComplexArray:
    """Draw a users × antennas channel from one of `MODELS`.

    "multipath" is (54)–(55) of arXiv 2003.02240 with unit-norm steering vectors, so entries of
    variance 1. This is the reading that the paper's brackets for λ fit.
    """
    antennas, users = whole_number("antennas", antennas), whole_number("users", users)
    if model not in MODELS:
        raise ValueError(f"model must be one of {', '.join(MODELS)}, not {model!r}")
    if antennas * users > _MAX_ENTRIES:
        raise ValueError(
            f"{users} users × {antennas} antennas is past the limit of {_MAX_ENTRIES:,} entries"
        )
    rng = np.random.default_rng(whole_number("seed", seed, minimum=0))
    return _MODELS[model](rng, users, antennas)


def _rayleigh(rng: Generator, *shape: int) -> ComplexArray:
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def _steering(rng: Generator, count: int, antennas: int) -> ComplexArray:
    angles = rng.uniform(-np.pi / 2, np.pi / 2, count)
    return np.exp(-1j * np.pi * np.outer(np.sin(angles), np.arange(antennas)))


def _multipath(rng: Generator, users: int, antennas: int) -> ComplexArray:
    def row() -> ComplexArray:
        paths = int(rng.integers(*_PATHS, endpoint=True))
        gains = _rayleigh(rng, paths)
        return (gains[:, None] * _steering(rng, paths, antennas)).sum(axis=0) / np.sqrt(paths)

    return np.array([row() for _ in range(users)])


def _printed(rng: Generator, users: int, antennas: int) -> ComplexArray:
    return _multipath(rng, users, antennas) * np.sqrt(antennas)


def _large_scale(rng: Generator, users: int, places: int) -> FloatArray:
    """The amplitude of path loss and shadowing between points scattered over a square."""
    apart = _SIDE * (rng.random((users, 1, 2)) - rng.random((places, 2)))
    distances = np.sqrt((apart**2).sum(axis=2) + _HEIGHT**2)
    shadowing = 10 ** (_SHADOWING_DB / 20 * rng.standard_normal(distances.shape))
    return (_UNIT_GAIN_AT / distances) ** (_PATH_LOSS_EXPONENT / 2) * shadowing


def _distributed(rng: Generator, users: int, antennas: int) -> ComplexArray:
    return _large_scale(rng, users, antennas) * _rayleigh(rng, users, antennas)


def _sites(rng: Generator, users: int, antennas: int) -> ComplexArray:
    site = np.arange(antennas) * _SITES // antennas
    return _large_scale(rng, users, _SITES)[:, site] * _rayleigh(rng, users, antennas)


def _blocked(rng: Generator, users: int, antennas: int) -> ComplexArray:
    H = _distributed(rng, users, antennas)
    ranks = np.argsort(np.argsort(-np.abs(H), axis=1), axis=1)
    return np.where(ranks < max(_OPEN_LINKS, antennas // 8), H, 0)


def _line_of_sight(rng: Generator, users: int, antennas: int) -> ComplexArray:
    direct = _steering(rng, users, antennas) * np.exp(2j * np.pi * rng.random((users, 1)))
    scattered = _rayleigh(rng, users, antennas)
    return (np.sqrt(_RICIAN_FACTOR) * direct + scattered) / np.sqrt(_RICIAN_FACTOR + 1)


def _clustered(rng: Generator, users: int, antennas: int) -> ComplexArray:
    common = _multipath(rng, _CLUSTERS, antennas)[np.arange(users) % _CLUSTERS]
    return np.sqrt(1 - _OWN_SHARE) * common + np.sqrt(_OWN_SHARE) * _rayleigh(rng, users, antennas)


def _correlated(rng: Generator, users: int, antennas: int) -> ComplexArray:
    H = _rayleigh(rng, users, antennas)
    for n in range(1, antennas):
        H[:, n] = _CORRELATION * H[:, n - 1] + np.sqrt(1 - _CORRELATION**2) * H[:, n]
    return H


_MODELS: dict[str, Callable[[Generator, int, int], ComplexArray]] = {
    "multipath": _multipath,
    "multipath-printed": _printed,
    "rayleigh": _rayleigh,
    "distributed": _distributed,
    "blocked": _blocked,
    "sites": _sites,
    "line-of-sight": _line_of_sight,
    "clustered": _clustered,
    "correlated": _correlated,
}
MODELS = tuple(_MODELS)
