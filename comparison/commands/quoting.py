"""A command line that the user's own shell reads back as the same words."""

import os
import re
import shlex
from collections.abc import Sequence


def command_line(words: Sequence[str], *, for_windows: bool = os.name == "nt") -> str:
    return " ".join(map(_for_cmd, words)) if for_windows else shlex.join(words)


def _for_cmd(word: str) -> str:
    """Quoted for cmd.exe, and for the C runtime that then splits the line."""
    if re.fullmatch(r"[\w./:\\-]+", word):
        return word
    # cmd.exe expands %NAME% even inside quotes, so each % stands escaped between them.
    pieces = (re.sub(r'(\\+)(?="|$)', r"\1\1", piece) for piece in word.split("%"))
    return "^%".join('"' + piece.replace('"', '""') + '"' for piece in pieces)
