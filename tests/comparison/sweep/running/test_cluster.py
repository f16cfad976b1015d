"""Dask, with real schedulers and workers on loopback."""

import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import psutil
import pytest

from comparison.sweep import Study, run_study
from comparison.sweep.running.cluster import connect

TOY = Study(
    methods=["toy_methods:Phases"], antennas=8, users=4, rf_chains=[2, 4], sum_power=1, trials=40
)
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def test_a_local_cluster_listens_on_loopback_only():
    def listening():
        sockets = psutil.Process().net_connections()
        return {each.laddr for each in sockets if each.status == psutil.CONN_LISTEN}

    before = listening()
    with connect(2, None) as client:
        assert list(client.nthreads().values()) == [1, 1]
        assert {address.ip for address in listening() - before} == {"127.0.0.1"}


def test_a_worker_is_killed_midway(tmp_path, start, wait_for, results):
    """The workers run in an empty folder, so the method's code must reach them over the wire."""
    empty, log, gate, contact = (tmp_path / name for name in ("empty", "log", "gate", "contact"))
    empty.mkdir()
    dask = ("-m", "distributed.cli.dask_scheduler"), ("-m", "distributed.cli.dask_worker")
    scheduler = start(*dask[0], *LOOPBACK, "--port", 0, "--scheduler-file", contact, cwd=empty)
    flags = ("--scheduler-file", contact, "--no-nanny", "--nthreads", 1, *LOOPBACK)
    workers = [start(*dask[1], *flags, cwd=empty) for _ in range(2)]
    unbroken = run_study(TOY, tmp_path / "unbroken")
    for worker in workers:
        wait_for(lambda worker=worker: "Registered to" in worker.log.read_text(), "a worker")
    address = json.loads(contact.read_text())["address"]

    gate.write_text("30")
    gated = {"name": "toy_methods:Phases", "options": {"log": str(log), "gate": str(gate)}}
    with ThreadPoolExecutor(1) as pool:
        try:
            study = replace(TOY, methods=[gated])
            sweep = pool.submit(run_study, study, tmp_path / "run", scheduler=address)
            wait_for(lambda: sweep.done() or gate.with_suffix(".pid").exists(), "30 runs")
            solver = psutil.Process(int(gate.with_suffix(".pid").read_text()))
            (victim,) = (worker for worker in workers if worker.pid == solver.ppid())
            victim.kill()
            victim.wait()
            gate.with_name("open").write_text("1000")
            gate.with_name("open").replace(gate)
            assert results(sweep.result(180)) == results(unbroken)
        finally:
            scheduler.kill()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"workers": 0}, "workers"),
        ({"scheduler": ""}, "scheduler"),
        ({"workers": 2, "scheduler": "tcp://127.0.0.1:0"}, "not both"),
    ],
)
def test_bad_cluster_settings_are_named(tmp_path, arguments, message):
    with pytest.raises(ValueError, match=message):
        run_study(TOY, tmp_path, **arguments)
