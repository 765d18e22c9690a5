"""A cube as a STAC 1.1 collection, with an item for each group and the datacube extension."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyproj
import xarray as xr

from lwcube._cube.conventions import CRS
from lwcube._cube.reading import Cube
from lwcube._geometry.axes import Axes
from lwcube._geometry.longitudes import unwrap
from lwcube._query.opening import open_group
from lwcube._query.reprojecting import outline
from lwcube._support.errors import UsageError

Document = dict[str, Any]

VERSION = "1.1.0"
_DATACUBE = "https://stac-extensions.github.io/datacube/v2.2.0/schema.json"
# 8-day periods restart each year, so they have no one step.
_STEPS = {"daily": "P1D", "8day": None, "monthly": "P1M"}


def link(relation: str, href: str) -> Document:
    kind = "application/geo+json" if relation == "item" else "application/json"
    return {"rel": relation, "href": href, "type": kind}


def describe(cube: Cube, name: str, href: str) -> dict[str, Document]:
    """The collection and its items, by file name. `href` leads from their folder to the cube."""
    bbox, spec = _data_box(cube), cube.spec
    items = [
        _item(cube, name, href, bbox, grid, period)
        for grid in spec.grids
        for period in spec.periods
    ]
    daily = items[0]["properties"]
    collection = {
        "type": "Collection",
        "stac_version": VERSION,
        "stac_extensions": [_DATACUBE],
        "id": name,
        "title": cube.attrs["title"],
        "description": summary(cube),
        "license": "other",
        "keywords": ["surface radiation", spec.sky, spec.algorithm],
        "extent": {
            "spatial": {"bbox": [bbox]},
            "temporal": {"interval": [[daily["start_datetime"], daily["end_datetime"]]]},
        },
        "cube:dimensions": daily["cube:dimensions"],
        "cube:variables": daily["cube:variables"],
        **_provenance(cube),
        "assets": {"cube": _asset(cube, href)},
        "links": [
            *(link(relation, "../catalog.json") for relation in ("root", "parent")),
            *(link("item", f"./{item['id']}.json") for item in items),
        ],
    }
    return {f"{item['id']}.json": item for item in items} | {"collection.json": collection}


def summary(cube: Cube) -> str:
    parts = [f"{cube.attrs['title']}.", f"Made by {cube.attrs['source']}."]
    return " ".join(parts + [f"Method: {cube.spec.reference}"] * bool(cube.spec.reference))


def _provenance(cube: Cube) -> Document:
    keys = ("algorithm", "options", "sky", "instruments", "models", "simulated_input", "software")
    return {f"lwcube:{key}": cube.attrs[key] for key in keys}


def _asset(cube: Cube, href: str) -> Document:
    kind = f"application/vnd.zarr; version={cube.spec.zarr_format}"
    return {"href": href, "type": kind, "roles": ["data"]}


def _item(cube: Cube, name: str, href: str, bbox: list[float], grid: str, period: str) -> Document:
    group = open_group(cube, grid, period, cropped=False)
    bounds = group["time_bnds"].to_numpy()
    return {
        "type": "Feature",
        "stac_version": VERSION,
        "stac_extensions": [_DATACUBE],
        "id": f"{name}-{grid}-{period}",
        "collection": name,
        "bbox": bbox,
        "geometry": _geometry(*bbox),
        "properties": {
            "title": f"{cube.attrs['title']}, {grid}, {period}",
            "datetime": None,
            "start_datetime": _stamp(bounds[0, 0]),
            "end_datetime": _stamp(bounds[-1, 1] - np.timedelta64(1, "s")),
            "cube:dimensions": _dimensions(group, period),
            "cube:variables": {str(key): _variable(array) for key, array in group.items()},
            "lwcube:grid": grid,
            "lwcube:period": period,
            **_provenance(cube),
        },
        "assets": {"data": _asset(cube, f"{href}/{grid}/{period}")},
        "links": [
            link("root", "../catalog.json"),
            *(link(relation, "./collection.json") for relation in ("parent", "collection")),
        ],
    }


def _stamp(time: np.datetime64) -> str:
    return f"{np.datetime_as_string(time, 's')}Z"


def _dimensions(group: xr.Dataset, period: str) -> Document:
    """The axes as they are stored, which reach beyond the data."""
    axes, time = Axes(group), group["time"].to_numpy()
    crs = pyproj.CRS(group[CRS].attrs["crs_wkt"]).to_json_dict() if axes.sinusoidal else 4326
    extent = [_stamp(time[0]), _stamp(time[-1])]
    dimensions: Document = {"time": {"type": "temporal", "extent": extent, "step": _STEPS[period]}}
    for dim, axis, centres in zip(axes.dims, "yx", (axes.north, axes.east), strict=True):
        dimensions[dim] = {
            "type": "spatial",
            "axis": axis,
            "extent": [centres.min(), centres.max()],
            "step": (centres[-1] - centres[0]) / (len(centres) - 1),
            "reference_system": crs,
        }
    return dimensions


def _variable(array: xr.DataArray) -> Document:
    about = {"description": array.attrs.get("long_name"), "unit": array.attrs.get("units")}
    return {
        "type": "data" if "averaging" in array.attrs else "auxiliary",
        "dimensions": list(array.dims),
        **{key: text for key, text in about.items() if text},
    }


def _data_box(cube: Cube) -> list[float]:
    """The whole degrees around the values. West exceeds east across the date line."""
    coarsest = open_group(cube, "1deg", cube.spec.periods[-1])
    try:
        lon, lat = outline(coarsest[[variable.name for variable in cube.spec.variables]])
    except UsageError:
        raise UsageError(f"{cube.location} holds no values yet. Leave it out.") from None
    west, east = np.floor(unwrap(lon).min()), np.ceil(unwrap(lon).max())
    edges = west, np.floor(lat.min()), east - 360 * (east > 180), np.ceil(lat.max())
    return [float(edge) for edge in edges]


def _geometry(west: float, south: float, east: float, north: float) -> Document:
    spans = [(west, east)] if west < east else [(west, 180.0), (-180.0, east)]
    rings = [[[[w, south], [e, south], [e, north], [w, north], [w, south]]] for w, e in spans]
    if len(rings) == 1:
        return {"type": "Polygon", "coordinates": rings[0]}
    return {"type": "MultiPolygon", "coordinates": rings}
