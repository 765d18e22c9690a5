"""NASA's six-minute netCDF-4 granules: Level 1B, and the Level 2 products on its pixels."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from datetime import timedelta
from functools import cached_property, partial

import numpy as np

from lwcube.formats.hdf5 import Hdf5File
from lwcube.formats.nasa_names import citation, file_name
from lwcube.formats.scan_times import tai58_to_utc, tai93_to_utc
from lwcube.formats.values import ENOUGH_VALUES, decode_field, physical_range
from lwcube.plugin import Granule, InputError, Instrument, Swath, SwathFile, notice
from lwcube_viirs import _l1b_names
from lwcube_viirs._instrument import ROWS_PER_SCAN, nominal_times
from lwcube_viirs._layers import Layer
from lwcube_viirs._products import (
    GEOLOCATION,
    KINDS,
    LAND_TEMPERATURE,
    RADIANCE,
    VERSIONS,
    products_of,
)
from lwcube_viirs._reader import OpenGranule, ViirsReader, plausible_times, rows_of
from lwcube_viirs._scan_matching import same_scans, scan_centres

_SCAN_TIME = "scan_line_attributes/scan_start_time"
_MOST_BYTES = 10
_AS_ARCHIVED = "Supply the product as the archive distributes it."


class L1bReader(ViirsReader):
    """Reads VNP02MOD, VNP03MOD, CLDMSK_L2, CLDPROP_L2, VNP21 and AERDB_L2, and their twins.

    - Every scale, offset and fill comes from the file, by CF's rule. An array that is absent, has
      no scale, or lies mostly outside its field's range is named, and its granule is not built.
    - The cloud mask is CLDMSK_L2's (versions 1 and 2), or else CLDPROP_L2's.
    - `lst_quality` is the first two bits of VNP21's QC. A pixel near cloud, under cirrus or in the
      worst class of accuracy is at best 1. The emissivities are those of M15 and M16.
    - The aerosol is AERDB_L2's best estimate, in cells of 8 × 8 pixels.
    - A Level 2 product with fewer scans than the geolocation is placed by its own positions, with a
      notice. A file may be narrower than the swath, and may lack `elevation` or `land`.
    - A subset from LAADS (`.psgscs_N.nc`) ranks below its whole granule.
    """

    name = "viirs-l1b"
    summary = "VIIRS from NASA: VNP02MOD, VNP03MOD, VNP21, CLDMSK, CLDPROP, AERDB and their twins"
    familiar = _l1b_names.FAMILIAR
    archive_versions = VERSIONS

    def products(self, instrument: Instrument) -> Mapping[str, Collection[str]]:
        return {product: tuple(KINDS[product].layers) for product in products_of(instrument)}

    def always_reads(self, instrument: Instrument) -> Collection[str]:
        return products_of(instrument, GEOLOCATION)

    def geolocations(self, instrument: Instrument) -> Collection[str]:
        return products_of(instrument, GEOLOCATION, LAND_TEMPERATURE)

    def identify(self, path: str) -> Sequence[SwathFile]:
        return _l1b_names.from_name(path, file_name(path))

    def describe(self, file: Hdf5File) -> Sequence[SwathFile]:
        return _l1b_names.from_metadata(file)

    def open(self, granule: Granule, geolocation: str) -> OpenGranule:
        return _OpenL1b(granule, geolocation)

    def read_scans(self, granule: Granule, fields: Collection[str], scans: np.ndarray) -> Swath:
        with self.open_granule(granule) as source:
            source.chosen = scans
            return self.swath(source, fields)

    def citation(self, product: str, version: str) -> str:
        return citation("VIIRS", product, version)


class _OpenL1b(OpenGranule):
    def __init__(self, granule: Granule, geolocation: str) -> None:
        super().__init__(granule, geolocation)
        self._matches: dict[str, np.ndarray] = {}

    @cached_property
    def scans(self) -> int:
        longitude = KINDS[self.geolocation].positions[0]
        return self.check_plane(self.geolocation, longitude) // ROWS_PER_SCAN

    def check_identity(self, product: str, file: Hdf5File) -> None:
        stated, start = _l1b_names.stated_product(file), _l1b_names.stated_start(file)
        if stated in KINDS and stated != product:
            raise self.misnamed(product, f"its metadata says that it is {stated}")
        if start and abs(start - self.granule.start) > timedelta(minutes=1):
            raise self.misnamed(product, f"its metadata says that it begins at {start}")

    def positions(self, rows: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        return self._positions(self.geolocation, self.scans, rows)

    def scan_times(self) -> np.ndarray:
        file, start = self.file(self.geolocation), self.granule.start
        if _SCAN_TIME in file and file.shape(_SCAN_TIME) == (self.scans,):
            # The epoch has changed between versions. The two are 35 years apart, so try both.
            for to_utc in (tai93_to_utc, tai58_to_utc):
                time = plausible_times(to_utc(file.read(_SCAN_TIME)), start)
                if not np.isnat(time).all():
                    return time
        return nominal_times(np.datetime64(start, "us"), self.scans)

    def field(self, product: str, field: str) -> np.ndarray:
        file, layer = self.file(product), KINDS[product].layers[field]
        if layer.array not in file:
            if layer.instead and layer.instead.array in file:
                layer = layer.instead
            elif layer.optional:
                return self.missing(product, layer.array, field)
            elif layer.by_day_only and file.attribute("DayNightFlag") == "Night":
                return np.full_like(self.pixels[0], np.nan)
        values = self._values(product, layer, field)
        if layer.gaps_from and layer.gaps_from.array in file:
            np.copyto(values, self._values(product, layer.gaps_from, field), where=np.isnan(values))
        return values

    def _values(self, product: str, layer: Layer, field: str) -> np.ndarray:
        """A layer on the chosen scans of the geolocation, NaN on those that its product lacks."""
        file, cell = self.file(product), KINDS[product].cell
        byte_axis, shape = self._plane(product, layer)
        scans = self.check_plane(product, layer.array, cell=cell, shape=shape) * cell
        source = self._match(product, scans // ROWS_PER_SCAN)
        source = source if self.chosen is None else source[self.chosen]
        held, order = np.unique(source.clip(0), return_inverse=True)
        rows = rows_of(held, ROWS_PER_SCAN // cell)
        if byte_axis is None:
            stored = file.read(layer.array, slice(None) if len(rows) == shape[0] else rows)
        else:
            index: list[object] = [slice(rows[0], rows[-1] + 1), slice(None)]
            index.insert(byte_axis, layer.byte)
            stored = file.read(layer.array, tuple(index))[rows - rows[0]]
        values = _decode(file, layer, field, stored)
        if np.array_equal(held, source):
            return values
        values = values.reshape(len(held), -1)[order]
        values[source < 0] = np.nan
        return values.reshape(-1, shape[1])

    def _plane(self, product: str, layer: Layer) -> tuple[int | None, tuple[int, ...]]:
        """Which axis of an array counts its bytes, and its shape without that one."""
        shape = self.file(product).shape(layer.array)
        if layer.byte is None or len(shape) != 3:
            return None, shape
        if shape[0] <= _MOST_BYTES:  # A scan has more rows than that.
            return 0, shape[1:]
        return (2, shape[:2]) if shape[2] <= _MOST_BYTES else (None, shape)

    def _match(self, product: str, scans: int) -> np.ndarray:
        """For each scan of the geolocation, the same one among a product's `scans`, or -1."""
        if scans == self.scans:
            return np.arange(scans)
        kind, file = KINDS[product], self.file(product)
        if kind is RADIANCE or kind.positions[0] not in file:
            raise self.mismatch(product, scans)
        self.check_plane(product, kind.positions[0], scans * ROWS_PER_SCAN, cell=kind.cell)
        if product not in self._matches:
            positions = partial(self._positions, product, scans)
            theirs = scan_centres(positions, scans, ROWS_PER_SCAN // kind.cell)
            match = same_scans(scan_centres(self.positions, self.scans, ROWS_PER_SCAN), theirs)
            if match is None:
                raise self.mismatch(product, scans)
            if (match < 0).any():
                notice(f"Some {product} files lack scans, in which their fields are missing.")
            self._matches[product] = match
        return self._matches[product]

    def _positions(
        self, product: str, scans: int, rows: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        def read(name: str) -> np.ndarray:
            self.check_plane(product, name, scans * ROWS_PER_SCAN, cell=KINDS[product].cell)
            return self.file(product).read(name, slice(None) if rows is None else rows)

        longitude, latitude = KINDS[product].positions
        return read(longitude), read(latitude)


def _decode(file: Hdf5File, layer: Layer, field: str, stored: np.ndarray) -> np.ndarray:
    attributes = file.attributes(layer.array)
    for name in layer.packing if stored.dtype.kind != "f" else ():
        if name not in attributes:
            raise InputError(file.path, f"{layer.array} has no {name}", _AS_ARCHIVED)
    values = decode_field(file.path, field, partial(layer.values, stored, attributes))
    if layer.packing:
        # Other units, such as per cent, would leave a few values in range, and those wrong.
        sample = layer.values(stored[::3, ::29], attributes, (-np.inf, np.inf))
        low, high = physical_range(field)
        strays = np.count_nonzero((sample < low) | (sample > high))
        if strays >= ENOUGH_VALUES and strays > np.count_nonzero(~np.isnan(sample)) / 2:
            cause = f"most of {layer.array} lies outside {low:g} to {high:g}"
            raise InputError(file.path, cause, f"Its scale or units are wrong. {_AS_ARCHIVED}")
    return values
