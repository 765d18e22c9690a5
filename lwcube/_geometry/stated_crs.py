"""A ring of a polygon, from the CRS that its file states to longitude and latitude."""

import functools
from typing import Any

import numpy as np
import pyproj
import shapely

from lwcube._support.errors import InputError

# An edge that is straight in a projection is curved in degrees. Cut into pieces this long, it
# strays by metres, except within some 50 km of a pole.
_LONGEST_EDGE = 2000.0  # m
_LONGEST_RING = 2e8  # m; a longer one is not cut, which bounds the vertices added


def to_degrees(
    x: np.ndarray, y: np.ndarray, crs: Any, name: str
) -> tuple[np.ndarray, np.ndarray, bool]:
    """Longitudes and latitudes of a closed ring, and whether its CRS was a projection."""
    try:
        transformer, metres = _transformer(str(crs))
    except pyproj.exceptions.ProjError:
        cause = f"states a CRS that cannot be placed on Earth ({str(crs)[:60]})"
        raise InputError(name, cause, "Save it in a known CRS, such as EPSG:4326.") from None
    if metres and np.hypot(np.diff(x), np.diff(y)).sum() * metres < _LONGEST_RING:
        ring = shapely.segmentize(shapely.linestrings(x, y), _LONGEST_EDGE / metres)
        x, y = shapely.get_coordinates(ring).T
    lon, lat = transformer.transform(x, y)
    if metres and not np.isfinite([lon, lat]).all():
        raise InputError(name, "has coordinates outside the CRS that it states", "Correct its CRS.")
    return lon, lat, bool(metres)


@functools.lru_cache(maxsize=8)
def _transformer(text: str) -> tuple[pyproj.Transformer, float]:
    """The way to degrees, and the metres in a projection's unit; 0 if it is not one."""
    crs = pyproj.CRS(text)
    metres = crs.axis_info[0].unit_conversion_factor if crs.is_projected else 0.0
    return pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True), metres
