"""Amplitude and phase, and their units."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from comparison.channels.stored.contents import UnreadableFile
from comparison.channels.stored.partners import words
from fastsolvers.core import ComplexArray

_FULL_TURN = 2 * np.pi + 0.01  # with room for rounding


@dataclass(frozen=True)
class Polar:
    amplitude: str  # "db", "power" or, if linear, ""
    phase: str  # "rad" or "deg"

    @classmethod
    def parse(cls, text: str) -> "Polar":
        amplitude, _, phase = str(text).lower().replace(" ", "").rpartition(",")
        phase = {"radians": "rad", "degrees": "deg"}.get(phase, phase)
        if amplitude not in ("", "db", "power") or phase not in ("rad", "deg"):
            raise ValueError(
                "--polar takes rad or deg, after db or power if the amplitude is not linear, "
                f"as in db,deg; not {text!r}"
            )
        return cls(amplitude, phase)

    @classmethod
    def guess(cls, names: list[str], amplitude: NDArray[Any], phase: NDArray[Any]) -> "Polar":
        """By the names of the two arrays, or failing that by their values."""
        first, second = (set(words(name)) for name in names)
        is_db = first & {"db", "dbm", "rssi"} or (amplitude < 0).any()
        says_radians = second & {"rad", "radian", "radians"}
        is_degrees = second & {"deg", "degree", "degrees"} or (_is_wide(phase) and not says_radians)
        linear = "power" if first & {"power", "pow", "pwr"} else ""
        return cls("db" if is_db else linear, "deg" if is_degrees else "rad")

    def __str__(self) -> str:
        return f"{self.amplitude},{self.phase}".lstrip(",")

    def linear(self, amplitude: NDArray[Any]) -> NDArray[np.float64]:
        values = amplitude.astype(np.float64)
        if self.amplitude == "db":
            with np.errstate(over="ignore"):
                return 10 ** (values / 20)
        if (values < 0).any():
            raise UnreadableFile(
                f"the amplitude is negative in places; if it is in decibels, give --polar db,"
                f"{self.phase}, and if it is the phase, name the amplitude first"
            )
        return np.sqrt(values) if self.amplitude == "power" else values

    def combine(self, linear: NDArray[Any], phase: NDArray[Any]) -> ComplexArray:
        radians = phase.astype(np.float64) * (np.pi / 180 if self.phase == "deg" else 1)
        with np.errstate(invalid="ignore"):  # an infinite entry is refused later, with its place
            return linear * np.exp(1j * radians)

    def warnings(self, phase: NDArray[Any]) -> list[str]:
        if self.phase == "rad" and _is_wide(phase):
            return ["the phase goes beyond 2π but is read as radians; see --polar"]
        if self.phase == "deg" and not _is_wide(phase):
            return ["the phase stays within 2π but is read as degrees; see --polar"]
        return []


def _is_wide(phase: NDArray[Any]) -> bool:
    return bool(((phase > _FULL_TURN) | (phase < -_FULL_TURN)).any())
