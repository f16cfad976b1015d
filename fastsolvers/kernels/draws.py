"""Seeded random numbers inside kernels, by the generator SplitMix64.

A stream is an array that holds one counter. Each piece of work opens its own stream, so its draws
do not depend on which thread does it, or on what was drawn before.
"""

import numpy as np
from numpy.typing import NDArray

from fastsolvers.kernels.compiled import leaf

Stream = NDArray[np.uint64]

_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
_FIRST_FACTOR, _SECOND_FACTOR = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_SHIFTS = np.uint64(30), np.uint64(27), np.uint64(31)
_SPARE_BITS, _QUARTER, _HALF = np.uint64(11), np.uint64(16), np.uint64(32)
_EVEN_QUARTERS, _LOWER_HALF = np.uint64(0x0000FFFF0000FFFF), np.uint64(0xFFFFFFFF)
_NORMAL_SCALE = 3**0.5 / 2**16


def stream_key(seed: int) -> np.uint64:
    """Turn a seed of any size into the key that all streams of one search share."""
    return np.random.SeedSequence([seed, 4]).generate_state(1, np.uint64)[0]


@leaf
def open_stream(stream: Stream, key: np.uint64, number: int) -> None:
    """Set `stream` to the beginning of the stream with this key and number."""
    stream[0] = key + np.uint64(number)
    stream[0] = _next_bits(stream)


@leaf
def uniform(stream: Stream) -> float:
    """Draw a number that is at least 0 and below 1."""
    return np.int64(_next_bits(stream) >> _SPARE_BITS) * 2.0**-53


@leaf
def below(stream: Stream, count: int) -> int:
    """Draw a whole number from 0 to count − 1."""
    return int(uniform(stream) * count)


@leaf
def normal(stream: Stream) -> float:
    """Draw a sum of four uniform numbers, with mean 0 and variance 1. It is nearly Gaussian."""
    bits = _next_bits(stream)
    pairs = (bits & _EVEN_QUARTERS) + ((bits >> _QUARTER) & _EVEN_QUARTERS)
    return (np.int64((pairs & _LOWER_HALF) + (pairs >> _HALF)) - (2**17 - 2)) * _NORMAL_SCALE


@leaf
def _next_bits(stream: Stream) -> np.uint64:
    bits = stream[0] + _INCREMENT
    stream[0] = bits
    bits = (bits ^ (bits >> _SHIFTS[0])) * _FIRST_FACTOR
    bits = (bits ^ (bits >> _SHIFTS[1])) * _SECOND_FACTOR
    return bits ^ (bits >> _SHIFTS[2])
