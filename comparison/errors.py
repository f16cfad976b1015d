"""One line for an exception that a user's own solver may have raised."""

import sysconfig
import traceback
from pathlib import Path

_LIBRARIES: tuple[Path | str, ...] = (
    *(Path(__file__).parents[1] / name for name in ("baselines", "comparison", "fastsolvers")),
    *map(sysconfig.get_path, ("stdlib", "purelib", "platlib")),
)


def describe_error(error: BaseException) -> str:
    """Name the error and the user's last line, without its folder, since runs get published."""
    text = f"{type(error).__name__}: {error}"
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        file = Path(frame.filename)
        if file.is_file() and not any(map(file.is_relative_to, _LIBRARIES)):
            return f"{text} ({file.name}, line {frame.lineno})"
    return text
