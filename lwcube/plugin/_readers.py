"""Readers know files and nothing of algorithms."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING

from lwcube.plugin._swath import Instrument, Swath

if TYPE_CHECKING:
    import numpy as np


BAND_ROLES = ("window_8.6um", "window_11um", "window_12um", "co2_13.3um")
"""What algorithms ask of an instrument, in place of its own band numbers."""


@dataclass(frozen=True, slots=True)
class SwathFile:
    """One product of one granule, as found in a file.

    Files with equal `instrument` and `start` (naive UTC) form a granule. Among files of one
    product, the greatest `version` in string order is the one used.
    """

    path: str
    product: str
    instrument: Instrument
    start: datetime
    version: str = ""


@dataclass(frozen=True)
class Granule:
    """The files of one stretch of one orbit: a local path for each product."""

    instrument: Instrument
    start: datetime
    files: Mapping[str, str]


class SwathReader(ABC):
    """Reads one family of swath products. Raise `InputError` for a file that cannot be used."""

    name: str
    summary: str = ""
    instruments: Sequence[Instrument]
    archive_versions: Mapping[str, Sequence[str]] = {}
    """For each product that NASA's catalogue has, its versions as written there, best first."""

    @abstractmethod
    def products(self, instrument: Instrument) -> Mapping[str, Collection[str]]:
        """The fields that each product supplies, by archive short name, best source first."""

    @abstractmethod
    def identify(self, path: str) -> Sequence[SwathFile]:
        """The products in a file, from its name alone. `path` may be a URL: do not open it."""

    def inspect(self, path: str) -> Sequence[SwathFile]:
        """The products in a local file that no reader knew by name, from its metadata."""
        return ()

    @abstractmethod
    def read(self, granule: Granule, fields: Collection[str]) -> Swath:
        """Read `fields`, and no others, each of which some product of `granule` supplies."""

    def outline(self, granule: Granule) -> Swath:
        """Position and time alone, from whichever products are there.

        It decides whether a granule is worth reading, so override it with something cheap:
        points up to 100 km apart will do, if they reach the swath's edges. If it also gives
        `Swath.scan_numbers`, a regional build calls `read_scans` in place of `read`.
        """
        return self.read(granule, ())

    def read_scans(self, granule: Granule, fields: Collection[str], scans: np.ndarray) -> Swath:
        """Exactly ``read(granule, fields).take_scans(scans)``: override it to read less.

        `scans` are ascending numbers from 0, perhaps with gaps.
        """
        return self.read(granule, fields).take_scans(scans)

    def always_reads(self, instrument: Instrument) -> Collection[str]:
        """Products used whenever they are supplied, whatever the fields: geolocation, say."""
        return ()

    def band_roles(self, instrument: Instrument) -> Mapping[str, str]:
        """The radiance field for each of `BAND_ROLES` that the instrument has."""
        return {}

    def citation(self, product: str, version: str) -> str:
        """How to cite a product, given one of its files' `version`. `lwcube info` prints it."""
        return ""


@dataclass(frozen=True, slots=True)
class GriddedFile:
    """A gridded input that serves `fields` to granules from `start` up to `end` (naive UTC)."""

    path: str
    product: str
    fields: tuple[str, ...]
    start: datetime
    end: datetime
    version: str = ""


class GriddedReader(ABC):
    """Samples tiles or reanalysis at a swath's place and time."""

    name: str
    summary: str = ""
    products: Mapping[str, Collection[str]]
    """The fields that each product can supply."""
    archive_versions: Mapping[str, Sequence[str]] = {}
    """For each product that NASA's catalogue has, its versions as written there, best first."""
    pointwise: bool = False
    """True if a pixel's sample depends on nothing but its own position and time. A regional
    build then samples only the pixels that it needs."""

    def identify(self, path: str) -> Sequence[GriddedFile]:
        """What a file holds, from its name alone. `path` may be a URL: do not open it."""
        return ()

    def inspect(self, path: str) -> Sequence[GriddedFile]:
        """What a local file holds that no reader knew by name, from its metadata."""
        return ()

    def select(self, files: Sequence[GriddedFile], swath: Swath) -> Sequence[GriddedFile]:
        """Those of `files` that `sample` will open. Only they are fetched from a remote store."""
        return files

    @abstractmethod
    def sample(
        self, files: Sequence[GriddedFile], swath: Swath, fields: Collection[str]
    ) -> Mapping[str, np.ndarray]:
        """Each of `fields` on the swath, from the selected files that serve its day."""

    def citation(self, product: str, version: str) -> str:
        """How to cite a product, given one of its files' `version`. `lwcube info` prints it."""
        return ""
