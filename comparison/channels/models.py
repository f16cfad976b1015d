"""Seeded random channel models. docs/methods.md gives their parameters."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from comparison.channels.channels import Channels
from fastsolvers.core import (
    ComplexArray,
    FloatArray,
    IntArray,
    PerSitePower,
    positive_number,
    whole_number,
)

_MAX_ENTRIES = 10**8
_FEWEST_PATHS = 5
_MOST_PATHS = 20
# Distances are in metres.
_SIDE = 1000.0
_HEIGHT = 10.0
_UNIT_GAIN_AT = 200.0
_PATH_LOSS_EXPONENT = 3.7
_SHADOWING_DB = 8.0
_SITES = 4
_UNBLOCKED_LINKS = 3
_RICIAN_FACTOR = 100.0
_CLUSTERS = 4
_OWN_SHARE = 0.1
_CORRELATION = 0.95
# The delay, in taps, over which the echoes' power falls by the factor e.
_DECAY_TAPS = {"tapped-delay-line": 2.0, "weak-echoes": 0.25}
_LAST_TAP_DB = -40.0


def draw_channel(
    antennas: int,
    users: int,
    model: str = "multipath",
    seed: int = 0,
    *,
    sites: ArrayLike | None = None,
    subcarriers: int | None = None,
    receive_antennas: int | None = None,
    decay_taps: float | None = None,
) -> ComplexArray:
    """Draw a random channel from a seeded model.

    Parameters
    ----------
    antennas, users : int
        N and M.
    model : str
        ``"multipath"`` is (54)–(55) of arXiv 2003.02240 with unit-norm steering vectors, so its
        entries have variance 1. The others are ``"multipath-printed"``, ``"rayleigh"``,
        ``"distributed"``, ``"blocked"``, ``"sites"``, ``"line-of-sight"``, ``"clustered"``,
        ``"correlated"``, ``"tapped-delay-line"`` and ``"weak-echoes"``. docs/methods.md gives their
        parameters.
    seed : int
        The same seed gives the same channel.
    sites : int or array_like, shape (N,), optional
        For the model ``"sites"``: the number of sites, 4 by default, or a label for each antenna.
        `site_labels` gives each antenna's site. The other models do not depend on it.
    subcarriers, receive_antennas : int, optional
        F and R. Each adds an axis. In ``"rayleigh"`` and ``"correlated"`` all rows are independent.
        In ``"tapped-delay-line"`` and ``"weak-echoes"`` neighbouring subcarriers are alike.
    decay_taps : float, optional
        For those last two models: the delay over which the echoes' power falls by the factor e,
        times the bandwidth. It is 2 and 0.25 by default.

    Returns
    -------
    ndarray, shape (M, N), or in full (M, F, R, N)
        The complex channel, in linear amplitude. The users receive ``H @ w``.

    Raises
    ------
    ValueError
        If the model is unknown or does not take an argument, or a size is not a positive whole
        number or is too large.

    Examples
    --------
    >>> draw_channel(antennas=12, users=5, model="sites", seed=1, sites=3).shape
    (5, 12)
    >>> draw_channel(antennas=12, users=5, model="tapped-delay-line", subcarriers=64).shape
    (5, 64, 12)
    """
    antennas = whole_number("antennas", antennas)
    users = whole_number("users", users)
    if model not in MODELS:
        raise ValueError(f"model must be one of {', '.join(MODELS)}, not {model!r}")
    given = {"subcarriers": subcarriers, "receive_antennas": receive_antennas}
    lengths = {name: whole_number(name, size) for name, size in given.items() if size is not None}
    for name in lengths:
        require_model_with_rows(name, model)
    if decay_taps is not None and model not in _DECAY_TAPS:
        raise ValueError(f"decay_taps is for the models {' and '.join(_DECAY_TAPS)}")
    rows = users * math.prod(lengths.values())
    if antennas * rows > _MAX_ENTRIES:
        raise ValueError(
            f"{rows} {'rows' if lengths else 'users'} × {antennas} antennas is past the limit of "
            f"{_MAX_ENTRIES:,} entries"
        )
    rng = np.random.default_rng(whole_number("seed", seed, minimum=0))
    if model == "sites":
        H = _sites(rng, users, antennas, sites)
    elif model in _DECAY_TAPS:
        decay = _DECAY_TAPS[model] if decay_taps is None else decay_taps
        entries = antennas * lengths.get("receive_antennas", 1)
        H = _tapped_delay_line(rng, users, lengths.get("subcarriers", 1), entries, decay)
    else:
        H = _MODELS[model](rng, rows, antennas)
    return H.reshape(users, *lengths.values(), antennas)


def require_model_with_rows(setting: str, model: str | None) -> None:
    """Refuse a model in which a row has a place or a direction, which a user's rows would share."""
    if model not in ("rayleigh", "correlated", *_DECAY_TAPS):
        raise ValueError(
            f"{setting} is for the models rayleigh and correlated, or {' and '.join(_DECAY_TAPS)}; "
            "in a channel file, name its axes receive and subcarriers"
        )


