"""Means with their 95 % confidence intervals."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit
from scipy.stats import binomtest

_UPPER_QUANTILE = 0.975


class Estimate(NamedTuple):
    """A mean with its 95 % confidence interval.

    Attributes
    ----------
    mean : float
        NaN if there were no values.
    low, high : float
        The ends of the interval. NaN if there were fewer than two values.
    """

    mean: float
    low: float
    high: float

    def mapped(self, increasing: Callable[[float], float]) -> "Estimate":
        """The mean and both ends under an increasing function."""
        return Estimate(*(value if math.isnan(value) else increasing(value) for value in self))

    def columns(self, name: str) -> dict[str, float]:
        """The three values under the keys NAME, NAME_low and NAME_high."""
        return {name: self.mean, f"{name}_low": self.low, f"{name}_high": self.high}


def mean_interval(values: ArrayLike) -> Estimate:
    """The arithmetic mean, with Student's t interval at 95 %.

    Parameters
    ----------
    values : array_like, shape (n,)

    Returns
    -------
    Estimate

    Examples
    --------
    >>> [round(value, 2) for value in mean_interval([1, 2, 3])]
    [2.0, -0.48, 4.48]
    """
    sample = np.asarray(values, dtype=float)
    if sample.size < 2:
        return Estimate(sample.item() if sample.size else math.nan, math.nan, math.nan)
    mean = float(sample.mean())
    error = sample.std(ddof=1) / math.sqrt(sample.size)
    half_width = float(stdtrit(sample.size - 1, _UPPER_QUANTILE) * error)
    return Estimate(mean, mean - half_width, mean + half_width)


def share_interval(count: int, total: int) -> Estimate:
    """A share from 0 to 1, with Wilson's interval, which also holds near either end."""
    if total == 0:
        return Estimate(math.nan, math.nan, math.nan)
    low, high = binomtest(count, total).proportion_ci(method="wilson")
    return Estimate(count / total, float(low), float(high))


def geometric_mean_interval(ratios: ArrayLike) -> Estimate:
    """The geometric mean, with Student's t interval of the logarithms at 95 %.

    Parameters
    ----------
    ratios : array_like, shape (n,)
        Positive values.

    Returns
    -------
    Estimate
    """
    return mean_interval(np.log(np.asarray(ratios, dtype=float))).mapped(math.exp)
