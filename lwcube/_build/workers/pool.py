"""Feeds tasks to a dask client, a bounded number at a time."""

from __future__ import annotations

import contextlib
import pickle
import queue
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from typing import TYPE_CHECKING, Any, TypeVar

from lwcube._support.errors import LwcubeError

if TYPE_CHECKING:
    from distributed import Client, Future

Job = TypeVar("Job")
Result = TypeVar("Result")

_LEAST_IN_FLIGHT = 8
_RECOUNT_SECONDS = 2.0
_PATIENCE_SECONDS = 15.0
_RERUN = "Run the same command again: finished work is kept."


class _Sealed:
    """Jobs travel as bytes, so that the scheduler needs no plugins and opens no stores.

    Dask logs a failed task's arguments, which may hold a login. Of this it shows nothing.
    """

    def __init__(self, task: Callable[[Job], Result], job: Job) -> None:
        self.pickled = pickle.dumps((task, job))


def _call(sealed: _Sealed) -> Any:
    try:
        task, job = pickle.loads(sealed.pickled)
    except (ImportError, AttributeError) as error:
        raise LwcubeError(
            f"A worker cannot run this build ({error}). Install the same lwcube and plugins on "
            "every worker."
        ) from None
    return task(job)


class Pool:
    """`connect` is called for the first task, so a build with nothing to do needs no cluster."""

    tasks_a_thread = 3

    def __init__(self, connect: Callable[[], Client], say: Callable[[str], None]) -> None:
        self._connect, self._say = connect, say
        self._client: Client | None = None
        self._limit = _LEAST_IN_FLIGHT
        self._counted_at = 0.0
        self._had_workers_at = 0.0

    def run(
        self, task: Callable[[Job], Result], jobs: Iterable[Job]
    ) -> Iterator[tuple[Job, Result]]:
        """Each job with its result, as they finish. `jobs` is consumed only as room opens."""
        finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
        running: dict[Future, Job] = {}
        try:
            for job in jobs:
                with self._explained():
                    future = self.client.submit(_call, _Sealed(task, job), pure=False)
                running[future] = job
                future.add_done_callback(finished.put)
                while len(running) >= self._limit:
                    yield self._next(finished, running)
            while running:
                yield self._next(finished, running)
        finally:
            for future in running:
                future.release()

    @property
    def client(self) -> Client:
        if self._client is None:
            self._client = self._connect()
            self._had_workers_at = time.monotonic()
        return self._client

    def _next(self, finished: queue.SimpleQueue[Future], running: dict[Future, Job]) -> Any:
        with self._explained():
            while True:
                self._watch_cluster()
                with contextlib.suppress(queue.Empty):
                    future = finished.get(timeout=0.5)
                    break
            result = future.result()
        future.release()
        return running.pop(future), result

    def _watch_cluster(self) -> None:
        if self.client.status != "running":
            raise CancelledError
        now = time.monotonic()
        if now - self._counted_at > _RECOUNT_SECONDS:
            self._counted_at = now
            threads = sum(self.client.nthreads().values())
            self._limit = max(_LEAST_IN_FLIGHT, self.tasks_a_thread * threads)
            if threads:
                self._had_workers_at = now
            elif now - self._had_workers_at > _PATIENCE_SECONDS:
                self._say("Waiting for workers to join the cluster.")

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except LwcubeError:
            raise
        except Exception as error:
            from distributed import KilledWorker
            from distributed.comm import CommClosedError

            if isinstance(error, KilledWorker):
                raise LwcubeError(
                    f"Workers keep dying, perhaps for lack of memory: each needs 1.5 GB. {_RERUN}"
                ) from error
            lost = self._client is not None and self._client.status != "running"
            if lost or isinstance(error, CancelledError | CommClosedError):
                raise LwcubeError(f"The dask scheduler was lost. {_RERUN}") from error
            raise LwcubeError(
                f"The cluster failed ({type(error).__name__}: {error}). Check that its scheduler "
                f"and workers have this lwcube. {_RERUN}"
            ) from error
