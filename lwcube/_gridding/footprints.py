"""How far each pixel reaches, measured from its neighbours. Distances are in 1 km cells.

Junk is rejected and counted: positions off the globe, spacings far from the swath's median, and
scans farther from the rest than the satellite can have flown.
"""

from dataclasses import dataclass, replace

import numpy as np
from numba import njit

from lwcube._geometry.blocks import ROWS
from lwcube._geometry.sphere import unit_vectors
from lwcube.grids import GRIDS
from lwcube.plugin import Swath

CELLS_PER_RADIAN = ROWS / np.pi
_CELLS_PER_KM = 1000 / GRIDS["1km"].cell_size

# A circle through a pixel's corners holds every point that is nearest to it. The margin closes
# the small gaps that terrain and the orbit's height open between scans.
_REACH = np.float32(0.5 * 1.15)
# Spacings that geolocation can have, in km, and relative to the swath's median. MODIS pixels
# grow to 3.7 times the median across the scan, and terrain doubles that.
_SPACING_KM = (0.01, 60.0)
_ACROSS = (0.02, 10.0)
_ALONG = (0.05, 5.0)
_GROUND_SPEED_KM_S = 8.0
# Between a few scans and their granule. The orbit's height and the terrain make a few percent.
_USUAL_SPACING_VARIES = 1.25


@dataclass(frozen=True)
class Footprints:
    """The geometry that gridding needs.

    `reach` is each pixel's search radius, 0 where the pixel is not to be used, and negative on
    the rim of the swath or of a gap, where the circle must be cut back to the true footprint.
    `rejected` counts the pixels whose position is missing or junk.
    """

    lon: np.ndarray
    lat: np.ndarray
    reach: np.ndarray
    placed: np.ndarray
    rows_per_scan: int
    rejected: int

    def take(self, rows: np.ndarray, columns: np.ndarray) -> "Footprints":
        lon, lat, reach, placed = (
            plane.take(rows, 0).take(columns, 1)
            for plane in (self.lon, self.lat, self.reach, self.placed)
        )
        return replace(self, lon=lon, lat=lat, reach=reach, placed=placed)


def measure_footprints(swath: Swath) -> Footprints:
    spacings = _Spacings(swath)
    return spacings.footprints(spacings.reach())


def measure_some_scans(swath: Swath) -> Footprints | None:
    """Footprints from some whole scans of a granule; None if the others might change them.

    The other scans count only in telling junk: by the usual spacings, and by the main run.
    """
    spacings = _Spacings(swath)
    reach = spacings.reach(1 / _USUAL_SPACING_VARIES)
    if spacings.is_broken or not np.array_equal(reach, spacings.reach(_USUAL_SPACING_VARIES)):
        return None
    footprints = spacings.footprints(reach)
    return None if footprints.rejected else footprints


class _Spacings:
    """The distances between a swath's neighbouring pixels, and which of them are junk."""

    def __init__(self, swath: Swath) -> None:
        self._swath, height = swath, swath.rows_per_scan
        lon = np.ascontiguousarray(swath.lon, np.float32)
        lat = np.ascontiguousarray(swath.lat, np.float32)
        if (lon > 180).any():
            lon = np.where((lon > 180) & (lon <= 360), lon - 360, lon)
        self._lon, self._lat = lon, lat
        self._across, self._along = across, along = _neighbour_distances(lon, lat)

        in_scan = np.arange(1, len(along)) % height != 0 if height > 1 else slice(None)
        sampled = slice(None, None, 7 if lon.shape[1] > 7 else 1)
        usual_across, usual_along = _usual(across[:, sampled]), _usual(along[1:, sampled][in_scan])
        usual_along = usual_along or usual_across
        self._stray, self.is_broken = _stray_rows(lon, lat, swath.time, height, usual_along)
        self._limits = np.multiply(
            [_ACROSS, _ALONG], [[usual_across], [usual_along]], dtype=np.float32
        )

    def reach(self, leniency: float = 1) -> np.ndarray:
        limits = (self._limits * np.array([1 / leniency, leniency], np.float32)).ravel()
        return _reach(self._across, self._along, self._stray, self._swath.rows_per_scan, limits)

    def footprints(self, reach: np.ndarray) -> Footprints:
        swath, placed = self._swath, reach > 0
        _mark_rim(reach, placed)
        unusable = ~placed
        if swath.deleted is not None:
            reach[swath.deleted] = 0
            unusable &= ~swath.deleted
        rejected = int(np.count_nonzero(unusable))
        return Footprints(self._lon, self._lat, reach, placed, swath.rows_per_scan, rejected)


