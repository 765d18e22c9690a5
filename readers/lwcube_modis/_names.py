"""What a MODIS file's name, or failing that its metadata, says that it is."""

import re
from datetime import datetime

from lwcube.formats.hdf4 import SUFFIXES, odl_value
from lwcube.formats.nasa_names import granule_start, granule_version
from lwcube.plugin import Instrument, SwathFile
from lwcube_modis._products import PRODUCTS

TERRA = Instrument("modis", "terra")
AQUA = Instrument("modis", "aqua")
PREFIXES = {TERRA: "MOD", AQUA: "MYD"}

_BY_SHORT_NAME = {
    prefix + kind: instrument for instrument, prefix in PREFIXES.items() for kind in PRODUCTS
}
# A strip of MYD07 along CloudSat's track. Its collection, 002, ranks it below the whole granule.
_STRIPS = {"MAC07S0": "MYD07_L2", "MAC07S1": "MYD07_L2"}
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
    r"(?:[._](\d{13}))?([._]NRT)?(\.PSCS_?\d+)?",
    re.ASCII,
)
_STATION = re.compile(rf"{_PRODUCT}(?:_A|\.)(\d{{5}})_?(\d{{4}})\d\d(?:_(\d+))?", re.ASCII)
_BROADCAST = re.compile(rf"([TA])1\.(\d{{5}})\.(\d{{4}})\.({'|'.join(_BROADCAST_KINDS)})", re.ASCII)


def from_name(path: str, name: str) -> SwathFile | None:
    """The file at `path`, if `name` is one that an archive or a receiving station gives."""
    if not name[-5:].lower().endswith(SUFFIXES):
        return None
    stem = name[: name.rfind(".")].upper()
    if found := _ARCHIVE.fullmatch(stem):
        thinned, product, day, clock, collection, stamp, nrt, subset = found.groups("")
        product = _STRIPS.get(product, product)
        version = granule_version(collection, stamp, nrt=bool(nrt), whole=not (thinned or subset))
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


def from_metadata(path: str, metadata: str) -> SwathFile | None:
    """The file at `path`, if its ``CoreMetadata`` is that of a swath product."""
    if original := from_name(path, odl_value(metadata, "LOCALGRANULEID") or ""):
        return original
    product, start = odl_value(metadata, "SHORTNAME"), stated_start(metadata)
    if product not in _BY_SHORT_NAME or start is None:
        return None
    version = granule_version(odl_value(metadata, "VERSIONID") or "", "", nrt=True)
    start = start.replace(second=0, microsecond=0)
    return SwathFile(path, product, _BY_SHORT_NAME[product], start, version)


def standard_product(short_name: str) -> str:
    """The product that a short name stands for: itself, unless it is a strip of another."""
    name = short_name.upper().removesuffix("_NRT")
    return _STRIPS.get(name, name)


def stated_start(metadata: str) -> datetime | None:
    day, clock = (odl_value(metadata, f"RANGEBEGINNING{part}") for part in ("DATE", "TIME"))
    try:
        return datetime.fromisoformat(f"{day}T{clock}").replace(tzinfo=None)
    except ValueError:
        return None
