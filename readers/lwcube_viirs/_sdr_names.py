"""Which of NOAA's products and granules a file holds, by its name or its metadata."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from lwcube.formats.hdf5 import Hdf5File
from lwcube.plugin import Instrument, SwathFile
from lwcube_viirs import _granule_clock as clock
from lwcube_viirs._instrument import NOAA20, NOAA21, SNPP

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
_LONGEST_FILE = timedelta(hours=2)
_FULL_SCANS = 48


class Member(NamedTuple):
    """One granule of an aggregate. A granule that was never received has no number or time."""

    number: int | None
    begin: datetime | None
    scans: int


def from_name(path: str, name: str) -> Sequence[SwathFile]:
    if name[-3:].lower() not in (".h5", ".nc"):
        return ()
    if found := _SDR_NAME.fullmatch(name.upper()):
        bundle, platform, day, begins, ends, version = found.groups()
        products = [p for p in bundle.replace("VICMO", "IICMO").split("-") if p in COLLECTIONS]
    elif found := _MASK_NAME.fullmatch(name.upper()):
        release, platform, day, begins, ends, created = found.groups()
        products, version = [ENTERPRISE_MASK], f"{release.lower()} {created}"
    else:
        return ()
    begin, end = (_moment(day, f"{time[:6]}.{time[6]}") for time in (begins, ends))
    if platform not in PLATFORMS or begin is None or end is None:
        return ()
    length = (end - begin) % timedelta(days=1)
    numbers = clock.granules_between(begin, begin + length) if length < _LONGEST_FILE else ()
    return _files(path, products, PLATFORMS[platform], numbers, version)


def from_metadata(file: Hdf5File) -> Sequence[SwathFile]:
    if original := from_name(file.path, str(file.attribute("Metadata_Link"))):
        return original
    instrument = stated_instrument(file)
    if instrument is None:
        return ()
    created = "".join(str(file.attribute(f"N_HDF_Creation_{part}")) for part in ("Date", "Time"))
    found: list[SwathFile] = []
    for product in COLLECTIONS:
        if collection := collection_of(file, product):
            numbers = [m.number for m in members(file, collection) if m.number is not None]
            found += _files(file.path, [product], instrument, numbers, re.sub(r"\D", "", created))
    return found


def stated_instrument(file: Hdf5File) -> Instrument | None:
    return PLATFORMS.get(str(file.attribute("Platform_Short_Name")).upper())


def collection_of(file: Hdf5File, product: str) -> str | None:
    return next((name for name in COLLECTIONS[product] if f"All_Data/{name}_All" in file), None)


def members(file: Hdf5File, collection: str) -> list[Member]:
    """The granules of a collection, in the order in which they are stored."""
    found: list[Member] = []
    while (record := f"Data_Products/{collection}/{collection}_Gran_{len(found)}") in file:
        begin, end = (
            _moment(*(str(file.attribute(f"{side}_{part}", record)) for part in ("Date", "Time")))
            for side in ("Beginning", "Ending")
        )
        scans = file.attribute("N_Number_Of_Scans", record)
        scans = max(scans, 0) if isinstance(scans, int) else _FULL_SCANS
        number = clock.granules_between(begin, end)[0] if begin and end and scans else None
        found.append(Member(number, begin, scans))
    return found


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
