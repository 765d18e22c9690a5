"""GeoJSON polygons as one valid shape within longitudes -180 to 180."""

from __future__ import annotations

import json
import os
import re
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import shapely

from lwcube._errors import InputError
from lwcube._text import read_text

MAX_VERTICES = 2_000_000

_WORLD = shapely.box(-180, -90, 180, 90)
_LON_LAT = re.compile(r"CRS84|\b(4326|4269|4258|4283)$")
_IN_DEGREES = "Save it in longitude and latitude (EPSG:4326), longitude first."


def read_shape(source: Any) -> shapely.Geometry:
    """The union of the polygons in a file, a mapping or an object with ``__geo_interface__``."""
    is_file = isinstance(source, str | os.PathLike)
    name = os.fspath(source) if is_file else "The polygon"
    if name.lower().endswith((".shp", ".gpkg", ".kml", ".kmz")):
        remedy = "Export it as GeoJSON in EPSG:4326, from QGIS or with ogr2ogr."
        raise InputError(name, "is not GeoJSON", remedy)
    try:
        document = json.loads(read_text(source)) if is_file else source
        polygons = list(_polygons(getattr(document, "__geo_interface__", document), name))
        if sum(len(ring) for rings in polygons for ring in rings) > MAX_VERTICES:
            raise InputError(name, f"has more than {MAX_VERTICES:,} vertices", "Simplify it.")
        shape = shapely.union_all([_polygon(rings, name) for rings in polygons if len(rings)])
    except (AttributeError, IndexError, KeyError, RecursionError, TypeError, ValueError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(name, f"is not GeoJSON ({cause})", "Export it as GeoJSON.") from None
    if not shape.area:
        raise InputError(name, "holds no polygon with an area", "Give a Polygon or MultiPolygon.")
    return shape


def _polygons(item: Mapping[str, Any] | None, name: str) -> Iterator[Any]:
    if item is None:
        return
    crs = str((item.get("crs") or {}).get("properties", {}).get("name", "CRS84"))
    if not _LON_LAT.search(crs):
        raise InputError(name, f"is in the coordinate system {crs}", _IN_DEGREES)
    match item["type"]:
        case "Polygon":
            yield item["coordinates"]
        case "MultiPolygon":
            yield from item["coordinates"]
        case "Feature":
            yield from _polygons(item["geometry"], name)
        case "FeatureCollection" | "GeometryCollection":
            for member in item["features" if "features" in item else "geometries"]:
                yield from _polygons(member, name)
        case "Point" | "MultiPoint" | "LineString" | "MultiLineString" as kind:
            warnings.warn(f"{name}: its {kind} has no area and is left out.", stacklevel=2)
        case other:
            raise ValueError(f"it has the unknown type {other!r}")


def _polygon(rings: Any, name: str) -> shapely.Geometry:
    shell, *holes = (_inside(ring, name) for ring in rings)
    return shell.difference(shapely.union_all(holes)) if holes else shell


def _inside(ring: Any, name: str) -> shapely.Geometry:
    lon, lat = np.array([vertex[:2] for vertex in (*ring, ring[0])], float).T
    if not ((np.abs(lon) <= 540) & (np.abs(lat) <= 90 + 1e-6)).all():
        raise InputError(name, "has coordinates that are not degrees east and north", _IN_DEGREES)
    jumps = np.abs(np.diff(lon))
    # An edge from -180 to 180 spans the globe, as in a band of latitude.
    if ((jumps > 180) & (jumps < 360)).any():
        warnings.warn(
            f"{name}: an edge spans more than 180° of longitude, and is taken the short way "
            "round the globe. For the long way, add a vertex along it.",
            stacklevel=2,
        )
        lon = np.unwrap(lon, period=360)
        if abs(lon[-1] - lon[0]) > 180:
            pole = np.copysign(90, lat.mean())
            lon, lat = np.append(lon, lon[[-1, 0]]), np.append(lat, [pole, pole])
    drawn = shapely.make_valid(shapely.polygons(np.column_stack([lon, lat])))
    return fold(drawn)


def fold(shape: shapely.Geometry) -> shapely.Geometry:
    """Move the parts that lie past the date line round the globe, and keep only areas."""
    west, _, east, _ = shape.bounds
    turns = np.arange(np.floor((west + 180) / 360), np.ceil((east + 180) / 360))
    moved = [shapely.transform(shape, lambda xy, n=n: xy - (360 * n, 0)) for n in turns]
    parts = shapely.get_parts(shapely.get_parts(shapely.intersection(moved, _WORLD)))
    return shapely.union_all(parts[shapely.area(parts) > 0])
