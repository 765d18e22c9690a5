"""What the two VIIRS readers share: from the open files of a granule to a swath.

They use h5py, since satpy 0.60 gives no scan times, reads neither IICMO, VICMO nor CLDMSK_L2's
integer mask, and is slower (benchmarks/reading.py).
"""

from __future__ import annotations

import os
import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from contextlib import ExitStack
from datetime import datetime
from functools import cached_property

import numpy as np

from lwcube.formats.hdf5 import Hdf5File, is_hdf5
from lwcube.formats.values import mask_positions
from lwcube.plugin import (
    BAND_ROLES,
    Granule,
    InputError,
    Instrument,
    LwcubeError,
    Swath,
    SwathFile,
    SwathReader,
    notice,
)
from lwcube_viirs._instrument import BANDS, COLUMNS, INSTRUMENTS, ROWS_PER_SCAN, bow_tie

SAME_RUN = "Supply whole products of one processing run."
_OUTLINE_SCAN_STEP = 6  # 71 km
_OUTLINE_COLUMNS = 101
_SEEN = (*BANDS, "clear_confidence", "lst")
_RETRIEVED = ("cloud_", "lst", "emissivity_")


class OpenGranule(ExitStack, ABC):
    """A granule whose files are opened as they are needed, and closed with the ``with`` block."""

    def __init__(self, granule: Granule, geolocation: str) -> None:
        super().__init__()
        self.granule = granule
        self.geolocation = geolocation
        self.opened: dict[str, Hdf5File] = {}
        self.chosen: np.ndarray | None = None
        """The scans to read, if not all. Only NASA's layout is read in part."""
        self._columns = 0  # Those of the first array checked, which is a position.

    def file(self, product: str) -> Hdf5File:
        if product not in self.opened:
            self.opened[product] = self.enter_context(Hdf5File(self.granule.files[product]))
            self.check_identity(product, self.opened[product])
        return self.opened[product]

    def misnamed(self, product: str, evidence: str) -> InputError:
        named = f"{product} of {self.granule.instrument}, {self.granule.start:%Y-%m-%d %H:%M}"
        remedy = "Give it back its original name, or a name that is not a VIIRS one."
        return InputError(
            self.granule.files[product], f"is named as {named}, but {evidence}", remedy
        )

    def check_plane(
        self,
        product: str,
        name: str,
        rows: int | None = None,
        *,
        cell: int = 1,
        shape: tuple[int, ...] | None = None,
    ) -> int:
        """The rows of an array: whole scans, of `rows` pixels if given, and the swath's width.

        Each of its values covers `cell` pixels each way. `shape` replaces the array's own.
        """
        shape = shape or self.file(product).shape(name)
        size = " x ".join(map(str, shape))
        if len(shape) != 2 or 0 in shape or shape[0] * cell % ROWS_PER_SCAN:
            cause = f"{name} is {size}, which is not whole scans of {ROWS_PER_SCAN // cell} rows"
            raise InputError(self.granule.files[product], cause, SAME_RUN)
        self._columns = self._columns or shape[1]
        if shape[1] * cell != self._columns:
            cause = f"{name} is {size}, but the geolocation has {self._columns} columns"
            raise InputError(self.granule.files[product], cause, SAME_RUN)
        if rows is not None and shape[0] * cell != rows:
            raise self.mismatch(product, shape[0] * cell // ROWS_PER_SCAN)
        return shape[0]

    def missing(self, product: str, name: str, field: str) -> np.ndarray:
        """NaN, with a notice, for a field that a subset may lack."""
        notice(f"Some {product} files have no {name}, so their {field} is missing.")
        return np.full_like(self.pixels[0], np.nan)

    def mismatch(self, product: str, scans: int) -> InputError:
        positions = self.granule.files[self.geolocation]
        cause = f"has {scans} scans, which does not match the {self.scans} in {positions}"
        return InputError(self.granule.files[product], cause, SAME_RUN)

    @cached_property
    def pixels(self) -> tuple[np.ndarray, np.ndarray]:
        """Longitude and latitude of every pixel of the chosen scans, NaN where unknown."""
        rows = None if self.chosen is None else rows_of(self.chosen)
        return mask_positions(*self.positions(rows))

    @property
    @abstractmethod
    def scans(self) -> int:
        """The number of scans that the geolocation has."""

    @abstractmethod
    def check_identity(self, product: str, file: Hdf5File) -> None:
        """Raise `InputError` if the file's own metadata contradict its name."""

    @abstractmethod
    def positions(self, rows: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """Longitude and latitude as they are stored, at ascending `rows` or at all."""

    @abstractmethod
    def scan_times(self) -> np.ndarray:
        """UTC of each scan."""

    @abstractmethod
    def field(self, product: str, field: str) -> np.ndarray:
        """A field at every pixel."""


class ViirsReader(SwathReader):
    instruments = INSTRUMENTS
    familiar: re.Pattern[str]
    """The start of a name that claims to be this reader's, even if the rest of it is odd."""

    @abstractmethod
    def open(self, granule: Granule, geolocation: str) -> OpenGranule: ...

    @abstractmethod
    def describe(self, file: Hdf5File) -> Sequence[SwathFile]:
        """The products in a file, from its metadata."""

    def inspect(self, path: str) -> Sequence[SwathFile]:
        name = os.path.basename(path).upper()
        claimed = bool(self.familiar.match(name)) and name.endswith((".NC", ".H5"))
        if not (claimed or is_hdf5(path)):
            return ()
        try:
            with Hdf5File(path) as file:
                return self.describe(file)
        except InputError:
            if claimed:
                raise
            return ()

    def geolocations(self, instrument: Instrument) -> Collection[str]:
        """The products that can give the pixels' positions, best first."""
        return self.always_reads(instrument)

    def read(self, granule: Granule, fields: Collection[str]) -> Swath:
        with self.open_granule(granule) as source:
            return self.swath(source, fields)

    def swath(self, source: OpenGranule, fields: Collection[str]) -> Swath:
        granule, (lon, lat), time = source.granule, source.pixels, source.scan_times()
        values = {name: source.field(self._supplier(granule, name), name) for name in fields}
        return Swath(
            instrument=granule.instrument,
            lon=lon,
            lat=lat,
            time=(time if source.chosen is None else time[source.chosen]).repeat(ROWS_PER_SCAN),
            rows_per_scan=ROWS_PER_SCAN,
            fields=values,
            deleted=_deleted(lon.shape, values),
            simulated=_simulated(source),
        )

    def band_roles(self, instrument: Instrument) -> Mapping[str, str]:
        windows = ("radiance_m14", "radiance_m15", "radiance_m16")
        return dict(zip(BAND_ROLES, windows, strict=False))

    def outline(self, granule: Granule) -> Swath:
        with self.open_granule(granule) as source:
            # Missing scans could hide where the data end, so look at every scan if there are any.
            for step in (_OUTLINE_SCAN_STEP, 1):
                scans = np.union1d(np.arange(0, source.scans, step), source.scans - 1)
                rows = np.add.outer(scans * ROWS_PER_SCAN, [0, ROWS_PER_SCAN - 1]).ravel()
                lon, lat = source.positions(rows)
                columns = np.unique(np.linspace(0, lon.shape[1] - 1, _OUTLINE_COLUMNS).astype(int))
                lon, lat = mask_positions(lon[:, columns], lat[:, columns])
                if not np.isnan(lat).any():
                    break
            return Swath(
                instrument=granule.instrument,
                lon=lon,
                lat=lat,
                time=source.scan_times()[scans].repeat(2),
                rows_per_scan=2,
                scan_numbers=scans.repeat(2),
                simulated=_simulated(source),
            )

    def open_granule(self, granule: Granule) -> OpenGranule:
        for product in self.geolocations(granule.instrument):
            if product in granule.files:
                return self.open(granule, product)
        choices = self.always_reads(granule.instrument)
        cause = f"has no geolocation: its granule lacks {' or '.join(choices)}"
        raise InputError(next(iter(granule.files.values())), cause, "Add that product.")

    def _supplier(self, granule: Granule, field: str) -> str:
        for product, fields in self.products(granule.instrument).items():
            if product in granule.files and field in fields:
                return product
        raise LwcubeError(f"None of {', '.join(granule.files)} supplies {field}.")


def rows_of(scans: np.ndarray, rows_per_scan: int = ROWS_PER_SCAN) -> np.ndarray:
    return np.add.outer(scans * rows_per_scan, np.arange(rows_per_scan)).ravel()


def plausible_times(time: np.ndarray, start: datetime) -> np.ndarray:
    """Scan times, with NaT for those that cannot belong to a granule that begins at `start`."""
    minutes = (time - np.datetime64(start)) / np.timedelta64(1, "m")
    return np.where((minutes > -1) & (minutes < 30), time, np.datetime64("NaT", "us"))


def _deleted(shape: tuple[int, ...], fields: Mapping[str, np.ndarray]) -> np.ndarray | None:
    """The bow-tie pixels that hold no data: some processors put values back into them."""
    seen = [values for name, values in fields.items() if name in _SEEN]
    pattern = bow_tie(shape[0] // ROWS_PER_SCAN)
    # A retrieval's fill there looks like any other of its gaps, and would stripe the map.
    retrieved = any(name.startswith(_RETRIEVED) for name in fields)
    if shape[1] == COLUMNS and (retrieved or not seen):
        return pattern
    if not seen:
        return None
    # A narrower cut could be from anywhere in the scan, so take the rows deleted at its edge.
    possible = pattern if shape[1] == COLUMNS else pattern[:, :1]
    return possible & np.isnan(sum(seen[1:], seen[0]))


def _simulated(source: OpenGranule) -> bool:
    return any(file.attribute("lwcube_simulated") is not None for file in source.opened.values())
