"""The tiled products, and what a file's name or metadata says that it is."""

import re
from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import NamedTuple

from lwcube.formats.hdf4 import SUFFIXES, odl_value
from lwcube.formats.nasa_names import collection_number, granule_start
from lwcube.grids import TILE_SIZE
from lwcube.plugin import GriddedFile

QUALITY = "BRDF_Albedo_Band_Mandatory_Quality_shortwave"
_ALBEDO = {
    "albedo_black_sky": ("Albedo_BSA_shortwave",),
    "albedo_white_sky": ("Albedo_WSA_shortwave",),
}
_RATED_ALBEDO = {**_ALBEDO, "albedo_quality": (QUALITY,)}
VIIRS_ALBEDO = ("VNP43MA3", "VJ143MA3", "VJ243MA3")
# The names that each field's array goes by.
PRODUCTS: Mapping[str, Mapping[str, tuple[str, ...]]] = {
    "MCD43A3": _RATED_ALBEDO,
    "MCD43B3": _ALBEDO,
    **dict.fromkeys(VIIRS_ALBEDO, _RATED_ALBEDO),
    "MCD12Q1": {"land_cover": ("LC_Type1", "Land_Cover_Type_1")},
    "GLASS03A01": {"broadband_emissivity": ("BBE", "GLASS03A01")},
}
VERSIONS = {"MCD43A3": ("061",), "MCD12Q1": ("061",), **dict.fromkeys(VIIRS_ALBEDO, ("002",))}
_NASA_NAME = re.compile(
    r"(?P<product>MCD43[AB]3|MCD12Q1|V(?:NP|J[12])43MA3)\.A(?P<day>\d{7})\.H(?P<h>\d\d)V(?P<v>\d\d)"
    r"\.(?P<collection>\d{3})(?:\.(?P<stamp>\d{13}))?",
    re.ASCII,
)
_GLASS_NAME = re.compile(
    r"(?P<product>GLASS03A01)\.V(?P<collection>\d\d)\.A(?P<day>\d{7})\.H(?P<h>\d\d)V(?P<v>\d\d)"
    r"(?:\.(?P<stamp>\d{7}))?",
    re.ASCII,
)
# A land-cover map appears years late and changes little, so it serves other years too.
_LAND_COVER_YEARS = 30
# Products differ by 2 mm in where they put the corners.
_CORNER_TOLERANCE = 0.01


class TileFile(NamedTuple):
    """A `GriddedFile` taken apart. Its version is the collection, production time and tile."""

    file: GriddedFile
    tile: str
    collection: float
    middle: datetime

    @classmethod
    def of(cls, file: GriddedFile) -> "TileFile":
        collection, _, tile = file.version.split()
        return cls(file, tile, float(collection[1:]), file.start + (file.end - file.start) / 2)


def tile_name(h: int, v: int) -> str:
    return f"h{h:02}v{v:02}"


def from_name(path: str, name: str) -> GriddedFile | None:
    """The tile at `path`, if `name` is one that the archive gives."""
    if not name.lower().endswith((".h5",) if name[:1] in "Vv" else SUFFIXES):
        return None
    stem = name.rpartition(".")[0].upper()
    found = _NASA_NAME.fullmatch(stem) or _GLASS_NAME.fullmatch(stem)
    if not found:
        return None
    first, h, v = granule_start(found["day"], "0000"), int(found["h"]), int(found["v"])
    if first is None or h > 35 or v > 17:
        return None
    collection = collection_number(found["collection"])
    if found["product"] in VIIRS_ALBEDO or (found["product"] == "MCD43A3" and collection >= 6):
        first -= timedelta(8)  # The name has the window's ninth day.
    return _file(path, found["product"], first, tile_name(h, v), collection, found["stamp"] or "")


def from_metadata(path: str, core: str, structure: str) -> GriddedFile | None:
    """The tile at `path`, if its HDF-EOS metadata are those of a tiled product."""
    if original := from_name(path, odl_value(core, "LOCALGRANULEID") or ""):
        return original
    product, tile = odl_value(core, "SHORTNAME") or "", stated_tile(structure)
    day = re.fullmatch(r"(19|20)\d\d-\d\d-\d\d", odl_value(core, "RANGEBEGINNINGDATE") or "")
    if product not in PRODUCTS or not tile or not day:
        return None
    try:
        first = datetime.fromisoformat(day[0])
    except ValueError:
        return None
    collection = collection_number(odl_value(core, "VERSIONID") or "6")
    return _file(path, product, first, tile, collection, "")


def stated_tile(structure: str) -> str | None:
    """The tile whose corners ``StructMetadata`` gives: None without any, empty for no tile's."""
    corners = [odl_value(structure, name) for name in ("UpperLeftPointMtrs", "LowerRightMtrs")]
    if None in corners:
        return None
    numbers = [float(n) for n in re.findall(r"-?\d{1,9}(?:\.\d*)?", " ".join(map(str, corners)))]
    if len(numbers) != 4:
        return ""
    west, north = round(numbers[0] / TILE_SIZE), round(numbers[1] / TILE_SIZE)
    edges = zip(numbers, (west, north, west + 1, north - 1), strict=True)
    if any(abs(stated - edge * TILE_SIZE) > _CORNER_TOLERANCE for stated, edge in edges):
        return ""
    return tile_name(18 + west, 9 - north)


def _file(
    path: str, product: str, first: datetime, tile: str, collection: float, stamp: str
) -> GriddedFile:
    if product == "MCD12Q1":
        start = datetime(first.year - _LAND_COVER_YEARS, 1, 1)
        end = datetime(first.year + _LAND_COVER_YEARS + 1, 1, 1)
    else:
        start, end = first, first + timedelta(8 if product == "GLASS03A01" else 16)
    version = f"C{collection:.1f} {stamp or 0} {tile}"
    return GriddedFile(path, product, tuple(PRODUCTS[product]), start, end, version)
