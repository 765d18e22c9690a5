"""The ledger's records, each stored as JSON. Add fields only with defaults: old cubes lack them."""

from __future__ import annotations

import hashlib
import json
from dataclasses import dataclass, field
from datetime import date, datetime

from lwcube._calendar import period_number, period_start
from lwcube._cube.spec import CubeSpec
from lwcube._geometry.blocks import Window
from lwcube.plugin import GriddedFile

FORMAT_VERSION = 1
FETCHED = "archive "
"""How the stamp of a file from NASA's archive begins."""


def digest(value: object) -> str:
    text = json.dumps(value, sort_keys=True, default=str)
    return hashlib.blake2b(text.encode(), digest_size=8).hexdigest()


@dataclass(frozen=True)
class InputFile:
    """`stamp` is a time or an ETag. Only ledgers of earlier releases have a `checksum`."""

    path: str
    version: str
    size: int
    stamp: str
    checksum: int | None = None

    @property
    def is_fetched(self) -> bool:
        """Whether `path` is an address in the archive, from which only ``--fetch`` can get it."""
        return self.stamp.startswith(FETCHED)


@dataclass(frozen=True)
class GriddedInput:
    reader: str
    product: str
    fields: tuple[str, ...]
    start: datetime
    end: datetime
    file: InputFile

    def for_reader(self) -> GriddedFile:
        file = self.file
        return GriddedFile(file.path, self.product, self.fields, self.start, self.end, file.version)


@dataclass
class GranuleRecord:
    """A finished granule. With no `pieces`, it lay outside the region or the method's domain."""

    reader: str
    sensor: str
    platform: str
    start: datetime
    files: dict[str, InputFile]
    gridded: str
    """Digest of the gridded inputs that it was built with."""
    first_scan: datetime
    last_scan: datetime
    folder: str = ""
    pieces: dict[str, int] = field(default_factory=dict)
    """Checksum by block."""
    pruned: bool = False
    pieces_lost: bool = False
    window: Window | None = None
    rejected_pixels: int = 0
    out_of_range: int = 0
    simulated: bool = False
    notices: list[str] = field(default_factory=list)
    unusable: list[tuple[str, str, str]] = field(default_factory=list)
    """Path, cause and remedy for inputs that it had to do without."""
    revision: int = 1

    @property
    def instrument(self) -> str:
        return f"{self.sensor}_{self.platform}"


@dataclass
class DayRecord:
    """The granules that start on one day, by id, and the gridded inputs that serve the day."""

    granules: dict[str, GranuleRecord] = field(default_factory=dict)
    gridded: list[GriddedInput] = field(default_factory=list)


@dataclass
class TileRecord:
    """A tile, or the 1° grid, in one period. `source` digests its inputs; None means unfinished."""

    source: str | None = None
    objects: dict[str, int] = field(default_factory=dict)


@dataclass
class DaySummary:
    granules: int
    first_day: date
    last_day: date
    instruments: list[str]
    window: Window | None
    simulated: bool
    notices: list[str]
    revisions: list[int] = field(default_factory=lambda: [1])


@dataclass
class AxisMove:
    """An unfinished move of the chunks to a time axis that begins earlier."""

    first_day: date
    parked: bool = False


@dataclass
class State:
    """The ledger's root. The cube is complete when no day is `pending`."""

    spec: CubeSpec
    format: int = FORMAT_VERSION
    pending: list[date] = field(default_factory=list)
    first_day: date | None = None
    last_day: date | None = None
    move: AxisMove | None = None
    days: dict[date, DaySummary] = field(default_factory=dict)
    models: dict[str, dict[str, str]] = field(default_factory=dict)
    software: dict[str, list[str]] = field(default_factory=dict)
    metadata: dict[str, int] = field(default_factory=dict)
    """Checksum of each Zarr document and coordinate chunk."""
    revision: int = 1
    """The algorithm's revision in the latest build, which `models` belong to."""
    earlier_models: dict[str, dict[str, dict[str, str]]] = field(default_factory=dict)
    """The `models` of each earlier revision."""
    option_files: dict[str, str] = field(default_factory=dict)
    """Where each file among the options last was, by the checksum that the spec has for it."""

    @property
    def is_empty(self) -> bool:
        """True until a granule has been entered."""
        return not (self.days or self.pending or self.first_day)

    def edges(self, period: str) -> list[date]:
        """Where each step of a period's time axis begins, and then where the last one ends."""
        assert self.first_day
        assert self.last_day
        first, last = (period_number(period, day) for day in (self.first_day, self.last_day))
        return [period_start(period, number) for number in range(first, last + 2)]

    @property
    def window(self) -> Window | None:
        return union_of([day.window for day in self.days.values()])


def union_of(windows: list[Window | None]) -> Window | None:
    union = None
    for window in filter(None, windows):
        union = union.union(window) if union else window
    return union
