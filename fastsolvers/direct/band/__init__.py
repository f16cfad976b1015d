"""The direct method over a band: one subset of antennas, and a beamformer a subcarrier."""
