"""Starting a child process, and telling why it ended, on POSIX systems and on Windows."""

import os
import signal
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

_IS_WINDOWS = sys.platform == "win32"
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
    "RAYON_NUM_THREADS",
)
_KILLING_SIGNALS = ("SIGKILL", "SIGTERM", "SIGINT", "SIGHUP")
_CREATE_NEW_PROCESS_GROUP = 0x200  # subprocess has this name only on Windows
# Windows has no signals: whoever ends a process chooses its exit code.
_WINDOWS_KILLS = {
    1: "taskkill and Task Manager",
    2: "os.kill with SIGINT",
    9: "os.kill with 9",
    15: "os.kill with SIGTERM, and psutil",
    0xFFFFFFFF: "PowerShell's Stop-Process",
    0xC000013A: "Ctrl-Break, or a closed console",
    0x40010004: "a log-off or a shutdown",
}
_WINDOWS_CRASHES = {
    0xC0000005: "an access violation",
    0xC000001D: "an illegal instruction",
    0xC00000FD: "a stack overflow",
    0xC0000374: "a damaged heap",
    0xC0000409: "an abort",
}


def own_process_group() -> dict[str, Any]:
    """Give the arguments of `subprocess.Popen` that keep the terminal's Ctrl-C from the child."""
    if _IS_WINDOWS:  # which ignores start_new_session
        return {"creationflags": _CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def one_thread() -> dict[str, str]:
    """Give the environment variables that hold a child's numerical libraries to one thread."""
    return dict.fromkeys(_THREAD_VARIABLES, "1")


def package_path() -> dict[str, str]:
    """Give the environment variable that lets a child find our packages, if not installed."""
    root = Path(__file__).parents[1]
    if root.name in ("site-packages", "dist-packages"):
        return {}
    folders = filter(None, [str(root), os.environ.get("PYTHONPATH")])
    return {"PYTHONPATH": os.pathsep.join(folders)}


def cause_of_exit(return_code: int) -> str:
    """Name what ended a process with this return code, such as "SIGSEGV" or "exit code 3"."""
    if _IS_WINDOWS and return_code in _WINDOWS_CRASHES:
        return _WINDOWS_CRASHES[return_code]
    with suppress(ValueError):
        return signal.Signals(-return_code).name
    return f"exit code {return_code}"


def was_killed(return_code: int) -> bool:
    """Tell whether this return code means that someone else ended the process."""
    if _IS_WINDOWS:
        return return_code in _WINDOWS_KILLS
    return cause_of_exit(return_code) in _KILLING_SIGNALS
