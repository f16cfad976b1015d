"""The direct method: a search for the antennas and the beamformer together."""

from fastsolvers.direct.method import Direct

__all__ = ["Direct"]
