"""NOAA's Sensor Data Records and cloud masks: single, aggregated or bundled.

Whatever a file aggregates, the unit that is read is one granule of 85 s.
"""

from __future__ import annotations

import operator
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property, partial

import numpy as np

from lwcube.formats.hdf5 import Hdf5File
from lwcube.formats.scan_times import tai58_to_utc
from lwcube.formats.values import decode, decode_field, unpack
from lwcube.plugin import Granule, InputError, Instrument, SwathFile, notice
from lwcube_viirs import _granule_clock, _sdr_names
from lwcube_viirs._instrument import (
    BANDS,
    GRANULE_SCANS,
    LARGEST_COUNT,
    ROWS_PER_SCAN,
    nominal_times,
)
from lwcube_viirs._reader import SAME_RUN, OpenGranule, ViirsReader, plausible_times
from lwcube_viirs._scan_matching import same_scans, scan_centres
from lwcube_viirs._sdr_names import ENTERPRISE_MASK, Member

_ANGLES = {
    "view_zenith": "SatelliteZenithAngle",
    "view_azimuth": "SatelliteAzimuthAngle",
    "solar_zenith": "SolarZenithAngle",
    "solar_azimuth": "SolarAzimuthAngle",
}
_ARRAYS = {**_ANGLES, "elevation": "Height"}
_PRODUCTS = {
    "GMTCO": (*_ANGLES, "elevation"),
    "GMODO": tuple(_ANGLES),
    **{f"SV{band}": (field,) for field, band in BANDS.items()},
    ENTERPRISE_MASK: ("clear_confidence",),
    "IICMO": ("clear_confidence",),
}
_FLOAT_FILL = -999


class SdrReader(ViirsReader):
    """Reads SVM14 to SVM16, GMTCO or GMODO, and JRR-CloudMask, IICMO or VICMO.

    - Files may be single, aggregated or bundled, and each product differently. They are read one
      85.35 s granule at a time, each with its own radiance factors, so an aggregate of four counts
      as four granules in a report.
    - NOAA's cloud codes run from clear to cloudy, and are reversed on reading. An IICMO or VICMO
      pixel whose quality is "poor" is missing.
    - GMODO is not corrected for terrain. A cube that used it says so.
    """

    name = "viirs-sdr"
    summary = "VIIRS from NOAA: SVM14 to 16, GMTCO or GMODO, and JRR-CloudMask, IICMO or VICMO"
    familiar = _sdr_names.FAMILIAR

    def products(self, instrument: Instrument) -> Mapping[str, Collection[str]]:
        return _PRODUCTS

    def always_reads(self, instrument: Instrument) -> Collection[str]:
        return ("GMTCO", "GMODO")

    def identify(self, path: str) -> Sequence[SwathFile]:
        return _sdr_names.from_name(path)

    def describe(self, file: Hdf5File) -> Sequence[SwathFile]:
        return _sdr_names.from_metadata(file)

    def citation(self, product: str, version: str) -> str:
        return f"VIIRS {product}, NOAA Joint Polar Satellite System"

    def open(self, granule: Granule, geolocation: str) -> OpenGranule:
        if geolocation == "GMODO":
            notice(
                "Some VIIRS granules have only GMODO, which is not corrected for terrain: high "
                "ground is displaced by up to 2.7 times its height. Supply GMTCO instead."
            )
        return _OpenSdr(granule, geolocation)


class _Part:
    """One granule's share of the arrays of one collection."""

    def __init__(self, file: Hdf5File, collection: str, members: list[Member], index: int) -> None:
        self.file = file
        self.collection = collection
        self.members = members
        self.index = index
        _, self.begin, self.scans = members[index]

    def path(self, array: str) -> str:
        return f"All_Data/{self.collection}_All/{array}"

    def read(
        self, array: str, rows: np.ndarray | None = None, per_scan: int = ROWS_PER_SCAN
    ) -> np.ndarray:
        name = self.path(array)
        first, count = self._first_row(name, per_scan), self.scans * per_scan
        if first + count > self.file.shape(name)[0]:
            raise InputError(self.file.path, f"{name} lacks scans that it declares", SAME_RUN)
        return self.file.read(name, slice(first, first + count) if rows is None else first + rows)

    def _first_row(self, name: str, per_scan: int) -> int:
        """Aggregates either pad each short granule, or close up and pad only at the end."""
        counts = [member.scans * per_scan for member in self.members]
        slot, uneven = divmod(self.file.shape(name)[0], len(counts))
        closed_up, padded = sum(counts[: self.index]), self.index * slot
        if uneven or closed_up == padded or max(counts) > slot:
            return closed_up
        gaps = (slice(i * slot + n, (i + 1) * slot) for i, n in enumerate(counts) if n < slot)
        return padded if all(_is_fill(self.file.read(name, gap)) for gap in gaps) else closed_up


