"""What a MODIS file's name, or failing that its metadata, says that it is."""

import re
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from typing import Any, NamedTuple

from lwcube.formats.hdf4 import SUFFIXES, odl_value
from lwcube.formats.nasa_names import (
    SUBSET_ORDER,
    collection_number,
    granule_start,
    granule_version,
)
from lwcube.plugin import Instrument, SwathFile
from lwcube_modis._products import PRODUCTS

TERRA = Instrument("modis", "terra")
AQUA = Instrument("modis", "aqua")
PREFIXES = {TERRA: "MOD", AQUA: "MYD"}

LEVEL_1 = ("021KM", "03")
NETCDF_SUFFIXES = (".nc", ".nc4")

_BY_SHORT_NAME = {
    prefix + kind: instrument for instrument, prefix in PREFIXES.items() for kind in PRODUCTS
}
# Strips along CloudSat's track. Their collection, 002, ranks them below the whole granule.
_STRIPS = {
    f"MAC{kind.removesuffix('KM').removesuffix('_L2')}S{width}": f"MYD{kind}"
    for kind in ("021KM", "07_L2", "35_L2")
    for width in (0, 1)
}
_PRODUCT = f"({'|'.join([*_BY_SHORT_NAME, *_STRIPS])})"
_BROADCAST_KINDS = {
    "1000M": "021KM",
    "GEO": "03",
    "MOD04": "04_L2",
    "MOD05": "05_L2",
    "MOD06CT": "06_L2",
    "MOD07": "07_L2",
    "MOD35": "35_L2",
    "MODLST": "11_L2",
}

_ARCHIVE = re.compile(
    rf"(THIN_)?{_PRODUCT}[._]A(\d{{7}})[._](\d{{4}})(?:[._](\d{{3}}))?"
    rf"(?:[._](\d{{13}}))?([._]NRT)?({SUBSET_ORDER}|\.PSCS\d+)?",
    re.ASCII,
)
_STATION = re.compile(rf"{_PRODUCT}(?:_A|\.)(\d{{5}})_?(\d{{4}})\d\d(?:_(\d+))?", re.ASCII)
_BROADCAST = re.compile(rf"([TA])1\.(\d{{5}})\.(\d{{4}})\.({'|'.join(_BROADCAST_KINDS)})", re.ASCII)


def from_name(path: str, name: str) -> SwathFile | None:
    """The file at `path`, if `name` is one that an archive or a receiving station gives."""
    is_netcdf = name[-4:].lower().endswith(NETCDF_SUFFIXES)
    if not (is_netcdf or name[-5:].lower().endswith(SUFFIXES)):
        return None
    stem = name[: name.rfind(".")].upper()
    if is_netcdf and stem.lower().endswith((*SUFFIXES, *NETCDF_SUFFIXES)):
        # OPeNDAP's copy. It is known so that it can be refused by name, and any other is preferred.
        original = from_name(path, stem)
        return original and replace(original, version="")
    if found := _ARCHIVE.fullmatch(stem):
        thinned, product, day, clock, collection, stamp, nrt, subset = found.groups("")
        product = _STRIPS.get(product, product)
        version = granule_version(collection, stamp, nrt=bool(nrt), whole=not (thinned or subset))
        if is_netcdf and not (product[3:] in LEVEL_1 and collection_number(collection) >= 7):
            version = ""
    elif is_netcdf:
        return None
    elif found := _STATION.fullmatch(stem):
        product, day, clock, stamp = found.groups("")
        version = granule_version("", stamp, nrt=True)
    elif found := _BROADCAST.fullmatch(stem):
        platform, day, clock, kind = found.groups()
        product = ("MOD" if platform == "T" else "MYD") + _BROADCAST_KINDS[kind]
        version = granule_version("", "", nrt=True)
    else:
        return None
    start = granule_start(day, clock)
    if start is None or product not in _BY_SHORT_NAME:
        return None
    return SwathFile(path, product, _BY_SHORT_NAME[product], start, version)


class Identity(NamedTuple):
    """What a file says of itself. Each part may be absent."""

    name: str
    product: str
    start: datetime | None
    collection: str

    @classmethod
    def in_metadata(cls, metadata: str) -> "Identity":
        """From an HDF4 file's ``CoreMetadata``."""
        return cls.stated(lambda key: odl_value(metadata, key.upper()))

    @classmethod
    def stated(cls, value_of: Callable[[str], Any]) -> "Identity":
        def text(key: str) -> str:
            return str(value_of(key) or "").strip()

        try:
            moment = f"{text('RangeBeginningDate')}T{text('RangeBeginningTime')}"
            start = datetime.fromisoformat(moment).replace(tzinfo=None)
        except ValueError:
            start = None
        return cls(text("LocalGranuleID"), text("ShortName"), start, text("VersionID"))


def from_identity(path: str, identity: Identity) -> SwathFile | None:
    """The file at `path`, if it says that it is a swath product."""
    name, product, start, collection = identity
    if original := from_name(path, name):
        return original
    if product not in _BY_SHORT_NAME or start is None:
        return None
    version = granule_version(collection, "", nrt=True)
    start = start.replace(second=0, microsecond=0)
    return SwathFile(path, product, _BY_SHORT_NAME[product], start, version)


def standard_product(short_name: str) -> str:
    """The product that a short name stands for: itself, unless it is a strip of another."""
    name = short_name.upper().removesuffix("_NRT")
    return _STRIPS.get(name, name)