def site_labels(antennas: int, sites: ArrayLike | None = None) -> IntArray:
    """Give each antenna's site in the channel model ``"sites"``.

    Parameters
    ----------
    antennas : int
        N.
    sites : int or array_like, shape (N,), optional
        As for `draw_channel`. A number of sites shares the antennas in order, as evenly as it can.

    Returns
    -------
    ndarray, shape (N,)
        Each antenna's site, counted from 0, as `PerSitePower` takes it.

    Raises
    ------
    ValueError
        If there are more sites than antennas, or the labels are not one for each antenna.

    Examples
    --------
    >>> site_labels(7, 3)
    array([0, 0, 0, 1, 1, 2, 2])
    """
    antennas = whole_number("antennas", antennas)
    if sites is not None and np.ndim(sites):
        return PerSitePower(1.0, sites).blocks(antennas).labels
    count = _SITES if sites is None else whole_number("sites", sites)
    if sites is not None and count > antennas:
        raise ValueError(f"sites is {count}, but there are only {antennas} antennas")
    return np.arange(antennas) * count // antennas


def drawn_channels(
    antennas: int, users: int, model: str, seed: int, *, sites: ArrayLike | None = None
) -> Channels:
    """`draw_channel`, with a description, and with the sites if the model has them."""
    H = draw_channel(antennas, users, model, seed, sites=sites)
    options: dict[str, Any] = {"antennas": antennas, "users": users, "model": model, "seed": seed}
    if model == "sites" and sites is not None:
        options["sites"] = np.asarray(sites).tolist()
    labels = site_labels(antennas, sites) if model == "sites" else None
    channels = Channels.from_array(H, f"the {model} model with seed {seed}", sites=labels)
    return replace(channels, options=options)


def _rayleigh(rng: Generator, *shape: int) -> ComplexArray:
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def _steering(rng: Generator, count: int, antennas: int) -> ComplexArray:
    angles = rng.uniform(-np.pi / 2, np.pi / 2, count)
    return np.exp(-1j * np.pi * np.outer(np.sin(angles), np.arange(antennas)))


def _multipath(rng: Generator, users: int, antennas: int) -> ComplexArray:
    def row() -> ComplexArray:
        paths = int(rng.integers(_FEWEST_PATHS, _MOST_PATHS, endpoint=True))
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


def _sites(
    rng: Generator, users: int, antennas: int, sites: ArrayLike | None = None
) -> ComplexArray:
    labels = site_labels(antennas, sites)
    count = _SITES if sites is None else int(labels.max()) + 1
    return _large_scale(rng, users, count)[:, labels] * _rayleigh(rng, users, antennas)


def _blocked(rng: Generator, users: int, antennas: int) -> ComplexArray:
    H = _distributed(rng, users, antennas)
    ranks = np.argsort(np.argsort(-np.abs(H), axis=1), axis=1)
    return np.where(ranks < max(_UNBLOCKED_LINKS, antennas // 8), H, 0)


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


def _tapped_delay_line(
    rng: Generator, users: int, subcarriers: int, entries: int, decay_taps: float
) -> ComplexArray:
    """Users × subcarriers × entries. The taps do not depend on the number of subcarriers."""
    decay_taps = positive_number("decay_taps", decay_taps)
    count = 1 + math.floor(decay_taps * math.log(10) * -_LAST_TAP_DB / 10)
    if count * max(users * entries, subcarriers) > _MAX_ENTRIES:
        raise ValueError(f"{count:,} taps are past the limit of {_MAX_ENTRIES:,} entries")
    delays = np.arange(count)
    powers = np.exp(-delays / decay_taps)
    taps = _rayleigh(rng, users, count, entries) * np.sqrt(powers / powers.sum())[:, None]
    frequencies = np.arange(subcarriers) / subcarriers
    return np.einsum("fl,mle->mfe", np.exp(-2j * np.pi * np.outer(frequencies, delays)), taps)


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
MODELS = (*_MODELS, *_DECAY_TAPS)
