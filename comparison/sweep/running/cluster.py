"""Spread jobs over Dask workers, each of which drives a solver process of its own."""

import asyncio
import logging
import queue
import threading
import uuid
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from time import monotonic

import dask.config
from distributed import Client, Future, KilledWorker, LocalCluster, get_worker

from comparison.sweep.folder.rows import Outcome, job_row, short_text
from comparison.sweep.running.pace import Pace
from comparison.sweep.running.sandbox import Sandbox
from comparison.sweep.study.jobs import Job
from comparison.sweep.study.own_code import OwnCode

# Dask spends some milliseconds on a task, and a kill loses the batches that are under way.
_BATCH_SECONDS = 0.4
_BATCH_BYTES = 4 * 2**20
_TASKS_PER_THREAD = 2
_POLL_SECONDS = 0.5
_IDLE_SECONDS = 600.0
_LOOPBACK = "127.0.0.1"
_LOCAL_SETTINGS = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.scheduler.worker-ttl": None,  # survive a suspended laptop
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}

_log = logging.getLogger("beamselect")

# On a worker: the solver process of each sweep and thread, and since when it has been idle.
_sandboxes: dict[tuple[str, int], tuple[Sandbox, float]] = {}


@contextmanager
def connect(workers: int, scheduler: str | None) -> Iterator[Client]:
    """A client of the given scheduler, or of a new cluster that listens on loopback only."""
    with ExitStack() as stack:
        dask_log = logging.getLogger("distributed.client")
        dask_log.addFilter(_is_news)
        stack.callback(dask_log.removeFilter, _is_news)
        address = scheduler
        if address is None:
            stack.enter_context(dask.config.set(_LOCAL_SETTINGS))
            # The workers only wait on their solver processes, so they can share this one.
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                processes=False,
                protocol="tcp://",
                host=_LOOPBACK,
                dashboard_address=f"{_LOOPBACK}:0",
                worker_dashboard_address=None,
                scheduler_kwargs={"dashboard": False},
                memory_limit=0,
                silence_logs=logging.CRITICAL,
            )
            address = stack.enter_context(cluster).scheduler_address
        try:
            client = Client(address, set_as_default=False)
        except (OSError, ValueError) as error:
            raise OSError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        yield stack.enter_context(client)


def _is_news(record: logging.LogRecord) -> bool:
    """Closing a client that is trying to reconnect logs a traceback, which tells a user nothing."""
    return not (record.exc_info and isinstance(record.exc_info[1], asyncio.CancelledError))


def run_on_cluster(
    client: Client, jobs: Iterator[Job], code: OwnCode, pace: Pace
) -> Generator[Outcome, None, None]:
    """Outcomes as they arrive. Only a few batches are submitted at a time, to bound memory."""
    sweep = uuid.uuid4().hex
    waiting: deque[Job] = deque()
    running: dict[Future, list[Job]] = {}
    ended: queue.SimpleQueue[Future] = queue.SimpleQueue()
    counted = -float("inf")

    def submit(batch: list[Job]) -> None:
        key = f"beamselect-{uuid.uuid4().hex}"
        # Dask would search a bare list for its own objects, job by job.
        future = client.submit(_run_batch, sweep, key, code, _Batch(batch), key=key)
        running[future] = batch
        future.add_done_callback(ended.put)

    try:
        while True:
            if monotonic() - counted > 2:
                counted = monotonic()
                _count_threads(client, pace)
            while len(running) < _TASKS_PER_THREAD * max(pace.workers, 1) and (
                batch := _next_batch(waiting, jobs, pace)
            ):
                submit(batch)
            if not running:
                return
            try:
                future = ended.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                pace.report()
                continue
            batch = running.pop(future)
            try:
                outcomes = future.result()
            except KilledWorker:
                if len(batch) == 1:
                    reason = "every Dask worker that took this run was lost"
                    yield Outcome(job_row(batch[0], "crashed", reason=reason))
                else:
                    for job in batch:  # alone, so that only the guilty one gets the blame
                        submit([job])
                continue
            except CancelledError:
                raise _scheduler_lost() from None
            except Exception as error:  # a method's own errors are rows, so this is the cluster's
                raise OSError(
                    f"the Dask cluster could not run a job: {short_text(error)}. The scheduler "
                    "and every worker need this version of beamselect, and what the methods import"
                ) from error
            waiting.extendleft(reversed(batch[len(outcomes) :]))
            yield from outcomes
    finally:
        if client.status == "running":
            with suppress(Exception):  # the cluster may be gone, and the rows are safe
                client.cancel(list(running))
                client.run(_close_sandboxes, sweep, on_error="ignore", callback_timeout=10)


def _scheduler_lost() -> OSError:
    return ConnectionError("lost the Dask scheduler; run the same command again to resume")


def _count_threads(client: Client, pace: Pace) -> None:
    if client.status != "running":
        raise _scheduler_lost()
    try:
        threads = sum(client.nthreads().values())
    except OSError:
        raise _scheduler_lost() from None
    if pace.workers and not threads:
        _log.warning("The Dask scheduler has no workers; waiting for one.")
    pace.workers = threads


def _next_batch(waiting: deque[Job], jobs: Iterator[Job], pace: Pace) -> list[Job]:
    """Jobs worth about `_BATCH_SECONDS`. One that is slow, or of unknown cost, goes alone."""
    batch: list[Job] = []
    seconds = 0.0
    size = 0
    while job := waiting.popleft() if waiting else next(jobs, None):
        seconds += pace.expected_seconds(job.cell) or _BATCH_SECONDS
        size += getattr(job.given_channel, "nbytes", 0)
        if batch and (seconds > _BATCH_SECONDS or size > _BATCH_BYTES):
            waiting.appendleft(job)
            break
        batch.append(job)
    return batch


class _Batch:
    def __init__(self, jobs: list[Job]) -> None:
        self.jobs = jobs


def _run_batch(sweep: str, key: str, code: OwnCode, batch: _Batch) -> list[Outcome]:
    """Run jobs on a worker. A long batch ends early, so that its rows reach the disk."""
    tasks = get_worker().state.tasks

    def stop_if_abandoned() -> None:
        if getattr(tasks.get(key), "state", "cancelled") == "cancelled":
            raise OSError("the sweep was stopped")

    _close_sandboxes(None)
    owner = sweep, threading.get_ident()
    sandbox = _sandboxes[owner][0] if owner in _sandboxes else Sandbox(code)
    sandbox.on_wait = stop_if_abandoned
    _sandboxes[owner] = sandbox, float("inf")
    outcomes = []
    started = monotonic()
    try:
        for job in batch.jobs:
            outcomes.append(sandbox.run(job))
            if monotonic() - started > 3 * _BATCH_SECONDS:
                break
    finally:
        if owner in _sandboxes:
            _sandboxes[owner] = sandbox, monotonic()
    return outcomes


def _close_sandboxes(sweep: str | None) -> None:
    """Close that sweep's solver processes, and any that a killed client left idle."""
    for owner, (sandbox, idle_since) in list(_sandboxes.items()):
        is_over = owner[0] == sweep or monotonic() - idle_since > _IDLE_SECONDS
        if is_over and _sandboxes.pop(owner, None) is not None:
            sandbox.close()
