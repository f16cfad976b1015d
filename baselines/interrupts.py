"""Ctrl-C while a conic solver runs.

Most solvers replace the process's SIGINT handler with their own, and report an interrupt as a
failure. COPT also leaves the handler removed. SCS's handler only sets a flag, which its set-up
never reads and its solve first clears, so we read that flag ourselves after each of the two.

Running SCS in a child process would need nothing private. But the pipe adds half again to a small
solve, and the child's time and memory would be missing from our measurements.
"""

import ctypes
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

_SCS_REGISTRY, _SCS_STATE = "_scs_interrupt_registry", "scs_interrupt_state_v1"  # from SCS 3.3.1
_SCS_SOLVED, SCS_INTERRUPTED = 1, -5


def _python_function(name: str, result: Any, *arguments: Any) -> Any:
    return ctypes.PYFUNCTYPE(result, *arguments)((name, ctypes.pythonapi))


_get_handler = _python_function("PyOS_getsig", ctypes.c_void_p, ctypes.c_int)
_set_handler = _python_function("PyOS_setsig", ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)
_capsule_address = _python_function(
    "PyCapsule_GetPointer", ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p
)


@contextmanager
def keeping_handler() -> Iterator[None]:
    """Put the program's SIGINT handler back, if code in the block leaves another in its place."""
    before = _get_handler(signal.SIGINT)
    try:
        yield
    finally:
        if (after := _get_handler(signal.SIGINT)) != before:
            handler = signal.getsignal(signal.SIGINT)
            if handler is not None and threading.current_thread() is threading.main_thread():
                signal.signal(signal.SIGINT, handler)
            elif after is None:  # any other change may be that of a solver on another thread
                _set_handler(signal.SIGINT, before)


def run_scs(
    interface: Any, data: dict[str, Any], earlier: dict[str, Any], verbose: bool, options: Any
) -> dict[str, Any] | None:
    """Do what CVXPY does to call SCS, and pass on an interrupt that SCS would forget.

    Parameters
    ----------
    interface : object
        CVXPY's interface to SCS, the last step of its solving chain.
    data : dict
        From `Problem.get_problem_data`.
    earlier : dict
        CVXPY's store of results. The solve starts from its entry "SCS", and an optimum replaces it.
    verbose : bool
        Whether SCS prints its progress.
    options : dict
        SCS's settings.

    Returns
    -------
    dict or None
        SCS's result. None if CVXPY must make the call itself: its private names have changed, or
        the data is not finite, which it will report.
    """
    import scs

    try:
        from cvxpy.reductions.solvers.conic_solvers.scs_conif import dims_to_solver_dict

        cones = dims_to_solver_dict(data["dims"])
        settings = interface.parse_solver_options(dict(options))
    except (ImportError, AttributeError, KeyError):
        return None
    if not all(np.isfinite(part).all() for part in (data["A"].data, data["b"], data["c"])):
        return None
    matrices = {name: data[name] for name in ("A", "b", "c", "P") if name in data}
    start = {name: earlier["SCS"][name] for name in "xys"} if "SCS" in earlier else {}
    try:
        solver = scs.SCS(matrices, cones, verbose=verbose, **settings)
    finally:
        if _take_scs_flag():
            signal.raise_signal(signal.SIGINT)
    result = solver.solve(warm_start=True, **start)
    status = result["info"]["status_val"]
    if _take_scs_flag() and status != SCS_INTERRUPTED:  # which the caller passes on
        signal.raise_signal(signal.SIGINT)
    if status == _SCS_SOLVED:
        earlier["SCS"] = result
    return result


def ecos_was_interrupted() -> bool:
    """Tell whether ECOS's last solve caught Ctrl-C. Near the optimum, its status does not say."""
    try:
        return bool(ctypes.CDLL(sys.modules["_ecos"].__file__).check_ctrlc())
    except (KeyError, AttributeError, OSError):
        return False


def _take_scs_flag() -> bool:
    flag = _scs_flag()
    if was_set := bool(flag.value):
        flag.value = 0
    return was_set


@cache
def _scs_flag() -> ctypes.c_int:
    """Find SCS's interrupt flag in its shared state. If there is none, give one that stays 0."""
    try:
        capsule = getattr(sys.modules[_SCS_REGISTRY], _SCS_STATE)
        return ctypes.c_int.from_address(_capsule_address(capsule, _SCS_STATE.encode()))
    except (KeyError, AttributeError, ValueError):
        return ctypes.c_int(0)
