"""Which of NOAA's products and granules a file holds, by its name or its metadata."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from lwcube.formats.hdf5 import Hdf5File
from lwcube.formats.nasa_names import file_name
from lwcube.plugin import Instrument, SwathFile
from lwcube_viirs import _granule_clock as clock
from lwcube_viirs._instrument import GRANULE_SCANS, NOAA20, NOAA21, ROWS_PER_SCAN, SNPP

ENTERPRISE_MASK = "JRR-CloudMask"
# The groups in which each product may be. IICMO kept its name for a while after its group changed.
COLLECTIONS = {
    "GMTCO": ("VIIRS-MOD-GEO-TC",),
    "GMODO": ("VIIRS-MOD-GEO",),
    "SVM14": ("VIIRS-M14-SDR",),
    "SVM15": ("VIIRS-M15-SDR",),
    "SVM16": ("VIIRS-M16-SDR",),
    "IICMO": ("VIIRS-CM-IP", "VIIRS-CM-EDR"),
}
PLATFORMS = {
    "NPP": SNPP,
    **dict.fromkeys(("J01", "N20", "JPSS-1"), NOAA20),
    **dict.fromkeys(("J02", "N21", "JPSS-2"), NOAA21),
}
FAMILIAR = re.compile(r"(?:\w{5}-)*(?:GMTCO|GMODO|SVM1[456]|[IV]ICMO)[-_]|JRR-CLOUDMASK_")

_SDR_NAME = re.compile(
    r"([\w-]+?)_(\w{3})_D(\d{8})_T(\d{7})_E(\d{7})_B\d+_C(\d+)_\w+\.H5", re.ASCII
)
_MASK_NAME = re.compile(
    r"JRR-CLOUDMASK_(\w+)_(\w{3})_S(\d{8})(\d{7})_E\d{8}(\d{7})_C(\d+)\.NC", re.ASCII
)
_MOST_GRANULES = 85  # Two hours.


class Member(NamedTuple):
    """One granule of an aggregate. A granule that was never received has no number or time."""

    number: int | None
    begin: datetime | None
    scans: int


class _Name(NamedTuple):
    products: Sequence[str]
    instrument: Instrument
    version: str
    begin: datetime
    end: datetime


def from_name(path: str) -> Sequence[SwathFile]:
    """Nothing for a file that was cut elsewhere than between granules: only its contents tell."""
    name = _parse(file_name(path))
    if name is None or not clock.is_whole(name.begin, name.end):
        return ()
    numbers = clock.granules_between(name.begin, name.end)
    return _files(path, name.products, name.instrument, numbers, name.version)


def from_metadata(file: Hdf5File) -> Sequence[SwathFile]:
    name = _name_of(file)
    if name and ENTERPRISE_MASK in name.products:
        return _files(file.path, name.products, name.instrument, _masked(file, name), name.version)
    instrument = name.instrument if name else stated_instrument(file)
    if instrument is None:
        return ()
    created = "".join(str(file.attribute(f"N_HDF_Creation_{part}")) for part in ("Date", "Time"))
    version = name.version if name else re.sub(r"\D", "", created)
    found: list[SwathFile] = []
    for product in COLLECTIONS:
        if collection := collection_of(file, product):
            numbers = sorted({m.number for m in members(file, collection) if m.number is not None})
            found += _files(file.path, [product], instrument, numbers, version)
    return found


def stated_instrument(file: Hdf5File) -> Instrument | None:
    return PLATFORMS.get(str(file.attribute("Platform_Short_Name")).upper())


def collection_of(file: Hdf5File, product: str) -> str | None:
    return next((name for name in COLLECTIONS[product] if f"All_Data/{name}_All" in file), None)


def main_array(collection: str) -> str:
    if "-CM-" in collection:
        return "QF1_" + collection.replace("-", "")
    return "Latitude" if "-GEO" in collection else "Radiance"


def members(file: Hdf5File, collection: str) -> list[Member]:
    """The granules of a collection, in the order in which they are stored.

    One that does not record its own time or scans has an even share of the file's.
    """
    stem = f"Data_Products/{collection}/{collection}"
    count = next(n for n in itertools.count() if f"{stem}_Gran_{n}" not in file)
    stated = file.attribute("AggregateNumberGranules", f"{stem}_Aggr")
    count = count or (stated if isinstance(stated, int) and 0 < stated <= _MOST_GRANULES else 1)
    name = _name_of(file)
    whole = (name.begin, name.end) if name else _span(file, f"{stem}_Aggr", "Aggregate{}{}")
    found = []
    for index in range(count):
        record = f"{stem}_Gran_{index}"
        scans = file.attribute("N_Number_Of_Scans", record)
        if not isinstance(scans, int):
            array = f"All_Data/{collection}_All/{main_array(collection)}"
            scans = _rows(file, array) // (ROWS_PER_SCAN * count)
        span = _span(file, record, "{}_{}") or (whole and _share(*whole, index, count))
        if span and scans > 0:
            found.append(Member(clock.granules_between(*span)[0], span[0], scans))
        else:
            found.append(Member(None, None, max(scans, 0)))
    return found


def _parse(name: str) -> _Name | None:
    if name[-3:].lower() not in (".h5", ".nc"):
        return None
    if found := _SDR_NAME.fullmatch(name.upper()):
        bundle, platform, day, begins, ends, version = found.groups()
        products = [p for p in bundle.replace("VICMO", "IICMO").split("-") if p in COLLECTIONS]
    elif found := _MASK_NAME.fullmatch(name.upper()):
        release, platform, day, begins, ends, created = found.groups()
        products, version = [ENTERPRISE_MASK], f"{release.lower()} {created}"
    else:
        return None
    begin, end = (_moment(day, f"{time[:6]}.{time[6]}") for time in (begins, ends))
    if platform not in PLATFORMS or begin is None or end is None:
        return None
    length = (end - begin) % timedelta(days=1)
    if length > _MOST_GRANULES * clock.LENGTH:
        return None
    return _Name(products, PLATFORMS[platform], version, begin, begin + length)


def _name_of(file: Hdf5File) -> _Name | None:
    return _parse(file_name(file.path)) or _parse(str(file.attribute("Metadata_Link")))


def _masked(file: Hdf5File, name: _Name) -> range:
    """The granules of an Enterprise mask, which has no table of them."""
    slots = math.ceil(_rows(file, "CloudMask") / (GRANULE_SCANS * ROWS_PER_SCAN))
    count = max(slots, round((name.end - name.begin) / clock.LENGTH), 1)
    first = clock.granules_between(name.begin, name.end)[0]
    first = min(first, clock.granule_at(name.end) + 1 - count)
    return range(first, first + count)


def _rows(file: Hdf5File, array: str) -> int:
    return (*file.shape(array), 0)[0]


def _span(file: Hdf5File, record: str, pattern: str) -> tuple[datetime, datetime] | None:
    begin, end = (
        _moment(*(str(file.attribute(pattern.format(side, p), record)) for p in ("Date", "Time")))
        for side in ("Beginning", "Ending")
    )
    return (begin, end) if begin and end else None


def _share(begin: datetime, end: datetime, index: int, count: int) -> tuple[datetime, datetime]:
    length = end - begin
    step = clock.LENGTH if round(length / clock.LENGTH) == count else length / count
    return begin + index * step, begin + (index + 1) * step


def _moment(day: str, time: str) -> datetime | None:
    try:
        moment = datetime.fromisoformat(f"{day}T{time.removesuffix('Z')}").replace(tzinfo=None)
    except ValueError:
        return None
    return moment if 2000 <= moment.year < 2090 else None


def _files(
    path: str, products: Iterable[str], instrument: Instrument, numbers: Iterable[int], version: str
) -> list[SwathFile]:
    return [
        SwathFile(path, product, instrument, clock.start_of(number), version)
        for number in numbers
        for product in products
    ]
