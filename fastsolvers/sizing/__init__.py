"""A planner's questions: the least power, the fewest antennas or the most users at a target."""

from fastsolvers.sizing.admission import most_users
from fastsolvers.sizing.failure import TargetNotMet
from fastsolvers.sizing.questions import fewest_antennas, least_power

__all__ = ["TargetNotMet", "fewest_antennas", "least_power", "most_users"]
