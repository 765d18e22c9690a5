"""Chooses a map's projection and edges."""

import math
from typing import Any, NamedTuple

import numpy as np
from pyproj import Proj

from lwcube import grids

Box = tuple[float, float, float, float]

_POLAR_LATITUDE = 62
_WIDEST_REGION = 70  # degrees from the centre, past which the whole globe is drawn


class Frame(NamedTuple):
    """The rectangle that is drawn, in the projection's metres."""

    projection: Proj
    left: float
    right: float
    bottom: float
    top: float

    def raster(self, pixels: int) -> tuple[np.ndarray, np.ndarray]:
        """Longitude and latitude of an image's pixels, top row first; NaN off the globe."""
        step = max(self.right - self.left, self.top - self.bottom) / pixels
        x, y = np.meshgrid(
            _centres(self.left, self.right, step), _centres(self.top, self.bottom, step)
        )
        lon, lat = self.projection(x, y, inverse=True)
        # Beyond the edge of the world the inverse may wrap round rather than fail.
        again_x, again_y = self.projection(lon, lat)
        on_globe = np.hypot(again_x - x, again_y - y) < step
        return np.where(on_globe, lon, np.nan), np.where(on_globe, lat, np.nan)


def _centres(first: float, last: float, step: float) -> np.ndarray:
    count = max(1, round(abs(last - first) / step))
    return first + (np.arange(count) + 0.5) * (last - first) / count


def points_in(bbox: Box) -> tuple[np.ndarray, np.ndarray]:
    west, south, east, north = bbox
    lon, lat = np.meshgrid(
        np.linspace(west, east + 360 * (east < west), 73), np.linspace(south, north, 37)
    )
    return lon.ravel(), lat.ravel()


def choose_frame(lon: np.ndarray, lat: np.ndarray) -> Frame:
    # Averaging vectors, not longitudes, finds the middle across the date line and the pole.
    east, north = np.radians(lon), np.radians(lat)
    points = np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    x, y, z = centre = (points.min(axis=1) + points.max(axis=1)) / 2
    lon_0, lat_0 = math.degrees(math.atan2(y, x)), math.degrees(math.atan2(z, math.hypot(x, y)))

    if (centre @ points).min() <= math.cos(math.radians(_WIDEST_REGION)) * math.hypot(x, y, z):
        settings: dict[str, Any] = {"proj": "eqearth"}
        lon, lat = points_in((-180, -90, 180, 90))
    elif abs(lat_0) >= _POLAR_LATITUDE:
        settings = {"proj": "stere", "lat_0": math.copysign(90, lat_0)}
        settings["lon_0"] = lon_0 if abs(lat_0) < 87 or np.ptp(lon) < 180 else 0
    else:
        settings = {"proj": "laea", "lon_0": lon_0, "lat_0": lat_0}
    projection = Proj(R=grids.EARTH_RADIUS, **settings)
    across, up = projection(lon, lat)
    return Frame(projection, across.min(), across.max(), up.min(), up.max())
