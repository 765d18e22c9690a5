"""The folder in which one machine's downloads wait, shared by its workers and bounded in size.

Each file has a folder named for its size, so a listing gives the space that is spoken for. Its
users hold a shared lock there, which ends with them however they end, and a folder that nobody
holds may be deleted.
"""

from __future__ import annotations

import contextlib
import fcntl
import os
import shutil
import socket
import tempfile
import time
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import psutil

from lwcube._cube.ledger.records import digest
from lwcube._inputs.archive.remote_file import RemoteFile
from lwcube._support.errors import LwcubeError

BYTES_A_WORKER = 950_000_000

# A day's means may read the reanalysis of the day before, after the next day's granules.
_KEPT_FOR = timedelta(days=2)
_POLL_SECONDS = 0.05

_ended_runs: set[str] = set()


@dataclass(frozen=True)
class Scratch:
    """The folder is named for the `cube`, so that a later run finds what a killed one left.

    With no `parent`, it is in each machine's temporary folder.
    """

    parent: str | None
    cube: str
    run: str
    bytes_a_worker: int

    @property
    def _root(self) -> Path:
        name = f"lwcube-downloads-{digest([self.cube, os.getuid()])}"
        return Path(self.parent or tempfile.gettempdir(), name)

    def clear(self) -> None:
        """End the run on this machine."""
        _ended_runs.add(self.run)
        for _ in range(3):  # a download that is still running may add a file meanwhile
            shutil.rmtree(self._root, ignore_errors=True)

    def join(self, threads: int) -> Path:
        """This machine's folder, made and rid of earlier runs' files."""
        if self.run in _ended_runs:
            raise LwcubeError("The build has ended.")
        root = self._root
        root.mkdir(mode=0o700, parents=True, exist_ok=True)
        if root.is_symlink() or root.stat().st_uid not in (os.getuid(), root.parent.stat().st_uid):
            raise LwcubeError(f"{root} belongs to someone else. Choose another --scratch.")
        for other in root.iterdir():
            if other.name != self.run:
                shutil.rmtree(other, ignore_errors=True)
        folder = root / self.run / socket.gethostname()
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"worker-{os.getpid()}-{threads}").touch()
        return folder


class Visit:
    """One task's hold on files. It is at `moment`, and may come to need the `shared` ones."""

    def __init__(
        self, scratch: Scratch, threads: int, moment: datetime, shared: Iterable[RemoteFile]
    ) -> None:
        self._folder = scratch.join(threads)
        self._bytes_a_worker = scratch.bytes_a_worker
        self._moment = moment.replace(tzinfo=UTC)
        self._shared = set(map(_entry, shared))
        self._held: set[str] = set()
        self._locks = contextlib.ExitStack()

    def close(self) -> None:
        """Let go of the files, and delete those that are this task's alone."""
        self._locks.close()
        with contextlib.suppress(OSError), _locked(self._folder / "gate"):
            for entry in self._held - self._shared:
                self._delete_if_idle(entry)

    def reserve(self, files: Collection[RemoteFile]) -> None:
        """Wait, in turn, until there is room for all of `files` or nobody else holds any."""
        with _locked(self._folder / "queue"):
            while not self._hold(set(map(_entry, files)), can_wait=True):
                time.sleep(_POLL_SECONDS)

    @contextlib.contextmanager
    def place_of(self, file: RemoteFile) -> Iterator[Path]:
        """Where the file is or must be put. Nobody else is given the path meanwhile."""
        if (entry := _entry(file)) not in self._held:
            self._hold({entry}, can_wait=False)  # two tasks that hold files must not both wait
        with _locked(self._folder / entry / "writer"):
            for draft in (self._folder / entry).glob(".partial-*"):
                draft.unlink()  # of a worker that was killed
            yield self._folder / entry / file.name

    def _hold(self, entries: set[str], *, can_wait: bool) -> bool:
        with _locked(self._folder / "gate"):
            if not self._make_room(entries, can_wait):
                return False
            for entry in entries:
                users = self._folder / entry / "users"
                users.parent.mkdir(exist_ok=True)
                used = max(self._moment.timestamp(), self._last_use(entry))
                self._locks.enter_context(_locked(users, fcntl.LOCK_SH))
                os.utime(users, (used, used))
            self._held |= entries
            return True

    def _make_room(self, wanted: set[str], can_wait: bool) -> bool:
        names = os.listdir(self._folder)
        workers = [name.split("-") for name in names if name.startswith("worker-")]
        threads = sum(int(count) for _, pid, count in workers if psutil.pid_exists(int(pid)))
        others = {name for name in names if name[0].isdigit()} - wanted

        def is_full() -> bool:
            size = sum(int(entry.partition("-")[0]) for entry in others | wanted)
            return size > threads * self._bytes_a_worker

        for entry in sorted(others - self._shared, key=self._last_use):
            is_old = self._last_use(entry) < (self._moment - _KEPT_FOR).timestamp()
            if (is_old or is_full()) and self._delete_if_idle(entry):
                others.remove(entry)
        if is_full() and can_wait and not all(map(self._is_idle, others)):
            return False
        for entry in sorted(others, key=self._last_use):
            if is_full() and self._delete_if_idle(entry):
                others.remove(entry)
        return True

    def _last_use(self, entry: str) -> float:
        """The moment of the latest task that held it."""
        try:
            return (self._folder / entry / "users").stat().st_mtime
        except FileNotFoundError:
            return 0.0

    def _is_idle(self, entry: str) -> bool:
        try:
            with _locked(self._folder / entry / "users", fcntl.LOCK_EX | fcntl.LOCK_NB):
                return True
        except BlockingIOError:
            return False

    def _delete_if_idle(self, entry: str) -> bool:
        if idle := self._is_idle(entry):
            shutil.rmtree(self._folder / entry)
        return idle


def _entry(file: RemoteFile) -> str:
    return f"{file.size}-{digest([file.url, file.checksum])}"


@contextlib.contextmanager
def _locked(path: Path, how: int = fcntl.LOCK_EX) -> Iterator[None]:
    with path.open("a+b") as file:
        fcntl.flock(file, how)
        yield
