"""The process that starts the local workers, and replaces any that die.

It imports everything once and then forks, where dask's nannies would import it all again in each
worker and would need a ``__main__`` guard in the user's script. It ends, with all its
descendants, when the build closes its standard input or dies.
"""

import asyncio
import gc
import json
import logging
import multiprocessing
import os
import signal
import sys
import tempfile
import warnings
from collections.abc import Callable
from multiprocessing.connection import wait

from lwcube._build.workers import sandbox
from lwcube._build.workers.cluster import QUIET_DASK

_FORKS = sys.platform == "linux"
_RESTARTS_A_WORKER = 20


def _run_worker(joining: str, folder: str) -> None:
    import dask
    from distributed import Worker

    address, encryption = json.loads(joining)
    tempfile.tempdir = folder  # which the host deletes, however this worker ends
    if _FORKS:
        child = sandbox.Sandbox()
        child.fork()
        sandbox.spare.append(child)

        def stop(*_: object) -> None:
            try:
                child.kill()
            finally:
                os._exit(0)

        signal.signal(signal.SIGTERM, stop)

    async def work() -> None:
        async with Worker(
            address,
            nthreads=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            memory_limit=0,
            local_directory=folder,
        ) as worker:
            await worker.finished()

    logging.disable(logging.CRITICAL)  # failures reach the user through the build
    with dask.config.set(QUIET_DASK | encryption):
        asyncio.run(work())


def _preload(warm_up: Callable[[], None]) -> None:
    import distributed  # noqa: F401

    with warnings.catch_warnings(action="ignore"):
        warm_up()


def _keep_running(workers: int, joining: str, folder: str) -> None:
    """Until standard input closes, or the workers have died too often."""
    context = (
        multiprocessing.get_context("fork") if _FORKS else multiprocessing.get_context("spawn")
    )
    running: list[multiprocessing.process.BaseProcess] = []
    for _ in range(workers * _RESTARTS_A_WORKER):
        running.append(context.Process(target=_run_worker, args=(joining, folder)))
        running[-1].start()
        while len(running) == workers:
            # Sentinels will not do: a dead worker's sandbox may still hold its end open.
            if wait([sys.stdin.fileno()], timeout=0.5):
                return
            running = [process for process in running if process.is_alive()]


def _host(workers: int, warm_up: Callable[[], None]) -> None:
    if _FORKS:
        gc.disable()
        _preload(warm_up)
        gc.freeze()
        gc.enable()
    from dask.system import cpu_count  # which respects affinity and containers' limits

    if not (joining := sys.stdin.readline().strip()):
        return
    with tempfile.TemporaryDirectory(prefix="lwcube-", ignore_cleanup_errors=True) as folder:
        try:
            _keep_running(workers or cpu_count(), joining, folder)
        finally:
            signal.signal(signal.SIGTERM, signal.SIG_IGN)
            os.killpg(0, signal.SIGTERM)
            # Waited for, so that `time` and batch systems count their CPU time.
            for worker in multiprocessing.active_children():
                worker.join(timeout=1)


def main(warm_up: Callable[[], None]) -> None:
    try:
        _host(int(sys.argv[1]), warm_up)
    except Exception:
        sys.excepthook(*sys.exc_info())
    finally:
        os.killpg(0, signal.SIGKILL)
