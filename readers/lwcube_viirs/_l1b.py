"""NASA's Level 1B: six-minute netCDF-4 granules of radiance, geolocation and cloud mask."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime, timedelta
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lwcube.formats.hdf5 import Hdf5File
from lwcube.formats.nasa_names import file_name, granule_start, granule_version
from lwcube.formats.scan_times import tai58_to_utc, tai93_to_utc
from lwcube.formats.values import decode, land_from_class, physical_range, unpack
from lwcube.plugin import Granule, InputError, Instrument, SwathFile
from lwcube_viirs._instrument import (
    BANDS,
    LARGEST_COUNT,
    NOAA20,
    NOAA21,
    ROWS_PER_SCAN,
    SNPP,
    nominal_times,
)
from lwcube_viirs._reader import SAME_RUN, OpenGranule, ViirsReader, plausible_times


class Products(NamedTuple):
    radiance: str
    geolocation: str
    cloud_mask: str


PRODUCTS = {
    SNPP: Products("VNP02MOD", "VNP03MOD", "CLDMSK_L2_VIIRS_SNPP"),
    NOAA20: Products("VJ102MOD", "VJ103MOD", "CLDMSK_L2_VIIRS_NOAA20"),
    NOAA21: Products("VJ202MOD", "VJ203MOD", "CLDMSK_L2_VIIRS_NOAA21"),
}
_BY_SHORT_NAME = {name: instrument for instrument, names in PRODUCTS.items() for name in names}
_PRODUCT = f"({'|'.join(_BY_SHORT_NAME)})"
_NAME = re.compile(
    rf"{_PRODUCT}(_NRT)?\.A(\d{{7}})\.(\d{{4}})\.(\d{{3}})(?:\.(\d{{13}}))?(\.NRT)?(?:\.UWSSEC)?\.NC",
    re.ASCII,
)

_GEOLOCATION_ARRAYS = {
    "view_zenith": "sensor_zenith",
    "view_azimuth": "sensor_azimuth",
    "solar_zenith": "solar_zenith",
    "solar_azimuth": "solar_azimuth",
    "elevation": "height",
    "land": "land_water_mask",
}
_ARRAYS = {
    **{field: f"observation_data/{band}" for field, band in BANDS.items()},
    **{field: f"geolocation_data/{array}" for field, array in _GEOLOCATION_ARRAYS.items()},
    "clear_confidence": "geophysical_data/Integer_Cloud_Mask",
}
_POSITIONS = ("geolocation_data/longitude", "geolocation_data/latitude")
_SCAN_TIME = "scan_line_attributes/scan_start_time"


class L1bReader(ViirsReader):
    """Reads VNP02MOD, VNP03MOD and CLDMSK_L2, and their twins from NOAA-20 and NOAA-21."""

    name = "viirs-l1b"
    summary = "VIIRS from NASA: VNP02MOD, VNP03MOD, CLDMSK_L2, and their VJ1 and VJ2 twins"
    familiar = re.compile(_PRODUCT)

    def products(self, instrument: Instrument) -> Mapping[str, Collection[str]]:
        fields = tuple(BANDS), tuple(_GEOLOCATION_ARRAYS), ("clear_confidence",)
        return dict(zip(PRODUCTS[instrument], fields, strict=True))

    def always_reads(self, instrument: Instrument) -> Collection[str]:
        return (PRODUCTS[instrument].geolocation,)

    def identify(self, path: str) -> Sequence[SwathFile]:
        return _from_name(path, file_name(path))

    def describe(self, file: Hdf5File) -> Sequence[SwathFile]:
        for attribute in ("LocalGranuleID", "product_name"):
            if original := _from_name(file.path, str(file.attribute(attribute))):
                return original
        product, start = _stated_product(file), _stated_start(file)
        if product not in _BY_SHORT_NAME or start is None:
            return ()
        version = granule_version("", "", nrt=True)
        return (SwathFile(file.path, product, _BY_SHORT_NAME[product], start, version),)

    def open(self, granule: Granule, geolocation: str) -> OpenGranule:
        return _OpenL1b(granule, geolocation)


class _OpenL1b(OpenGranule):
    @cached_property
    def scans(self) -> int:
        return self.check_plane(self.geolocation, _POSITIONS[0]) // ROWS_PER_SCAN

    def check_identity(self, product: str, file: Hdf5File) -> None:
        stated, start = _stated_product(file), _stated_start(file)
        if stated in _BY_SHORT_NAME and stated != product:
            raise self.misnamed(product, f"its metadata says that it is {stated}")
        if start and abs(start - self.granule.start) > timedelta(minutes=1):
            raise self.misnamed(product, f"its metadata says that it begins at {start}")

    def positions(self, rows: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        lon, lat = (self._read(self.geolocation, name, rows) for name in _POSITIONS)
        return lon, lat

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
        name, limits = _ARRAYS[field], physical_range(field)
        if (missing := self.without(product, name, field)) is not None:
            return missing
        stored, attributes = self._read(product, name), self.file(product).attributes(name)
        if field == "land":
            return decode(stored, land_from_class)
        if field not in ("elevation", "clear_confidence") and stored.dtype.kind != "f":
            if "scale_factor" not in attributes:
                raise InputError(self.granule.files[product], f"{name} has no scale", SAME_RUN)
            if field in BANDS:
                attributes["valid_range"] = (0, LARGEST_COUNT)
        return unpack(stored, attributes, limits)

    def _read(self, product: str, name: str, rows: np.ndarray | None = None) -> np.ndarray:
        self.check_plane(product, name, self.scans * ROWS_PER_SCAN)
        return self.file(product).read(name, slice(None) if rows is None else rows)


def _from_name(path: str, name: str) -> Sequence[SwathFile]:
    if name[-3:].lower() != ".nc" or not (found := _NAME.fullmatch(name.upper())):
        return ()
    product, nrt, day, clock, collection, stamp, nrt_at_end = found.groups("")
    start = granule_start(day, clock)
    version = granule_version(collection, stamp, nrt=bool(nrt or nrt_at_end))
    return (SwathFile(path, product, _BY_SHORT_NAME[product], start, version),) if start else ()


def _stated_product(file: Hdf5File) -> str:
    return str(file.attribute("ShortName")).removesuffix("_NRT")


def _stated_start(file: Hdf5File) -> datetime | None:
    try:
        start = datetime.fromisoformat(str(file.attribute("time_coverage_start")))
    except ValueError:
        return None
    return start.replace(second=0, microsecond=0, tzinfo=None)
