"""Make users' own methods reachable from a solver process, here or on another machine."""

import hashlib
import logging
import os
import sys
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from comparison.methods import require_method
from comparison.sweep.study.entries import BOUND, OBJECT, MethodEntry
from comparison.sweep.study.objects import classes_in, code_digest
from fastsolvers import Method
from fastsolvers.core import SUM_OR_ANTENNA_POWER, Features, served_by

_OUR_PACKAGES = ("fastsolvers", "baselines", "comparison")

_log = logging.getLogger("beamselect")


@dataclass(frozen=True)
class OwnCode:
    """Where to import from, source files to fall back on, and methods that have no module."""

    search_path: tuple[str, ...] = ()
    sources: dict[str, bytes] = field(default_factory=dict)
    pickled: dict[str, bytes] = field(default_factory=dict)


def gather_own_code(
    entries: Iterable[MethodEntry], *, remote: bool, kinds: Collection[Features] = ()
) -> OwnCode:
    """Build each method once, so that a wrong name or option is refused before anything runs.

    So is a method that does not serve each of the `kinds` of problem. If it lacks only the sum or
    the per-antenna budget, its rows fail and the sweep goes on.
    """
    sources: dict[str, bytes] = {}
    pickled = {}
    for entry in entries:
        if entry.name == BOUND:
            continue
        method = entry.build()
        for features in kinds:
            lacking = features - served_by(method)
            if lacking - SUM_OR_ANTENNA_POWER:
                require_method(entry.label, method, features)
            elif lacking:
                (budget,) = lacking
                _log.warning("%s does not serve %s, so its runs will fail.", entry.label, budget)
        module = _module_of(entry)
        if module == "__main__" or entry.name == OBJECT:  # a worker cannot import these
            pickled[entry.label] = _pickled(entry.label, method)
        if remote and module not in (None, "__main__"):
            sources |= _loose_sources(module or "")
    return OwnCode(() if remote else search_path(), sources, pickled)


def search_path() -> tuple[str, ...]:
    return tuple(os.path.abspath(folder) for folder in sys.path)


def source_digest(entry: MethodEntry) -> str | None:
    """A checksum of the file that defines a user's method, or of its code if it has no file."""
    if (module := _module_of(entry)) is None:
        return None
    if file := _source_file(module):
        return hashlib.sha256(file.read_bytes()).hexdigest()[:16]
    maker = entry.given or getattr(sys.modules.get(module), entry.name.partition(":")[2], None)
    return None if maker is None else code_digest(maker)


def _module_of(entry: MethodEntry) -> str | None:
    """The module that defines a user's method. Ours have none, unless they wrap a user's code."""
    if entry.name != OBJECT:
        return entry.name.partition(":")[0] if entry.is_own else None
    modules = (kind.__module__ for kind in classes_in(entry.given))
    return next((name for name in modules if name.partition(".")[0] not in _OUR_PACKAGES), None)


def _pickled(label: str, method: Method) -> bytes:
    import cloudpickle

    try:
        return cloudpickle.dumps(method)
    except Exception as error:  # a user's object can raise anything
        raise ValueError(f"{label} cannot be sent to a solver process: {error}") from error


def _source_file(module: str) -> Path | None:
    file = getattr(sys.modules.get(module), "__dict__", {}).get("__file__")
    is_source = isinstance(file, str) and file.endswith(".py") and os.path.isfile(file)
    return Path(str(file)).absolute() if is_source else None


def _import_root(module: str, file: Path) -> Path:
    depth = module.count(".") + (file.name == "__init__.py")
    return file.parents[min(depth, len(file.parents) - 1)]


def _loose_sources(module: str) -> dict[str, bytes]:
    """A module that is not installed, with the modules imported from the same folder."""
    file = _source_file(module)
    if file is None or {"site-packages", "dist-packages"} & set(file.parts):
        return {}
    root = _import_root(module, file)
    return {
        found.relative_to(root).as_posix(): found.read_bytes()
        for name in list(sys.modules)
        if name.partition(".")[0] not in (*_OUR_PACKAGES, "__main__", "__mp_main__")
        and (found := _source_file(name))
        and _import_root(name, found) == root
    }
