"""A day's record while a build works on it."""

from __future__ import annotations

import bisect
import os
from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple

from lwcube._cube.ledger.records import DayRecord, GriddedInput, digest
from lwcube.plugin import GriddedFile


class GriddedInputs(NamedTuple):
    """The gridded inputs that serve one moment. `readers` names each file's reader."""

    readers: dict[GriddedFile, str]
    paths: frozenset[str]
    fields: frozenset[str]
    digest: str


def identity(entry: GriddedInput) -> tuple[object, ...]:
    """What stays the same when a gridded input is moved or downloaded again."""
    return entry.product, os.path.basename(entry.file.path), entry.fields, entry.start, entry.end


def digest_of(entries: Iterable[GriddedInput]) -> str:
    return digest([(identity(entry), entry.file.size, entry.file.stamp) for entry in entries])


class OpenDay:
    """`moved` is set when files of finished granules are met at new paths.

    With `stale_means`, the gridded inputs that the day's means read have changed.
    """

    def __init__(self, record: DayRecord, *, stale_means: bool = False) -> None:
        self.record, self.stale_means = record, stale_means
        self.moved = False
        # Thousands of tiles may serve a day, and they are the same for most of its granules.
        self._changes = sorted({time for e in record.gridded for time in (e.start, e.end)})
        self._between_changes: dict[int, GriddedInputs] = {}

    def gridded_at(self, time: datetime) -> GriddedInputs:
        stretch = bisect.bisect_right(self._changes, time)
        if stretch not in self._between_changes:
            entries = [entry for entry in self.record.gridded if entry.start <= time < entry.end]
            self._between_changes[stretch] = GriddedInputs(
                {entry.for_reader(): entry.reader for entry in entries},
                frozenset(entry.file.path for entry in entries),
                frozenset(name for entry in entries for name in entry.fields),
                digest_of(entries),
            )
        return self._between_changes[stretch]
