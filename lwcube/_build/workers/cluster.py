"""Gives a build its dask client: a local cluster, or someone else's."""

from __future__ import annotations

import contextlib
import json
import logging
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING

from lwcube._build.workers.sandbox import child_environment
from lwcube._support.errors import LwcubeError

if TYPE_CHECKING:
    from distributed import Client, Security

QUIET_DASK = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.low-level-log-length": 10,  # it would keep a thousand jobs in memory
    "distributed.admin.tick.interval": "1s",
}
_ENCRYPTION = ("distributed.comm.require-encryption", "distributed.comm.tls")
_DASK_LOGGERS = ("distributed", "distributed.client", "tornado", "tornado.application")


class LocalWorkers:
    """Worker processes on this machine, by default one a core. They load in the background."""

    def __init__(self, count: int | None) -> None:
        program = (
            "from lwcube._build.warm_up import warm_up; "
            "from lwcube._build.workers.host import main; main(warm_up)"
        )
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
        with contextlib.ExitStack() as stack:
            with _ctrl_c_deferred():
                client = _start_scheduler(stack)
            threading.Thread(target=self._watch, args=(client,), daemon=True).start()
            try:
                print(_joining_instructions(client), file=self._host.stdin, flush=True)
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


def _start_scheduler(stack: contextlib.ExitStack) -> Client:
    import dask
    from distributed import Client, LocalCluster

    security = _security()
    stack.enter_context(dask.config.set(QUIET_DASK))
    stack.enter_context(silenced_dask())
    cluster = LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        protocol="tls" if security.require_encryption else "tcp",
        security=security,
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=False,
    )
    stack.enter_context(cluster)
    client: Client = stack.enter_context(Client(cluster, set_as_default=False))
    return client


def _joining_instructions(client: Client) -> str:
    import dask

    encryption = {key: dask.config.get(key) for key in _ENCRYPTION}
    return json.dumps([client.cluster.scheduler_address, encryption])


@contextlib.contextmanager
def _ctrl_c_deferred() -> Iterator[None]:
    """An import can swallow the interrupt, and a half-made cluster cannot be closed cleanly."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    pressed = False

    def remember(*_: object) -> None:
        nonlocal pressed
        pressed = True
        signal.signal(signal.SIGINT, handler)  # a second press does not wait

    signal.signal(signal.SIGINT, remember)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if pressed:
            signal.raise_signal(signal.SIGINT)


def _security() -> Security:
    """Dask's own settings. Where they require encryption, it is used on loopback too."""
    from distributed import Security

    security = Security()
    for role in ("scheduler", "worker", "client") if security.require_encryption else ():
        try:
            if security.get_connection_args(role)["ssl_context"] is None:
                raise ValueError("it names no CA file and certificate")
        except (OSError, ValueError) as error:
            raise LwcubeError(
                f"Dask's configuration requires encryption, which fails for the {role}: {error}. "
                "Mend its distributed.comm.tls settings."
            ) from error
    return security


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
    loggers = [logging.getLogger(name) for name in _DASK_LOGGERS]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
