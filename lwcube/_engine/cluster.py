"""Gives a build its dask client: a local cluster, or someone else's."""

from __future__ import annotations

import contextlib
import logging
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING

from lwcube._engine.sandbox import child_environment
from lwcube._errors import LwcubeError

if TYPE_CHECKING:
    from distributed import Client

QUIET_DASK = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.tick.interval": "1s",
}


class LocalWorkers:
    """Worker processes on this machine, by default one a core. They load in the background."""

    def __init__(self, count: int | None) -> None:
        program = "from lwcube._engine.worker_host import main; main()"
        self._host = subprocess.Popen(
            [sys.executable, "-P", "-c", program, str(count or 0)],
            stdin=subprocess.PIPE,
            env=child_environment(),
            start_new_session=True,  # so that Ctrl-C reaches the build alone, which then ends them
            text=True,
        )
        self._joined = False

    def close(self) -> None:
        assert self._host.stdin
        with contextlib.suppress(OSError):
            self._host.stdin.close()
        if not self._joined:
            self._host.kill()
        self._host.wait()

    @contextlib.contextmanager
    def client(self) -> Iterator[Client]:
        """A scheduler on loopback, in this process, with these workers."""
        import dask
        from distributed import Client, LocalCluster

        with (
            dask.config.set(QUIET_DASK),
            silenced_dask(),
            LocalCluster(
                n_workers=0,
                host="127.0.0.1",
                protocol="tcp",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                silence_logs=False,
            ) as cluster,
            Client(cluster, set_as_default=False) as client,
        ):
            threading.Thread(target=self._watch, args=(client,), daemon=True).start()
            try:
                print(cluster.scheduler_address, file=self._host.stdin, flush=True)
                self._joined = True
                yield client
            except Exception as error:
                if self._host.returncode is None:
                    raise
                raise LwcubeError(
                    "The local workers were killed, or keep dying, perhaps for lack of memory. "
                    "Run the same command again, with fewer --workers. Finished work is kept."
                ) from error
            finally:
                self.close()

    def _watch(self, client: Client) -> None:
        """A client would wait for ever for workers that can no longer come."""
        self._host.wait()
        if self._host.stdin and not self._host.stdin.closed:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self._host.pid, signal.SIGKILL)  # the host's orphans
            client.close()


@contextlib.contextmanager
def local_cluster(workers: int) -> Iterator[Client]:
    with contextlib.closing(LocalWorkers(workers)) as local, local.client() as client:
        yield client


@contextlib.contextmanager
def remote_client(address: str) -> Iterator[Client]:
    from distributed import Client

    with silenced_dask():
        try:
            client = Client(address, set_as_default=False)
        except (OSError, ValueError) as error:
            raise LwcubeError(
                f"Cannot reach a dask scheduler at {address}: {error}. Check that it is running."
            ) from error
        try:
            yield client
        finally:
            with contextlib.suppress(OSError):
                client.close(timeout=5)


@contextlib.contextmanager
def silenced_dask() -> Iterator[None]:
    """Dask logs tracebacks for faults that the build explains in a sentence."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
