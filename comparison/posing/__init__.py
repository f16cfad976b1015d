"""The one description of a problem without its channel, and all that follows from it."""

from comparison.posing.declaration import Axis, Setting
from comparison.posing.settings import SETTINGS, ProblemSettings

__all__ = ["SETTINGS", "Axis", "ProblemSettings", "Setting"]
