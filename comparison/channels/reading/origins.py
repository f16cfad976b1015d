"""Where a channel is stored: in one array, or in a file or a variable for each user."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from comparison.channels.formats import naming_faults, open_file
from comparison.channels.stored.contents import Node, Record
from comparison.channels.stored.numbered import numbers_in
from comparison.channels.stored.patterns import is_pattern, matching_names

FilePath = str | os.PathLike[str]
Names = str | Sequence[str] | None


@dataclass(frozen=True)
class Origin:
    """The file and the variable of one array, and those of its imaginary part if that is apart."""

    path: FilePath
    var: str | None
    imag: FilePath | None
    imag_var: str | None


class Origins:
    """The arrays that the arguments of `load_channels` name, with their files open for reading.

    `one_user_each` says that each array is one user. `by_variable` says that the users are
    variables of a file, and not only separate files.
    """

    def __init__(
        self,
        path: FilePath | Sequence[FilePath],
        var: Names,
        imag: FilePath | None,
        imag_var: Names,
        labels: str | None,
        open_files: ExitStack,
    ) -> None:
        self.paths = _as_list(path, imag)
        self._labels, self._open_files = labels, open_files
        self._roots: dict[str, Node] = {}
        self.by_variable = isinstance(var, list | tuple)
        self.all = [each for file in self.paths for each in self._in(file, var, imag, imag_var)]
        self.one_user_each = self.by_variable or len(self.paths) > 1

    def roots(self, origin: Origin) -> list[Node]:
        """The contents of the origin's one or two files, readable until another is asked for.

        So a file with many users is unpacked once, and many files are never all open together.
        """
        return self._open([origin.path] if origin.imag is None else [origin.path, origin.imag])

    def _open(self, paths: list[FilePath]) -> list[Node]:
        if str(paths[0]) not in self._roots:
            self._open_files.close()
            self._roots.clear()
        for path in paths:
            if str(path) not in self._roots:
                opened = self._open_files.enter_context(open_file(path, self._labels))
                self._roots[str(path)] = opened.root
        return [self._roots[str(path)] for path in paths]

    def _in(
        self, path: FilePath, var: Names, imag: FilePath | None, imag_var: Names
    ) -> list[Origin]:
        if imag is not None and not Path(imag).exists():
            (root,) = self._open([path])
            if isinstance(root, Record) and imag in root.names:
                raise ValueError(f"{imag} is a variable of {path}, not a file; use --imag-var")
        names = self._names([path], var, "--var")
        self.by_variable |= names != [var]
        imag_names = self._names([path] if imag is None else [path, imag], imag_var, "--imag-var")
        if imag_var is None:
            imag_names *= len(names)
        elif len(imag_names) != len(names):
            raise ValueError(
                f"{path}: --var names {len(names)} and --imag-var names {len(imag_names)}; give "
                "one imaginary part for each real part"
            )
        elif isinstance(var, str) and isinstance(imag_var, str) and len(names) > 1:
            _check_same_numbers(names, var, imag_names, imag_var)
        return [Origin(path, a, imag, b) for a, b in zip(names, imag_names, strict=True)]

    def _names(self, paths: list[FilePath], given: Names, flag: str) -> list[Any]:
        """The names that are given, with each pattern expanded in the last of the files."""
        if given is None:
            return [None]
        entries = list(given) if isinstance(given, list | tuple) else [given]
        if not entries or not all(isinstance(entry, str) for entry in entries):
            raise ValueError(f"{flag} must be the name of a variable, or several, not {given!r}")
        names: list[str] = []
        for entry in map(str, entries):
            root = self._open(paths)[-1] if "*" in entry else None
            with naming_faults(paths[-1]):
                if root is not None and is_pattern(root, entry):
                    names += matching_names(root, entry, flag)
                else:
                    names.append(entry)
        name, times = Counter(names).most_common(1)[0]
        if times > 1:
            raise ValueError(f"{flag} names {name} {times} times; name each user's variable once")
        return names


@contextmanager
def open_origins(
    path: FilePath | Sequence[FilePath],
    *,
    var: Names,
    imag: FilePath | None,
    imag_var: Names,
    labels: str | None,
) -> Iterator[Origins]:
    with ExitStack() as open_files:
        yield Origins(path, var, imag, imag_var, labels, open_files)


def _as_list(path: FilePath | Sequence[FilePath], imag: FilePath | None) -> list[FilePath]:
    paths: list[Any] = list(path) if isinstance(path, list | tuple) else [path]
    if not paths:
        raise ValueError("path is an empty list; name at least one channel file")
    if len(paths) > 1 and imag is not None:
        raise ValueError(
            "--imag names one file, so it cannot go with several; keep both parts in each user's "
            "file, and give --imag-var or parts in --axes"
        )
    return paths


def _check_same_numbers(names: list[str], var: str, imag_names: list[str], imag_var: str) -> None:
    """Refuse two patterns that would join the real part of one user to another's imaginary part."""
    for name, imag_name in zip(names, imag_names, strict=True):
        number = Counter(numbers_in(name)) - Counter(numbers_in(var))
        if number != Counter(numbers_in(imag_name)) - Counter(numbers_in(imag_var)):
            raise ValueError(
                f"the patterns pair {name} with {imag_name}, which has another number; repeat "
                "--var and --imag-var to name each user's two parts"
            )
