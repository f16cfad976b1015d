"""Open a file of any format, and name it in whatever goes wrong."""

import importlib
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from comparison.channels.contents import Node, Source, UnreadableFile
from comparison.channels.formats.table import identify

LABELS = ("none", "header", "index", "both")


@dataclass(frozen=True)
class OpenFile:
    format: str
    root: Node


@contextmanager
def open_file(path: str | os.PathLike[str], labels: str | None = None) -> Iterator[OpenFile]:
    """The file's contents, which can be read until the block ends."""
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be the name of a file, not {type(path).__name__}")
    if labels is not None and labels not in LABELS:
        raise ValueError(f"--labels must be one of {', '.join(LABELS)}, not {labels!r}")
    file = Path(path).expanduser()
    with ExitStack() as resources:
        with naming_faults(path):
            found = identify(file)
            module = importlib.import_module(f"{__package__}.{found.module}")
            root = module.open_root(Source(file, resources, labels))
        yield OpenFile(found.name, root)


@contextmanager
def naming_faults(path: str | os.PathLike[str]) -> Iterator[None]:
    """Turn whatever reading the file raises into a ValueError that names the file."""
    try:
        yield
    except UnreadableFile as error:
        raise ValueError(f"{path}: {error}") from None
    except PermissionError:
        raise ValueError(f"{path}: no permission to read it; change its permissions") from None
    except MemoryError:
        raise ValueError(
            f"{path}: there is not enough memory to read it; pick a smaller part of it"
        ) from None
    except ImportError:
        raise
    except Exception as error:  # each library has its own errors for damaged input
        raise ValueError(
            f"{path}: the file is cut short or damaged ({type(error).__name__}: {error}); "
            "copy or save it again"
        ) from error


def detect_format(path: Path) -> str:
    return identify(path).name
