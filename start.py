"""Set up .venv and run a task in it, on any system: `python start.py demo`, `test` or `docs`."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / os.environ.get("VENV", ".venv")
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

_SOLVE = "comparison solve --antennas 64 --users 30 -k 8 --antenna-power 1"
_PROVE = "comparison solve --antennas 16 --users 20 -k 4 --antenna-power 1 --bound"
# What each task runs, as arguments of `python -m`.
TASKS = {
    "demo": [f"{_SOLVE} --method sca-mirror-prox", _SOLVE, _PROVE],
    "test": ["comparison compile", f"pytest -q -n {min(CORES, 8)} --dist worksteal"],
    "lint": ["ruff check .", "ruff format --check .", "mypy"],
    "docs": ["sphinx -q -W --keep-going -E -b html docs build/docs"],
    "install": [],
}
# The extras of pyproject.toml that each task needs.
EXTRAS = {"test": ["test"], "lint": ["lint"], "docs": ["docs"], "install": ["test", "lint", "docs"]}
# The demo's later kernels compile while its first command runs.
AHEAD = {"demo": ["comparison compile --only proof", "comparison compile --only direct"]}
# uv does not read pip's settings, so we hand over those that say where packages come from.
_UV_VARIABLES = {
    "index-url": "UV_INDEX_URL",
    "constraint": "UV_CONSTRAINT",
    "cert": "SSL_CERT_FILE",
    "client-cert": "SSL_CLIENT_CERT",
    "proxy": "HTTPS_PROXY",
}
_QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


def call(*command: object, **options: object) -> int:
    return subprocess.call([str(word) for word in command], cwd=ROOT, **options)


def run(*command: object) -> None:
    if code := call(*command):
        sys.exit(code)


def install(extras: "list[str]") -> None:
    """Again only for a new extra, a changed pyproject.toml, or an attempt that did not finish."""
    wanted = (ROOT / "pyproject.toml").read_bytes()
    records = [VENV / f".installed-{name}" for name in ["base", *extras]]
    if PYTHON.exists() and all(each.exists() and each.read_bytes() == wanted for each in records):
        return
    print(f"Installing into {VENV}.", flush=True)
    if not PYTHON.exists():
        for stale in VENV.glob(".installed-*"):
            stale.unlink()
        run(sys.executable, "-m", "venv", "--without-pip", VENV)
    project = ["--editable", f".[{','.join(extras)}]" if extras else "."]
    # Python writes the bytecode that it needs, which is far less than all of it, unless it may not.
    precompile = sys.dont_write_bytecode
    if not install_with_uv(project, precompile):
        print("Installing with pip instead of uv, which takes a minute or two.", flush=True)
        run(sys.executable, "-m", "venv", VENV)
        lazily = [] if precompile else ["--no-compile"]
        run(PYTHON, "-m", "pip", "install", "--quiet", *lazily, *project)
    if precompile:  # no installer does this for an editable package
        call(PYTHON, "-m", "compileall", "-q", "fastsolvers", "baselines", "comparison")
    for record in records:
        record.write_bytes(wanted)


def install_with_uv(project: "list[str]", precompile: bool) -> bool:
    """Install with uv, and add pip, so that `pip` in the activated environment is its own."""
    pip_python = python_with_pip()
    settings = pip_settings(pip_python)
    if settings.get("no-index", "0").lower() not in ("0", "false", "no", "off"):
        return False
    uv = find_uv() or fetch_uv(pip_python)
    if uv is None:
        return False
    handed = {name: settings[key] for key, name in _UV_VARIABLES.items() if key in settings}
    eagerly = ["--compile-bytecode"] if precompile else []
    command = [uv, "pip", "install", "--quiet", "--python", PYTHON, *eagerly, "pip", *project]
    try:
        return call(*command, env={**handed, **os.environ}) == 0
    except OSError:  # a uv that this system cannot run
        return False


def python_with_pip() -> object:
    if call(sys.executable, "-c", "import pip", **_QUIET) == 0:
        return sys.executable
    call(PYTHON, "-m", "ensurepip", **_QUIET)
    return PYTHON


def pip_settings(python: object) -> "dict[str, str]":
    """What `pip install` would use: the environment, over its own section, over the global one."""
    command = [str(python), "-m", "pip", "config", "list"]
    lines = subprocess.run(command, capture_output=True, text=True, errors="replace").stdout
    settings = {}
    for section in ("global.", "install.", ":env:."):
        for line in lines.splitlines():
            if line.startswith(section):
                key, _, value = line[len(section) :].partition("=")
                settings[key] = ast.literal_eval(value)
    return settings


def find_uv() -> "str | None":
    return shutil.which("uv") or shutil.which("uv", path=str(VENV / "uv" / "bin"))


def fetch_uv(python: object) -> "str | None":
    """Get uv from the user's own index, as a wheel, since building it would need Rust."""
    options = ["--only-binary", ":all:", "--no-compile", "--upgrade", "--target", VENV / "uv"]
    call(python, "-m", "pip", "install", *options, "uv", **_QUIET)
    return find_uv()


def start_in_background(line: str) -> "subprocess.Popen[bytes]":
    """Start it at a lower priority, so that the first answer does not wait for it."""
    if os.name == "nt":
        priority = {"creationflags": subprocess.BELOW_NORMAL_PRIORITY_CLASS}
    else:
        priority = {"preexec_fn": lambda: os.nice(5)}
    return subprocess.Popen([str(PYTHON), "-m", *line.split()], cwd=ROOT, **_QUIET, **priority)


def main(arguments: "list[str]") -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"beamselect needs Python 3.11 or later, and this is {sys.version.split()[0]}")
    if len(arguments) != 1 or arguments[0] not in TASKS:
        sys.exit(f"usage: python start.py {'|'.join(TASKS)}")
    task = arguments[0]
    install(EXTRAS.get(task, []))
    if task == "test":  # the tests' own files are UTF-8, which is not the default on Windows
        os.environ.setdefault("PYTHONUTF8", "1")
    background = [start_in_background(line) for line in AHEAD.get(task, [])]
    try:
        for line in TASKS[task]:
            print(f"\n> python -m {line}", flush=True)
            run(PYTHON, "-m", *line.split())
    finally:
        for process in background:
            process.kill()
            process.wait()
    if task == "docs":
        print(f"The manual is at {(ROOT / 'build/docs/index.html').as_uri()}")


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(130)
