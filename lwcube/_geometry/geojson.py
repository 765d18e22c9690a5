"""Polygons, in the shape of GeoJSON, as one valid shape within longitudes -180 to 180."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import shapely

from lwcube._geometry import vector_files
from lwcube._geometry.stated_crs import to_degrees
from lwcube._support.errors import InputError
from lwcube._support.text import read_text

MAX_VERTICES = 2_000_000

_WORLD = shapely.box(-180, -90, 180, 90)
_FORMATS = "Give GeoJSON, a shapefile or a GeoPackage."
_IN_DEGREES = "Save it in longitude and latitude, longitude first, or state its CRS."


def read_shape(source: Any) -> shapely.Geometry:
    """The union of the polygons in a file, a mapping or an object with ``__geo_interface__``."""
    is_file = isinstance(source, str | os.PathLike)
    name = os.fspath(source) if is_file else "The polygon"
    stated = getattr(source, "crs", None)  # as a GeoDataFrame does
    if is_file and vector_files.is_vector_file(name):
        source, stated = vector_files.read_polygons(name)
        is_file = False
        _check_size(name, shapely.get_num_coordinates(source))
    try:
        document = json.loads(read_text(source)) if is_file else source
        polygons = list(_polygons(getattr(document, "__geo_interface__", document), name, stated))
        _check_size(name, sum(len(ring) for rings, _ in polygons for ring in rings))
        shape = shapely.union_all(
            [_polygon(rings, crs, name) for rings, crs in polygons if len(rings)]
        )
    except (AttributeError, IndexError, KeyError, RecursionError, TypeError, ValueError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(name, f"is not GeoJSON ({cause})", _FORMATS) from None
    if not shape.area:
        raise InputError(name, "holds no polygon with an area", "Give a Polygon or MultiPolygon.")
    return shape


def _check_size(name: str, vertices: int) -> None:
    if vertices > MAX_VERTICES:
        raise InputError(name, f"has more than {MAX_VERTICES:,} vertices", "Simplify it.")


def _polygons(item: Mapping[str, Any] | None, name: str, crs: Any) -> Iterator[tuple[Any, Any]]:
    """Each polygon's rings, and their CRS if one is stated."""
    if item is None:
        return
    if stated := item.get("crs"):
        properties = stated["properties"]
        crs = properties["name"] if "name" in properties else f"EPSG:{properties['code']}"
    match item["type"]:
        case "Polygon":
            yield item["coordinates"], crs
        case "MultiPolygon":
            yield from ((rings, crs) for rings in item["coordinates"])
        case "Feature":
            yield from _polygons(item["geometry"], name, crs)
        case "FeatureCollection" | "GeometryCollection":
            members = item["features" if "features" in item else "geometries"]
            found = [list(_polygons(member, name, crs)) for member in members]
            if (count := sum(map(bool, found))) > 1:
                warnings.warn(
                    f"{name}: its {count:,} features are taken together, as one area. For one of "
                    "them, save it as a file of its own.",
                    stacklevel=2,
                )
            yield from (polygon for polygons in found for polygon in polygons)
        case "Point" | "MultiPoint" | "LineString" | "MultiLineString" as kind:
            warnings.warn(f"{name}: its {kind} has no area and is left out.", stacklevel=2)
        case other:
            raise ValueError(f"it has the unknown type {other!r}")


def _polygon(rings: Any, crs: Any, name: str) -> shapely.Geometry:
    shell, *holes = (_inside(ring, crs, name) for ring in rings)
    return shell.difference(shapely.union_all(holes)) if holes else shell


def _inside(ring: Any, crs: Any, name: str) -> shapely.Geometry:
    lon, lat = np.array([vertex[:2] for vertex in (*ring, ring[0])], float).T
    projected = False
    if crs is not None:
        lon, lat, projected = to_degrees(lon, lat, crs, name)
    if not ((np.abs(lon) <= 540) & (np.abs(lat) <= 90 + 1e-6)).all():
        raise InputError(name, "has coordinates that are not degrees east and north", _IN_DEGREES)
    jumps = np.abs(np.diff(lon))
    # An edge from -180 to 180 spans the globe, as in a band of latitude.
    if ((jumps > 180) & ((jumps < 360) | projected)).any():
        if not projected:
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
