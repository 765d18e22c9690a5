"""One build at a time in a cube, by a lock that dies with its holder."""

from __future__ import annotations

import contextlib
import fcntl
import json
import os
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from typing import Any

import psutil

from lwcube._cube.ledger.ledger import HOME
from lwcube._cube.storage.store import ObjectStore
from lwcube._support.errors import CubeError

_LOCK = f"{HOME}/lock"
_LEASE = f"{HOME}/lease.json"
_HEARTBEAT_SECONDS = 5.0
_MISSED_BEATS = 6


def _busy(objects: ObjectStore) -> CubeError:
    return CubeError(
        f"Another build is writing to {objects.location}. Wait for it to end, or stop it."
    )


@contextlib.contextmanager
def locked(objects: ObjectStore) -> Iterator[Callable[[], None]]:
    """Hold the cube. Gives a function that raises if the hold has been lost."""
    if objects.folder:
        try:
            (objects.folder / HOME).mkdir(parents=True, exist_ok=True)
            descriptor = os.open(objects.folder / _LOCK, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            raise CubeError(
                f"Cannot write {objects.location}: {error.strerror}. Choose another --out."
            ) from error
        try:
            if _take_file_lock(objects, descriptor):
                yield lambda: None
                return
        finally:
            os.close(descriptor)
    with _Lease(objects) as lease:
        yield lease.check


def _take_file_lock(objects: ObjectStore, descriptor: int) -> bool:
    """False on a file system that has no locks."""
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise _busy(objects) from None
    except OSError:
        return False
    return True


class _Lease:
    """An object that its holder keeps rewriting. It needs no agreement between clocks."""

    def __init__(self, objects: ObjectStore) -> None:
        self._objects = objects
        self._holder = {
            "token": uuid.uuid4().hex,
            "host": socket.gethostname(),
            "pid": os.getpid(),
            "born": psutil.Process().create_time(),
        }
        self._stop = threading.Event()
        self._lost = False
        self._heart = threading.Thread(target=self._keep_beating, daemon=True)

    def __enter__(self) -> _Lease:
        other = self._objects.get(_LEASE)
        if other is not None and self._is_alive(other):
            raise _busy(self._objects)
        self._beat(None if self._objects.get(_LEASE) is None else other)
        # Where writes cannot be conditional, the later of two that start together wins.
        time.sleep(_HEARTBEAT_SECONDS / 10)
        if not self._is_mine():
            raise _busy(self._objects)
        self._heart.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._heart.join()
        with contextlib.suppress(CubeError):  # an abandoned lease blocks nobody
            if self._is_mine():
                self._objects.delete([_LEASE])

    def check(self) -> None:
        if self._lost:
            raise _busy(self._objects)

    def _is_mine(self) -> bool:
        return self._has_my_token(self._objects.get(_LEASE))

    def _has_my_token(self, lease: bytes | None) -> bool:
        return _holder_of(lease).get("token") == self._holder["token"]

    def _beat(self, last_seen: bytes | None) -> None:
        lease = json.dumps(self._holder | {"beat": time.time()}).encode()
        self._objects.put_if(_LEASE, lease, last_seen)

    def _keep_beating(self) -> None:
        while not self._lost and not self._stop.wait(_HEARTBEAT_SECONDS):
            with contextlib.suppress(CubeError):  # the build itself reports a failing store
                if self._has_my_token(lease := self._objects.get(_LEASE)):
                    self._beat(lease)
                else:
                    self._lost = True

    def _is_alive(self, lease: bytes) -> bool:
        other = _holder_of(lease)
        if other.get("host") == self._holder["host"]:
            try:
                process = psutil.Process(other["pid"])
                if (
                    process.status() == psutil.STATUS_ZOMBIE
                    or abs(process.create_time() - other["born"]) > 2
                ):
                    return False
            except psutil.NoSuchProcess:
                return False
        # A living process may have failed to give its lease back, so only the heartbeat counts.
        for _ in range(_MISSED_BEATS):
            time.sleep(_HEARTBEAT_SECONDS)
            if (now := self._objects.get(_LEASE)) != lease:
                return now is not None
        return False


def _holder_of(lease: bytes | None) -> dict[str, Any]:
    with contextlib.suppress(ValueError):
        return json.loads(lease or b"{}")
    return {}
