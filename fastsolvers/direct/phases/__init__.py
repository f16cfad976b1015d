"""The direct method for phase shifters."""