class _OpenSdr(OpenGranule):
    @cached_property
    def _geolocation(self) -> list[_Part]:
        parts = self._parts(self.geolocation)
        for array in ("Longitude", "Latitude"):
            self.check_plane(self.geolocation, parts[0].path(array))
        return parts

    @property
    def scans(self) -> int:
        return sum(part.scans for part in self._geolocation)

    def check_identity(self, product: str, file: Hdf5File) -> None:
        stated = _sdr_names.stated_instrument(file)
        if stated not in (None, self.granule.instrument):
            raise self.misnamed(product, f"its metadata says that it is from {stated}")

    def positions(self, rows: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        def read(array: str) -> np.ndarray:
            if len(self._geolocation) == 1:
                return self._geolocation[0].read(array, rows)
            whole = np.concatenate([part.read(array) for part in self._geolocation])
            return whole if rows is None else whole[rows]

        return read("Longitude"), read("Latitude")

    def scan_times(self) -> np.ndarray:
        return np.concatenate([self._times(part) for part in self._geolocation])

    def field(self, product: str, field: str) -> np.ndarray:
        if product == ENTERPRISE_MASK:
            return self._enterprise_mask()
        parts, is_mask = self._parts(product), field == "clear_confidence"
        array = _ARRAYS.get(field) or _sdr_names.main_array(parts[0].collection)
        if field == "elevation" and parts[0].path(array) not in parts[0].file:
            return self.missing(product, parts[0].path(array), field)
        self.check_plane(product, parts[0].path(array))
        ours, theirs = ([part.scans for part in side] for side in (self._geolocation, parts))
        # A mask may count its padding as scans.
        padded = is_mask and len(theirs) == len(ours) and all(map(operator.ge, theirs, ours))
        if theirs != ours and not padded:
            raise self.mismatch(product, sum(theirs))
        values = [_values(part, array, field, n) for part, n in zip(parts, ours, strict=True)]
        return values[0] if len(values) == 1 else np.concatenate(values)

    def _times(self, part: _Part) -> np.ndarray:
        if part.path("StartTime") in part.file:
            microseconds = part.read("StartTime", per_scan=1).ravel()
            time = plausible_times(tai58_to_utc(microseconds / 1e6), self.granule.start)
            if not np.isnat(time).all():
                return time
        return nominal_times(np.datetime64(part.begin, "us"), part.scans)

    def _parts(self, product: str) -> list[_Part]:
        """One, unless the file was cut into pieces shorter than NOAA's granules."""
        file, start = self.file(product), self.granule.start
        collection = _sdr_names.collection_of(file, product)
        if collection is None:
            raise self.misnamed(product, "it does not hold that product")
        members, number = _sdr_names.members(file, collection), _granule_clock.number_of(start)
        held = [index for index, member in enumerate(members) if member.number == number]
        if not held:
            cause = f"has no scans of {collection} for {start}, though its name covers that time"
            raise InputError(file.path, cause, "Check its name, or download it again.")
        return [_Part(file, collection, members, index) for index in held]

    def _enterprise_mask(self) -> np.ndarray:
        file = self.file(ENTERPRISE_MASK)
        rows = self.check_plane(ENTERPRISE_MASK, "CloudMask")
        if "Longitude" in file and "Latitude" in file:
            match = self._same_scans(file, rows)
        elif rows // ROWS_PER_SCAN in (self.scans, max(self.scans, GRANULE_SCANS)):
            match = np.arange(self.scans)
        else:
            raise self.mismatch(ENTERPRISE_MASK, rows // ROWS_PER_SCAN)
        codes = file.read("CloudMask").reshape(rows // ROWS_PER_SCAN, -1)[match]
        confidence = decode(codes, lambda code: 3.0 - code, (0, 3))
        confidence[match < 0] = np.nan
        return confidence.reshape(self.pixels[0].shape)

    def _same_scans(self, mask: Hdf5File, rows: int) -> np.ndarray:
        """For each scan the mask's own, or -1: the mask has no times."""
        for name in ("Longitude", "Latitude"):
            self.check_plane(ENTERPRISE_MASK, name, rows)
        lon, lat = self.pixels
        ours = scan_centres(lambda at: (lon[at], lat[at]), self.scans, ROWS_PER_SCAN)
        theirs = scan_centres(
            lambda at: (mask.read("Longitude", at), mask.read("Latitude", at)),
            rows // ROWS_PER_SCAN,
            ROWS_PER_SCAN,
        )
        if (match := same_scans(ours, theirs)) is None:
            cause = f"does not cover the ground of {self.granule.files[self.geolocation]}"
            raise InputError(mask.path, cause, "Check the names of both files.")
        return match


def _values(part: _Part, array: str, field: str, scans: int) -> np.ndarray:
    stored = part.read(array)[: scans * ROWS_PER_SCAN]
    if field == "clear_confidence":
        return decode(stored.astype(np.uint8, copy=False), _heritage_confidence)
    packing = {} if stored.dtype.kind == "f" else _factors(part, array)
    return decode_field(part.file.path, field, partial(unpack, stored, packing))


def _factors(part: _Part, array: str) -> dict[str, object]:
    """The packing of one granule: an aggregate has a scale and an offset for each."""
    factors = part.file.read(part.path(f"{array}Factors")).ravel()
    if len(factors) != 2 * len(part.members):
        cause = f"has {len(factors)} {array}Factors for {len(part.members)} granules"
        raise InputError(part.file.path, cause, SAME_RUN)
    scale, offset = np.where(factors > _FLOAT_FILL, factors, np.nan).reshape(-1, 2)[part.index]
    return {"scale_factor": scale, "add_offset": offset, "valid_range": (0, LARGEST_COUNT)}


def _heritage_confidence(byte: np.ndarray) -> np.ndarray:
    """Bits 2 and 3 run from clear to cloudy. Bits 0 and 1 are 0 where no test was made."""
    return np.where(byte & 3, 3 - (byte >> 2 & 3), np.nan)


def _is_fill(stored: np.ndarray) -> bool:
    if stored.dtype == np.uint8:
        return bool((stored == stored.flat[0]).all())
    if stored.dtype == np.uint16:
        return bool((stored > LARGEST_COUNT).all())
    return bool((stored < -990).all())
