"""Baselines modelled in CVXPY, exhaustive search, and rounding."""

from baselines.conic import Conic
from baselines.exhaustive import Exhaustive
from baselines.rounded import Rounded
from baselines.sdr.bound import sdr_bound
from baselines.sdr.method import SDR, SDRThenSCA

__all__ = ["SDR", "Conic", "Exhaustive", "Rounded", "SDRThenSCA", "sdr_bound"]
