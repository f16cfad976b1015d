"""A channel as a transmitter knows it: with a Gaussian error."""

import numpy as np

from fastsolvers.core import ComplexArray


def estimated_channel(H: ComplexArray, error: float, seed: int) -> ComplexArray:
    """H plus an error whose variance is the share `error` of each user's mean gain.

    The first axis counts the users. One seed gives the same draw at every level of error.
    """
    if error == 0:
        return H
    rows = H.reshape(len(H), -1, H.shape[-1])
    exists = rows.any(axis=2, keepdims=True)  # a zero row pads a user with fewer antennas
    entries = np.maximum(exists.sum(axis=1, keepdims=True), 1) * H.shape[-1]
    gains = np.sum(np.abs(rows) ** 2, axis=(1, 2), keepdims=True) / entries
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(1,)))
    draw = rng.standard_normal((*rows.shape, 2)).view(np.complex128)[..., 0]
    return (rows + exists * np.sqrt(error * gains / 2) * draw).reshape(H.shape)
