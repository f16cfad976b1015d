"""The CPU and the versions that a run was made with, and the clock for its CPU time."""

import hashlib
import json
import platform
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from time import perf_counter, process_time
from typing import Any

if sys.platform != "win32":
    import resource

_SYSTEM = sys.platform
_PACKAGES = ("beamselect", "numpy", "scipy", "numba", "cvxpy", "clarabel", "scs")


@cache
def describe_machine() -> dict[str, Any]:
    """Holds no host name and no path, since run folders get published."""
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    system = f"{platform.system()} {platform.machine()}"
    return {
        "cpu": _cpu_name(),
        "system": system,
        "versions": versions,
        "solvers": _solver_digest(),
        "cpu_clock": _cpu_clock()[0],
    }


def machine_id(machine: dict[str, Any]) -> str:
    # The letter keeps a spreadsheet from reading it as a number.
    return "m" + hashlib.sha256(json.dumps(machine, sort_keys=True).encode()).hexdigest()[:6]


def _solver_digest() -> str:
    """Tells apart two checkouts that carry the same version number."""
    digest = hashlib.sha256()
    for package in ("fastsolvers", "baselines"):
        for file in sorted((Path(__file__).parents[3] / package).rglob("*.py")):
            digest.update(file.read_bytes())
    return digest.hexdigest()[:12]


def _cpu_name() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def cpu_time() -> float:
    """Seconds that this process has run, in all its threads; on Windows, seconds of wall time."""
    return _cpu_clock()[1]()


def _cpu_clock() -> tuple[str, Callable[[], float]]:
    """The name and the function of a clock that is fine enough for the fastest solves."""
    return _CPU_CLOCKS.get(_SYSTEM, ("process_time", process_time))


def _used_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_SELF)
    return usage.ru_utime + usage.ru_stime


_CPU_CLOCKS: dict[str, tuple[str, Callable[[], float]]] = {
    # Under `ulimit -t`, process_time moves only at scheduler ticks, longer than a fast solve.
    "linux": ("getrusage", _used_seconds),
    # Windows counts CPU time in ticks of 15.6 ms, so most solves would take no time at all.
    "win32": ("perf_counter (wall time)", perf_counter),
}
