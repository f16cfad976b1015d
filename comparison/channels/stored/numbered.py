"""Names that differ only in a number, and the pattern with `*` that stands for them all."""

import re
from collections.abc import Iterable


def pattern_around(name: str, names: Iterable[str]) -> str | None:
    """A pattern for `name` and the other names that differ from it in one number."""
    others = [other for other in names if other != name]
    for number in reversed(list(re.finditer(r"\d+", name))):
        pattern = f"{name[: number.start()]}*{name[number.end() :]}"
        if any(map(compiled(pattern).fullmatch, others)):
            return pattern
    return None


def numbers_in(name: str) -> list[int]:
    return [int(digits) for digits in re.findall(r"\d+", name)]


def compiled(pattern: str) -> re.Pattern[str]:
    return re.compile(r"\d+".join(map(re.escape, re.split(r"\*+", pattern))))
