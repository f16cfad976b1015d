"""The lock that gives a run folder one writer at a time."""

import errno
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, SoftFileLock, Timeout

_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder's lock for the length of the block.

    The system lifts a lock when its process ends. On a file system without locks, the file's
    existence is the lock, and a killed job leaves it behind.

    Parameters
    ----------
    folder : Path
        An existing folder.

    Raises
    ------
    ValueError
        If the lock is held. The message gives the remedy.
    """
    path = folder / ".lock"
    has_locks = _has_locks(folder)
    lock = FileLock(path) if has_locks else SoftFileLock(path)
    try:
        held = lock.acquire(timeout=0)
    except Timeout:
        if has_locks:
            raise ValueError(
                f"another process is writing to {folder}; wait for it, or choose another folder"
            ) from None
        raise ValueError(
            f"another process is writing to {folder}, or one was killed while it wrote. This file "
            "system has no locks, so beamselect cannot tell which. If no job on any node is using "
            f"the folder, delete {path} and run the same command again"
        ) from None
    with held:
        yield


def _has_locks(folder: Path) -> bool:
    if sys.platform == "win32":
        return True
    import fcntl

    try:
        with tempfile.TemporaryFile(dir=folder, prefix=".probe-") as probe:
            fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in _NO_LOCKS
    return True
