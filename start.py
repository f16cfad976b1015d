"""Set up .venv and run the demo or the tests, on any system: `python start.py demo` or `test`."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / os.environ.get("VENV", ".venv")
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")

_SOLVE = "comparison solve --antennas 64 --users 30 -k 8 --antenna-power 1"
_PROVE = "comparison solve --antennas 16 --users 20 -k 4 --antenna-power 1 --bound"
# What each task runs, as arguments of `python -m`.
TASKS = {
    "demo": [f"{_SOLVE} --method sca-mirror-prox", _SOLVE, _PROVE],
    "test": ["pytest -q"],
    "lint": ["ruff check .", "ruff format --check .", "mypy"],
    "install": [],
}


def run(*command: object) -> None:
    if code := subprocess.call([str(word) for word in command], cwd=ROOT):
        sys.exit(code)


def install() -> None:
    """Again only when pyproject.toml has changed, or an earlier attempt did not finish."""
    wanted, installed = ROOT / "pyproject.toml", VENV / ".installed"
    if PYTHON.exists() and installed.exists() and installed.read_bytes() == wanted.read_bytes():
        return
    print(f"Installing into {VENV}, which takes a few minutes the first time.", flush=True)
    run(sys.executable, "-m", "venv", VENV)
    run(PYTHON, "-m", "pip", "install", "--quiet", "--no-compile", "--editable", ".[dev]")
    shutil.copyfile(wanted, installed)


def main(arguments: "list[str]") -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"beamselect needs Python 3.11 or later, and this is {sys.version.split()[0]}")
    if len(arguments) != 1 or arguments[0] not in TASKS:
        sys.exit(f"usage: python start.py {'|'.join(TASKS)}")
    install()
    for line in TASKS[arguments[0]]:
        print(f"\n> python -m {line}", flush=True)
        run(PYTHON, "-m", *line.split())


if __name__ == "__main__":
    main(sys.argv[1:])
