"""What every list for users or antennas shares: the file that it may name, and whom it is for."""

import os
from pathlib import Path

import numpy as np

from comparison.channels.channels import Numbering


def file_and_variable(text: str) -> tuple[Path, str | None] | None:
    """Split FILE[:VARIABLE] if the file exists. Its own name may have colons, as on Windows."""
    file, _, variable = text.rpartition(":")
    for path, name in ((text, None), (file, variable)):
        if path and os.path.exists(os.path.expanduser(path)):
            return Path(path).expanduser(), name
    return None


def for_kept(
    values: np.ndarray, numbering: Numbering, name: str, of: str, instead: str = "one value"
) -> np.ndarray:
    """A list may be for all in the file, for those picked, or for those kept."""
    if values.ndim == 0:
        return values
    if values.size == numbering.total:
        return values[numbering.kept]
    if values.size == len(numbering.picked):
        return values[np.isin(numbering.picked, numbering.kept)]
    if values.size == len(numbering.kept):
        return values
    in_file = f" ({numbering.total} in the file)" if len(numbering.kept) < numbering.total else ""
    raise ValueError(
        f"{name} has {values.size} values but there are {len(numbering.kept)} {of}{in_file}; "
        f"give {instead}, or one for each"
    )
