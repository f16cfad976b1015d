"""Seeded random channel models."""

import numpy as np

from fastsolvers.core import ComplexArray, whole_number

MODELS = ("multipath", "multipath-printed", "rayleigh")
_PATHS = (5, 20)
_MAX_ENTRIES = 10**8


def draw_channel(
    antennas: int, users: int, model: str = "multipath", seed: int = 0
) -> ComplexArray:
    """Draw a users × antennas channel.

    - "multipath": (54)–(55) of arXiv 2003.02240 with unit-norm steering vectors, so entries of
      variance 1. This is the reading that the paper's brackets for λ fit.
    - "multipath-printed": the same draw as printed, with entries of variance N.
    - "rayleigh": independent CN(0, 1) entries.
    """
    antennas, users = whole_number("antennas", antennas), whole_number("users", users)
    if model not in MODELS:
        raise ValueError(f"model must be one of {', '.join(MODELS)}, not {model!r}")
    if antennas * users > _MAX_ENTRIES:
        raise ValueError(
            f"{users} users × {antennas} antennas is past the limit of {_MAX_ENTRIES:,} entries"
        )
    rng = np.random.default_rng(whole_number("seed", seed, minimum=0))
    if model == "rayleigh":
        return _complex_normal(rng, (users, antennas))
    H = np.array([_multipath_row(rng, antennas) for _ in range(users)])
    return H * np.sqrt(antennas) if model == "multipath-printed" else H


def _complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> ComplexArray:
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def _multipath_row(rng: np.random.Generator, antennas: int) -> ComplexArray:
    paths = int(rng.integers(*_PATHS, endpoint=True))
    gains = _complex_normal(rng, (paths,))
    angles = rng.uniform(-np.pi / 2, np.pi / 2, paths)
    steering_h = np.exp(-1j * np.pi * np.outer(np.sin(angles), np.arange(antennas)))
    return (gains[:, None] * steering_h).sum(axis=0) / np.sqrt(paths)
