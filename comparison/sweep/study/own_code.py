"""Make users' own methods reachable from a solver process, here or on another machine."""

import hashlib
import os
import sys
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from comparison.methods import build_method, require_method
from comparison.sweep.study.entries import BOUND, MethodEntry
from fastsolvers.core import SUM_OR_ANTENNA_POWER, Features, served_by

_OUR_PACKAGES = ("fastsolvers", "baselines", "comparison")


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

    So is a method that does not serve each of the `kinds` of problem.
    """
    sources: dict[str, bytes] = {}
    pickled = {}
    for entry in entries:
        if entry.name == BOUND:
            continue
        method = build_method(entry.name, **entry.options)
        for features in kinds:
            # Released sweeps record the wrong one of these two budgets as failed rows, and go on.
            if features - served_by(method) - SUM_OR_ANTENNA_POWER:
                require_method(entry.label, method, features)
        if entry.name.startswith("__main__:"):  # a script or a notebook cannot be imported
            import cloudpickle

            pickled[entry.label] = cloudpickle.dumps(method)
        elif remote and entry.is_own:
            sources |= _loose_sources(entry.name.partition(":")[0])
    return OwnCode(() if remote else search_path(), sources, pickled)


def search_path() -> tuple[str, ...]:
    return tuple(os.path.abspath(folder) for folder in sys.path)


def source_digest(entry: MethodEntry) -> str | None:
    """A checksum of the file that defines a user's method, once that has been imported."""
    file = _source_file(entry.name.partition(":")[0]) if entry.is_own else None
    return hashlib.sha256(file.read_bytes()).hexdigest()[:16] if file else None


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
