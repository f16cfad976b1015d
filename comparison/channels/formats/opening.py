"""Open a file of any format, and name it in whatever goes wrong."""

import importlib
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from comparison.channels.formats.table import identify
from comparison.channels.stored.contents import Node, Source, UnreadableFile

_LABELS = re.compile(r"none|header|(index|both)(:[1-9]\d*)?")


@dataclass(frozen=True)
class OpenFile:
    format: str
    root: Node


@contextmanager
def open_file(
    path: str | os.PathLike[str], labels: str | None = None, *, by_columns: bool = False
) -> Iterator[OpenFile]:
    """The file's contents, which can be read until the block ends.

    With `by_columns`, a table of text or a sheet is a record of its columns, and not one matrix.
    """
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be the name of a file, not {type(path).__name__}")
    if labels is not None and not _LABELS.fullmatch(str(labels)):
        raise ValueError(
            "--labels must be one of none, header, index, both, or index:2 or both:2 with the "
            f"number of label columns, not {labels!r}"
        )
    file = Path(path).expanduser()
    with ExitStack() as resources:
        with naming_faults(path):
            found = identify(file)
            module = importlib.import_module(f"{__package__}.{found.module}")
            root = module.open_root(Source(file, resources, labels, by_columns))
        yield OpenFile(found.name, root)


class _NamedFault(ValueError):
    """A fault that already names its file."""


@contextmanager
def naming_faults(path: str | os.PathLike[str]) -> Iterator[None]:
    """Turn whatever reading the file raises into a ValueError that names the file."""
    try:
        yield
    except UnreadableFile as error:
        raise _NamedFault(f"{path}: {error}") from None
    except PermissionError:
        raise _NamedFault(f"{path}: no permission to read it; change its permissions") from None
    except MemoryError:
        raise _NamedFault(
            f"{path}: there is not enough memory to read it; pick a smaller part of it"
        ) from None
    except (ImportError, _NamedFault):
        raise
    except Exception as error:  # no library tells a damaged file from one that it does not know
        raise _NamedFault(
            f"{path}: it cannot be read ({type(error).__name__}: {error}). If its own program "
            "still opens it, save the channel from there as .npy or .mat; if not, it may have "
            "been cut short, so copy it again"
        ) from error


def detect_format(path: Path) -> str:
    return identify(path).name
