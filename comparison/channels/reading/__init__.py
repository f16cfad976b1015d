"""The steps from a stored array to a channel, which `reader.py` runs in order."""
