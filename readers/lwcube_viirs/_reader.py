"""What the two VIIRS readers share: from the open files of a granule to a swath."""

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
from lwcube.plugin import Granule, InputError, LwcubeError, Swath, SwathFile, SwathReader, notice
from lwcube_viirs._instrument import BANDS, COLUMNS, INSTRUMENTS, ROWS_PER_SCAN, bow_tie

SAME_RUN = "Supply whole products of one processing run."
_OUTLINE_SCAN_STEP = 6  # 71 km
_OUTLINE_COLUMNS = 101


class OpenGranule(ExitStack, ABC):
    """A granule whose files are opened as they are needed, and closed with the ``with`` block."""

    def __init__(self, granule: Granule, geolocation: str) -> None:
        super().__init__()
        self.granule = granule
        self.geolocation = geolocation
        self.opened: dict[str, Hdf5File] = {}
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

    def check_plane(self, product: str, name: str, rows: int | None = None) -> int:
        """The rows of an array: whole scans, `rows` if given, and as wide as the geolocation."""
        shape = self.file(product).shape(name)
        size = " x ".join(map(str, shape))
        if len(shape) != 2 or 0 in shape or shape[0] % ROWS_PER_SCAN:
            cause = f"{name} is {size}, which is not whole scans of {ROWS_PER_SCAN} rows"
            raise InputError(self.granule.files[product], cause, SAME_RUN)
        self._columns = self._columns or shape[1]
        if shape[1] != self._columns:
            cause = f"{name} is {size}, but the geolocation has {self._columns} columns"
            raise InputError(self.granule.files[product], cause, SAME_RUN)
        if rows is not None and shape[0] != rows:
            raise self.mismatch(product, shape[0] // ROWS_PER_SCAN)
        return shape[0]

    def without(self, product: str, name: str, field: str) -> np.ndarray | None:
        """A field of NaN, if it is one that a subset may lack and this file does."""
        if field not in ("elevation", "land") or name in self.file(product):
            return None
        notice(f"Some {product} files have no {name}, so their {field} is missing.")
        return np.full_like(self.pixels[0], np.nan)

    def mismatch(self, product: str, scans: int) -> InputError:
        positions = self.granule.files[self.geolocation]
        cause = f"has {scans} scans, which does not match the {self.scans} in {positions}"
        return InputError(self.granule.files[product], cause, SAME_RUN)

    @cached_property
    def pixels(self) -> tuple[np.ndarray, np.ndarray]:
        """Longitude and latitude of every pixel, NaN where unknown."""
        return mask_positions(*self.positions(None))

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

    def read(self, granule: Granule, fields: Collection[str]) -> Swath:
        with self._open(granule) as source:
            lon, lat = source.pixels
            values = {name: source.field(self._supplier(granule, name), name) for name in fields}
            return Swath(
                instrument=granule.instrument,
                lon=lon,
                lat=lat,
                time=source.scan_times().repeat(ROWS_PER_SCAN),
                rows_per_scan=ROWS_PER_SCAN,
                fields=values,
                deleted=_deleted(lon.shape, values),
                simulated=_simulated(source),
            )

    def outline(self, granule: Granule) -> Swath:
        with self._open(granule) as source:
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
                simulated=_simulated(source),
            )

    def _open(self, granule: Granule) -> OpenGranule:
        choices = self.always_reads(granule.instrument)
        for product in choices:
            if product in granule.files:
                return self.open(granule, product)
        cause = f"has no geolocation: its granule lacks {' or '.join(choices)}"
        raise InputError(next(iter(granule.files.values())), cause, "Add that product.")

    def _supplier(self, granule: Granule, field: str) -> str:
        for product, fields in self.products(granule.instrument).items():
            if product in granule.files and field in fields:
                return product
        raise LwcubeError(f"None of {', '.join(granule.files)} supplies {field}.")


def plausible_times(time: np.ndarray, start: datetime) -> np.ndarray:
    """Scan times, with NaT for those that cannot belong to a granule that begins at `start`."""
    minutes = (time - np.datetime64(start)) / np.timedelta64(1, "m")
    return np.where((minutes > -1) & (minutes < 30), time, np.datetime64("NaT", "us"))


def _deleted(shape: tuple[int, ...], fields: Mapping[str, np.ndarray]) -> np.ndarray | None:
    """The bow-tie pixels that hold no data: some processors put values back into them."""
    seen = [values for name, values in fields.items() if name in (*BANDS, "clear_confidence")]
    pattern = bow_tie(shape[0] // ROWS_PER_SCAN)
    if not seen:
        return pattern if shape[1] == COLUMNS else None
    # A narrower cut could be from anywhere in the scan, so take the rows deleted at its edge.
    possible = pattern if shape[1] == COLUMNS else pattern[:, :1]
    return possible & np.isnan(sum(seen[1:], seen[0]))


def _simulated(source: OpenGranule) -> bool:
    return any(file.attribute("lwcube_simulated") is not None for file in source.opened.values())
