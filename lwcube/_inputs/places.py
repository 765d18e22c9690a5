"""The points that a user names: on the command line, as pairs, or in a table."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lwcube._geometry.axes import check_places
from lwcube._support.errors import InputError, UsageError
from lwcube.stations import StationFile, Table
from lwcube.stations._rows import columns_found

Point = str | Sequence[float]
Points = str | os.PathLike[str] | Mapping[str, Point] | Iterable[Point]

MAX_POINTS = 100_000

_LON = ("lon", "longitude", "long", "lng", "locationlong", "sitelongitude")
_LAT = ("lat", "latitude", "locationlat", "sitelatitude")
_NAME = ("site", "siteid", "sitecode", "station", "stationid", "name", "sitename", "point", "id")


class Places(NamedTuple):
    names: list[str]
    lon: np.ndarray
    lat: np.ndarray


def read_places(points: Points) -> Places:
    """From a table's path, pairs by name, or pairs, which are then numbered from 1."""
    if isinstance(points, str | os.PathLike):
        return _from_table(points)
    named = points if isinstance(points, Mapping) else dict(enumerate(points, 1))
    if not named:
        raise UsageError("Give at least one point.")
    lon, lat = zip(*map(_pair, named.values()), strict=True)
    return Places(list(map(str, named)), *check_places(lon, lat))


def _pair(point: Point) -> tuple[float, float]:
    try:
        lon, lat = map(float, point.split(",") if isinstance(point, str) else point)
    except (TypeError, ValueError):
        raise UsageError(f"{point!r} is not a point. Give LON,LAT, as in -105.2,40.1.") from None
    return lon, lat


def _is_header(keys: Collection[str]) -> bool:
    return any(key in keys for key in _LON) and any(key in keys for key in _LAT)


def _from_table(path: str | os.PathLike[str]) -> Places:
    file = StationFile.open(path)
    if not Table.has_header(file, _is_header):
        cause = f"is not a table of points{columns_found(file.head)}"
        raise InputError(path, cause, "Give it the columns site, lon and lat.")
    table = Table(file, _is_header, words=True, max_rows=MAX_POINTS)
    degrees = []
    for keys, low, high in ((_LON, -180, 360), (_LAT, -90, 90)):
        column = str(table.find(*keys))
        degrees.append(values := table.numbers(column))
        for row in np.flatnonzero(~((values >= low) & (values <= high))).tolist():
            cause = f"{table.text(column)[row]!r} is not from {low} to {high}"
            raise table.error(row, column, cause, "Give decimal degrees.")
    names = table.text(name) if (name := table.find(*_NAME)) else [""] * len(table)
    return Places([name or str(row) for row, name in enumerate(names, 1)], *degrees)
