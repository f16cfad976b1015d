"""A matrix in a text file: bytes to `lines`, lines to `cells`, `labels` off, and the `matrix`."""

from comparison.channels.formats.text.matrix import open_root

__all__ = ["open_root"]
