"""Runs on a worker: downloads a task's files, runs it, and lets the files go."""

from __future__ import annotations

import contextlib
import functools
import os
import shutil
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from lwcube._build.fetching.scratch import Scratch, Visit
from lwcube._build.workers import sandbox
from lwcube._cube.ledger.records import GranuleRecord
from lwcube._inputs.archive.download import download
from lwcube._inputs.archive.login import LoginRefusedError, Token
from lwcube._inputs.archive.remote_file import RemoteFile
from lwcube._inputs.archive.service import Service
from lwcube._inputs.remote import supplier
from lwcube._support.errors import InputError, LwcubeError

ERRANDS_A_THREAD = 3
"""One granule is built while two download."""


class Need(NamedTuple):
    """`kept` is the file's place under ``--keep``. Unless `ahead`, it is got only when opened."""

    file: RemoteFile
    kept: Path | None
    shared: bool
    ahead: bool


@dataclass(frozen=True)
class Errand:
    task: Callable[[Any], Any]
    job: Any
    moment: datetime
    needs: Mapping[str, Need]
    service: Service
    token: Token | None
    scratch: Scratch


class Result(NamedTuple):
    """The task's `outcome`, or a `LoginRefusedError`; and the bytes downloaded."""

    outcome: Any
    downloaded: int


def run_errand(errand: Errand) -> Result:
    """It leaves dask's thread once it has room, so that the worker starts on the next errand."""
    from distributed import get_worker, secede

    threads = get_worker().state.nthreads
    under_way, working = _slots(threads)
    shared = [need.file for need in errand.needs.values() if need.shared]
    ahead = [need.file for need in errand.needs.values() if need.ahead]
    try:
        with (
            under_way,
            contextlib.closing(Visit(errand.scratch, threads, errand.moment, shared)) as visit,
        ):
            visit.reserve(ahead)
            sandbox.give_back()
            secede()
            supply = _Supply(errand, visit)
            return Result(_run(errand, supply, ahead, working), supply.downloaded)
    except OSError as error:
        raise LwcubeError(
            f"Cannot use {error.filename or 'the folder'} for downloads: {error.strerror}. "
            "--scratch needs free space and file locks, as a local disk has."
        ) from None


@functools.cache
def _slots(threads: int) -> tuple[threading.Semaphore, threading.Semaphore]:
    return threading.Semaphore(ERRANDS_A_THREAD * threads), threading.Semaphore(threads)


def _run(
    errand: Errand, supply: _Supply, ahead: list[RemoteFile], working: threading.Semaphore
) -> Any:
    try:
        for file in ahead:
            supply(file.url)
    except (InputError, LoginRefusedError) as error:
        return error
    with working:
        before = supplier.set(supply)
        try:
            return supply.with_addresses(errand.task(errand.job))
        except LoginRefusedError as error:
            return error
        finally:
            supplier.reset(before)
            sandbox.give_back()


class _Supply:
    """Gives the local path of each of an errand's files, downloading it if nobody has yet."""

    def __init__(self, errand: Errand, visit: Visit) -> None:
        self._errand, self._visit = errand, visit
        self._addresses: dict[str, str] = {}
        self.downloaded = 0

    def __call__(self, url: str) -> str | None:
        if (need := self._errand.needs.get(url)) is None:
            return None
        with self._visit.place_of(need.file) as path:
            if not path.exists():
                self._get(need, path)
        self._addresses[str(path)] = url
        return str(path)

    def _get(self, need: Need, path: Path) -> None:
        if need.kept and need.file.is_at(need.kept):
            path.symlink_to(need.kept)
            return
        download(self._errand.service, self._errand.token, need.file, path)
        self.downloaded += path.stat().st_size
        if need.kept:
            _keep(path, need.kept)

    def with_addresses(self, outcome: Any) -> Any:
        """The outcome with each file's address wherever a reader named its copy."""
        if isinstance(outcome, InputError) and self._rename(str(outcome)) != str(outcome):
            return InputError(*map(self._rename, (outcome.path, outcome.cause, outcome.remedy)))
        if isinstance(outcome, GranuleRecord):
            outcome.notices = list(map(self._rename, outcome.notices))
            outcome.unusable = [
                (self._rename(path), self._rename(cause), remedy)
                for path, cause, remedy in outcome.unusable
            ]
        return outcome

    def _rename(self, text: str) -> str:
        for path, url in self._addresses.items():
            text = text.replace(path, url)
        return text


def _keep(path: Path, kept: Path) -> None:
    # The draft's name is fixed, so that a later run replaces one that a kill left.
    draft = kept.with_name(f".{kept.name}.partial")
    try:
        kept.parent.mkdir(parents=True, exist_ok=True)
        draft.unlink(missing_ok=True)
        try:
            os.link(path, draft)
        except OSError:
            shutil.copyfile(path, draft)
        draft.replace(kept)
    except OSError as error:
        if kept.exists() and not draft.exists():
            return  # another machine kept it at the same moment
        raise LwcubeError(
            f"Cannot keep {kept}: {error.strerror}. Free some space, or choose another --keep."
        ) from None
