"""Writing a file whole or not at all."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from secrets import token_hex
from typing import IO

_IS_WINDOWS = sys.platform == "win32"
_PAUSES = (0.01, 0.03, 0.1, 0.3, 0.6, 1.0)  # seconds; a virus scanner lets go within these


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """Open a new file that takes the place of `path` when the block ends without an error.

    Parameters
    ----------
    path : Path
        An earlier file of this name stays as it is until the new one is complete.

    Yields
    ------
    file
        Open for writing bytes.

    Raises
    ------
    PermissionError
        On Windows, if another program keeps `path` open. The new file is then kept beside it, and
        the message names it.
    """
    target = path.expanduser().resolve()
    draft = target.with_name(f".beamselect-{token_hex(6)}.part")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        if _IS_WINDOWS:
            _replace_when_closed(draft, target)
        else:
            os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def _replace_when_closed(draft: Path, target: Path) -> None:
    """Windows cannot replace a file that any program has open."""
    for pause in (0.0, *_PAUSES):
        time.sleep(pause)
        with suppress(PermissionError):
            return os.replace(draft, target)
    kept = target.with_stem(f"{target.stem}-new-{token_hex(2)}")
    draft.rename(kept)
    raise PermissionError(
        f"{target} is read-only or open in another program, such as Excel or MATLAB; close it "
        f"there. The new content is in {kept.name}, in the same folder"
    )
