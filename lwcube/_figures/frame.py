"""Chooses a map's projection and edges."""

import math
from typing import NamedTuple

import numpy as np
import shapely
from cartopy import crs

from lwcube import grids
from lwcube._geometry.longitudes import points_in
from lwcube._geometry.sphere import unit_vectors
from lwcube._support.errors import UsageError

Box = tuple[float, float, float, float]

_SPHERE = crs.Globe(
    ellipse=None, semimajor_axis=grids.EARTH_RADIUS, semiminor_axis=grids.EARTH_RADIUS
)
_WORLD = crs.EqualEarth(globe=_SPHERE)
_POLAR_LATITUDE = 62
_WIDEST_REGION = 70  # degrees from the centre, past which the whole globe is drawn


class Frame(NamedTuple):
    """The rectangle that is drawn, in the projection's units."""

    projection: crs.Projection
    left: float
    right: float
    bottom: float
    top: float

    @property
    def size(self) -> float:
        return max(self.right - self.left, self.top - self.bottom)

    @property
    def tallness(self) -> float:
        return (self.top - self.bottom) / (self.right - self.left)

    @property
    def is_full(self) -> bool:
        """False if the edge of the world is in view."""
        rectangle = shapely.box(self.left, self.bottom, self.right, self.top)
        return self.projection.domain.contains(rectangle)

    def project(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return _transform(self.projection.as_geodetic(), self.projection, lon, lat)

    def raster(self, pixels: int) -> tuple[np.ndarray, np.ndarray]:
        """Longitude and latitude of an image's pixels, top row first; NaN off the globe."""
        step = self.size / pixels
        x, y = np.meshgrid(
            _centres(self.left, self.right, step), _centres(self.top, self.bottom, step)
        )
        lon, lat = _transform(self.projection, self.projection.as_geodetic(), x, y)
        if self.is_full:
            return lon, lat
        # Beyond the edge of the world the inverse may wrap round rather than fail.
        on_globe = shapely.contains_xy(self.projection.domain, x, y)
        return np.where(on_globe, lon, np.nan), np.where(on_globe, lat, np.nan)

    def widened(self, share: float, tallness: tuple[float, float]) -> "Frame":
        """With a margin, and no flatter or taller than the two values of `tallness`."""
        width = self.right - self.left + 2 * share * self.size
        height = self.top - self.bottom + 2 * share * self.size
        width, height = max(width, height / tallness[1]), max(height, width * tallness[0])
        x, y = (self.left + self.right) / 2, (self.bottom + self.top) / 2
        left, right = np.clip([x - width / 2, x + width / 2], *self.projection.x_limits)
        bottom, top = np.clip([y - height / 2, y + height / 2], *self.projection.y_limits)
        return Frame(self.projection, left, right, bottom, top)


def _transform(
    source: crs.CRS, target: crs.CRS, x: np.ndarray, y: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    points = target.transform_points(source, np.asarray(x, float), np.asarray(y, float))
    return points[..., 0], points[..., 1]


def _centres(first: float, last: float, step: float) -> np.ndarray:
    count = max(1, round(abs(last - first) / step))
    return first + (np.arange(count) + 0.5) * (last - first) / count


def choose_frame(
    lon: np.ndarray, lat: np.ndarray, projection: crs.Projection | None = None
) -> Frame:
    """The rectangle around some places, in `projection` or else in one that suits them."""
    projection = projection or _choose_projection(lon, lat)
    if projection is _WORLD:
        lon, lat = points_in((-180, -90, 180, 90))
    x, y = _transform(projection.as_geodetic(), projection, lon, lat)
    shown = np.isfinite(x) & np.isfinite(y)
    if not shown.any():
        raise UsageError("The projection of `ax` cannot show this place. Choose another.")
    return Frame(projection, x[shown].min(), x[shown].max(), y[shown].min(), y[shown].max())


def _choose_projection(lon: np.ndarray, lat: np.ndarray) -> crs.Projection:
    # Averaging vectors, not longitudes, finds the middle across the date line and the pole.
    points = unit_vectors(lon, lat).reshape(3, -1)
    x, y, z = centre = (points.min(axis=1) + points.max(axis=1)) / 2
    lon_0, lat_0 = math.degrees(math.atan2(y, x)), math.degrees(math.atan2(z, math.hypot(x, y)))

    if (centre @ points).min() <= math.cos(math.radians(_WIDEST_REGION)) * math.hypot(x, y, z):
        return _WORLD
    if abs(lat_0) >= _POLAR_LATITUDE:
        meridian = lon_0 if abs(lat_0) < 87 or np.ptp(lon) < 180 else 0
        return crs.Stereographic(math.copysign(90, lat_0), meridian, globe=_SPHERE)
    return crs.LambertAzimuthalEqualArea(lon_0, lat_0, globe=_SPHERE)