def _usual(spacings: np.ndarray) -> float:
    low, high = (km * _CELLS_PER_KM for km in _SPACING_KM)
    sample = spacings[:: max(1, len(spacings) // 100) | 1]
    for candidates in (sample, spacings):
        possible = candidates[(candidates > low) & (candidates < high)]
        if possible.size:
            return float(np.median(possible))
    return 0.0


def _stray_rows(
    lon: np.ndarray, lat: np.ndarray, time: np.ndarray, rows_per_scan: int, spacing: float
) -> tuple[np.ndarray, bool]:
    """Rows of scans farther from the swath's main run than the satellite can have flown.

    Also whether there is more than one run.
    """
    stray = np.zeros(len(lon), bool)
    middle = lon.shape[1] // 2
    rows = np.arange(min(rows_per_scan, len(lon)) // 2, len(lon), rows_per_scan)
    rows = rows[(np.abs(lon[rows, middle]) <= 180) & (np.abs(lat[rows, middle]) <= 90)]
    if len(rows) < 2:
        return stray, False
    points = unit_vectors(lon[rows, middle], lat[rows, middle])
    seconds = (time[rows] - np.datetime64(0, "s")) / np.timedelta64(1, "s")

    def can_follow(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        distance = np.linalg.norm(points[:, a] - points[:, b], axis=0) * CELLS_PER_RADIAN
        by_rows = (1.5 * np.abs(rows[a] - rows[b]) + 2 * rows_per_scan) * spacing
        by_time = np.abs(seconds[a] - seconds[b]) * _GROUND_SPEED_KM_S * _CELLS_PER_KM
        return distance <= np.fmax(by_rows, by_time)

    scans = np.arange(len(rows))
    runs = np.split(scans, np.flatnonzero(~can_follow(scans[:-1], scans[1:])) + 1)
    # The run that covers most ground, since junk often repeats one point for many scans.
    main = max(runs, key=lambda run: np.linalg.norm(points[:, run[0]] - points[:, run[-1]]))
    for scan in scans[~can_follow(scans, np.clip(scans, main[0], main[-1]))]:
        first = rows[scan] - rows[scan] % rows_per_scan
        stray[first : first + rows_per_scan] = True
    return stray, len(runs) > 1


@njit(inline="always")
def _sine(x: np.float32) -> np.float32:
    """Good to 2e-4 within a quarter turn. Unlike the library's sine, it vectorises."""
    square = x * x
    series = np.float32(1 / 120) - square * np.float32(1 / 5040)
    return x * (np.float32(1) + square * (square * series - np.float32(1 / 6)))


@njit(inline="always")
def ground_distance(
    lon_a: np.float32, lat_a: np.float32, lon_b: np.float32, lat_b: np.float32
) -> np.float32:
    radian = np.float32(np.pi / 180)
    turn = abs(lon_a - lon_b)
    east = np.float32(2) * _sine(min(turn, np.float32(360) - turn) * radian * np.float32(0.5))
    cos_a = _sine((np.float32(90) - abs(lat_a)) * radian)
    cos_b = _sine((np.float32(90) - abs(lat_b)) * radian)
    north = (lat_a - lat_b) * radian
    distance = np.sqrt(abs(north * north + cos_a * cos_b * east * east))
    on_earth = (abs(lon_a) <= 180) & (abs(lon_b) <= 180) & (abs(lat_a) <= 90) & (abs(lat_b) <= 90)
    return distance * np.float32(CELLS_PER_RADIAN) if on_earth else np.float32(0)


@njit(cache=True, nogil=True, error_model="numpy")
def _neighbour_distances(lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Distance from each pixel to the one before it in its row, and in its column; else 0."""
    rows, columns = lon.shape
    across = np.empty((rows, columns + 1), np.float32)
    along = np.empty((rows + 1, columns), np.float32)
    across[:, 0] = across[:, columns] = along[0] = along[rows] = 0
    for i in range(rows):
        x, y, out = lon[i], lat[i], across[i]
        for j in range(columns - 1):
            out[j + 1] = ground_distance(x[j], y[j], x[j + 1], y[j + 1])
        if i:
            x_above, y_above, out = lon[i - 1], lat[i - 1], along[i]
            for j in range(columns):
                out[j] = ground_distance(x[j], y[j], x_above[j], y_above[j])
    return across, along


@njit(inline="always")
def _within(value: np.float32, low: np.float32, high: np.float32) -> np.float32:
    return value if (value > low) & (value < high) else np.float32(0)


@njit(cache=True, nogil=True, error_model="numpy")
def _reach(
    across: np.ndarray, along: np.ndarray, stray: np.ndarray, rows_per_scan: int, limits: np.ndarray
) -> np.ndarray:
    rows, columns = across.shape[0], along.shape[1]
    reach = np.zeros((rows, columns), np.float32)
    low_x, high_x, low_y, high_y = limits[0], limits[1], limits[2], limits[3]
    for i in range(rows):
        if stray[i]:
            continue
        first, last = i % rows_per_scan == 0, (i + 1) % rows_per_scan == 0 or i + 1 == rows
        # At a scan's edge, the step to the next scan counts only if it is a small gap.
        inner_a = along[i + 1] if first and not last else along[i]
        inner_b = along[i] if last and not first else along[i + 1]
        outer = along[i] if first else along[i + 1]
        sideways, out = across[i], reach[i]
        for j in range(columns):
            left, right = sideways[j], sideways[j + 1]
            width = max(_within(left, low_x, high_x), _within(right, low_x, high_x))
            length = max(_within(inner_a[j], low_y, high_y), _within(inner_b[j], low_y, high_y))
            length = max(length, _within(outer[j], length, np.float32(1.6) * length))
            length = width if rows == 1 else length
            width = length if columns == 1 else width
            radius = _REACH * np.sqrt(width * width + length * length)
            out[j] = radius if (width > 0) & (length > 0) else np.float32(0)
    return reach


def _mark_rim(reach: np.ndarray, placed: np.ndarray) -> None:
    inner = np.zeros_like(placed)
    inner[1:-1, 1:-1] = placed[:-2, 1:-1] & placed[2:, 1:-1] & placed[1:-1, :-2] & placed[1:-1, 2:]
    reach.reshape(-1)[np.flatnonzero(placed & ~inner)] *= -1
