import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

HERE = Path(__file__).parent
TIME_COLUMNS = ["seconds", "cpu_seconds", "modelling_seconds", "solve_seconds", "machine"]


@pytest.fixture(autouse=True, scope="module")
def _toy_methods_can_be_imported():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(HERE)
        yield


@pytest.fixture
def results():
    """A run's rows without the times."""
    return lambda run: run.rows.drop(columns=TIME_COLUMNS).fillna({"bound": -1}).to_dict("records")


@pytest.fixture
def wait_for():
    def wait(condition, what):
        deadline = time.monotonic() + 180
        while not (found := condition()):
            assert time.monotonic() < deadline, f"gave up waiting for {what}"
            time.sleep(0.02)
        return found

    return wait


@pytest.fixture
def start(tmp_path):
    """Start Python with these arguments. It ends with the test, and so do its children."""
    started = []

    def start_python(*arguments, cwd=HERE, **options):
        log = tmp_path / f"process{len(started)}.log"
        with log.open("w") as output:
            process = subprocess.Popen(
                [sys.executable, *map(str, arguments)],
                cwd=cwd,
                stdout=output,
                stderr=output,
                env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
                **options,
            )
        process.log = log
        started.append(process)
        return process

    yield start_python
    for process in started:
        if process.poll() is None:
            with suppress(psutil.Error):
                for child in psutil.Process(process.pid).children(recursive=True):
                    child.kill()
        process.kill()
        process.wait()
