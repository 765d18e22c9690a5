"""One open product of a granule."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import partial

import numpy as np

from lwcube.formats.hdf4 import Hdf4File, is_hdf4
from lwcube.formats.hdf5 import is_hdf5
from lwcube.formats.scan_times import tai93_to_utc
from lwcube.formats.values import decode_field, mask_positions
from lwcube.plugin import InputError
from lwcube_modis import _names
from lwcube_modis._collection7 import Collection7File
from lwcube_modis._products import POSITION_KM, PRODUCTS
from lwcube_modis._sources import Source
from lwcube_modis._tie_points import ROWS_PER_SCAN

_RENAME = "Give it back its original name, or a name that is not a MODIS one."
# Receiving stations name a pass to the minute, and its products start a few scans apart.
_START_TOLERANCE = timedelta(minutes=2)
_LONGEST_PASS = timedelta(minutes=30)

Scans = np.ndarray | None
"""Ascending scan numbers, or None for all."""


def open_file(path: str) -> Hdf4File | Collection7File:
    """By its contents; one that is neither format is held to what its name claims."""
    named_netcdf = path.lower().endswith(_names.NETCDF_SUFFIXES)
    if is_hdf5(path) or (named_netcdf and not is_hdf4(path)):
        return Collection7File(path)
    return Hdf4File(path)


class ProductFile:
    """A file that is what its name says, or else an `InputError`."""

    def __init__(self, hdf: Hdf4File | Collection7File, product: str, start: datetime) -> None:
        self.hdf = hdf
        self.path = hdf.path
        self.product = product
        self.start = start
        self.position_km = POSITION_KM[product[3:]]
        self._sources = PRODUCTS[product[3:]]
        self._first_columns: dict[int, np.ndarray] = {}
        self._check_identity()

    @property
    def simulated(self) -> bool:
        return self.hdf.attribute("lwcube_simulated") is not None

    @property
    def has_positions(self) -> bool:
        return "Longitude" in self.hdf and "Latitude" in self.hdf

    def may_lack(self, field: str) -> bool:
        source = self._sources[field]
        return source.optional or bool(
            source.optional_beside and source.optional_beside in self.hdf
        )

    def array_of(self, field: str) -> str | None:
        """The array that holds a field in this very file, which may be a subset."""
        source = self._sources[field]
        for array in (source.array, source.instead):
            if array and array in self.hdf:
                with self._interpreting(array):
                    if source.holds(self.hdf.attributes(array)):
                        return array
        return None

    def fields(self, arrays: Mapping[str, str], scans: Scans = None) -> dict[str, np.ndarray]:
        """Each field from its array, reading an array once however many fields it holds."""
        by_array = defaultdict(list)
        for field, array in arrays.items():
            by_array[array].append(field)
        values = {}
        for array, fields in by_array.items():
            with self._interpreting(array):
                sources = {name: self._sources[name] for name in fields}
                values.update(self._decode(array, sources, scans))
        return {field: self._completed(field, known, scans) for field, known in values.items()}

    def positions(self, scans: Scans = None) -> tuple[np.ndarray, np.ndarray]:
        """Longitude and latitude at `position_km`, NaN in both where either is fill."""
        rows = _rows(scans, self.position_km)
        lon, lat = (self.hdf.read(name, rows=rows) for name in ("Longitude", "Latitude"))
        if lon.ndim != 2 or lon.shape != lat.shape or {lon.dtype.kind, lat.dtype.kind} != {"f"}:
            raise self._foreign("Longitude and Latitude are not a pair of floating-point planes")
        return mask_positions(lon, lat)

    def first_columns(self, km: int) -> np.ndarray | None:
        """In an A-Train strip, where each row of `km` cells begins in the whole swath."""
        name = f"Subset Starting Frame Indices {km}km"
        if name not in self.hdf:
            return None
        if km not in self._first_columns:
            self._first_columns[km] = self.hdf.read(name).ravel().astype(np.intp)
        return self._first_columns[km]

    def scan_times(self) -> np.ndarray | None:
        """UTC of each scan, NaT where it is missing; None if the file records none."""
        seconds = self._scan_seconds()
        if seconds is None:
            return None
        time = tai93_to_utc(seconds)
        known = time[~np.isnat(time)]
        if not known.size:
            return None
        earliest, latest = self.start - _START_TOLERANCE, self.start + _LONGEST_PASS
        plausible = (time >= np.datetime64(earliest)) & (time <= np.datetime64(latest))
        if not plausible.any():
            raise self._misnamed(f"its scans begin at {known[0].item():%Y-%m-%d %H:%M}")
        return np.where(plausible, time, np.datetime64("NaT", "us"))

    def _completed(self, field: str, values: np.ndarray, scans: Scans) -> np.ndarray:
        source = self._sources[field]
        if source.gaps_from and source.gaps_from in self.hdf:
            with self._interpreting(source.gaps_from):
                others = self._decode(source.gaps_from, {field: source}, scans)[field]
                np.copyto(values, others, where=np.isnan(values))
        return values

    def _scan_seconds(self) -> np.ndarray | None:
        if "EV start time" in self.hdf:
            return self.hdf.read("EV start time").ravel()
        if "Scan_Start_Time" in self.hdf:
            cells = self.hdf.read("Scan_Start_Time")
            by_row = np.fmax.reduce(cells.reshape(len(cells), -1), axis=1)
            return by_row[:: ROWS_PER_SCAN // self.position_km]
        if isinstance(self.hdf, Collection7File):
            return None
        return self.hdf.column("Level 1B Swath Metadata", "EV Sector Start Time")

    def _decode(
        self, array: str, sources: Mapping[str, Source], scans: Scans
    ) -> dict[str, np.ndarray]:
        attributes, shape = self.hdf.attributes(array), self.hdf.shape(array)
        if not all(source.fits(shape, attributes) for source in sources.values()):
            raise self._foreign(f"{array} has the shape {' x '.join(map(str, shape))}")
        plane_of = {field: source.plane(attributes) for field, source in sources.items()}
        planes = sorted({plane for plane in plane_of.values() if plane is not None})
        stored = self.hdf.read(array, planes or None, _rows(scans, next(iter(sources.values())).km))
        values = {}
        for field, plane in plane_of.items():
            numbers = stored if plane is None else stored[planes.index(plane)]
            decoder = partial(sources[field].values, numbers, attributes)
            values[field] = decode_field(self.path, field, decoder)
        return values

    def _check_identity(self) -> None:
        if isinstance(self.hdf, Hdf4File):
            _, product, start, _ = _names.Identity.in_metadata(self.hdf.metadata())
        elif self.product[3:] in _names.LEVEL_1 and self.hdf.has_swath:
            _, product, start, _ = _names.Identity.stated(self.hdf.attribute)
        else:
            # A converter may have rewritten MODIS's offsets to the CF rule, or not: nothing tells.
            cause = (
                f"is {self.product} as netCDF, such as OPeNDAP makes, and how its values are "
                "scaled is not known"
            )
            remedy = "Download the original: the .hdf file, or Collection 7's Level 1 .nc file."
            raise InputError(self.path, cause, remedy)
        if product and _names.standard_product(product) != self.product:
            raise self._misnamed(f"its metadata says that it is {product}")
        if start and abs(start - self.start) > _START_TOLERANCE:
            raise self._misnamed(f"its metadata says that it begins at {start:%Y-%m-%d %H:%M}")

    def _misnamed(self, evidence: str) -> InputError:
        cause = f"is named as {self.product} of {self.start:%Y-%m-%d %H:%M}, but {evidence}"
        return InputError(self.path, cause, _RENAME)

    def _foreign(self, evidence: str) -> InputError:
        cause = f"is not laid out as {self.product} is: {evidence}"
        return InputError(self.path, cause, "Supply the product as the archive distributes it.")

    @contextmanager
    def _interpreting(self, array: str) -> Iterator[None]:
        try:
            yield
        except KeyError as error:
            raise self._foreign(f"{array} lacks the attribute {error}") from error
        except (TypeError, ValueError) as error:
            raise self._foreign(f"{array} has an unexpected type or attribute ({error})") from error


def _rows(scans: Scans, km: int) -> np.ndarray | None:
    height = ROWS_PER_SCAN // km
    return None if scans is None else np.add.outer(scans * height, np.arange(height)).ravel()
