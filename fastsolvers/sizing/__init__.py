"""A planner's questions: the least power, or the fewest antennas, that meet a target."""

from fastsolvers.sizing.failure import TargetNotMet
from fastsolvers.sizing.questions import fewest_antennas, least_power

__all__ = ["TargetNotMet", "fewest_antennas", "least_power"]
