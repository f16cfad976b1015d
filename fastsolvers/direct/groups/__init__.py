"""The direct method for several groups, whose beamformers interfere."""
