"""From 5 km tie points to 1 km pixels, scan by scan, since neighbouring scans overlap.

Tie point (i, j) sits on pixel (2 + 5i, 2 + 5j). Across the scan, pixels are evenly spaced in
mirror angle but not on the ground, so interpolation is linear in the ground distance that the
nominal orbit gives each column. Unlike a spline, that does not amplify the terrain parallax in
the tie points when it extrapolates to the swath's edge.
"""

from collections.abc import Callable

import numpy as np

ROWS_PER_SCAN = 10
COLUMNS = 1354

_ORBIT_RADII = 1 + 715 / 6371  # The height ranges from 705 km at the equator to 730 km.
_COLUMN_RADIANS = 1 / 705
_SCANS_AT_ONCE = 4
_EVERY_ROW = np.arange(ROWS_PER_SCAN)
_EVERY_COLUMN = np.arange(COLUMNS)


def ground_angle(columns: np.ndarray) -> np.ndarray:
    """The angle at the Earth's centre between nadir and a column."""
    mirror = (columns - (COLUMNS - 1) / 2) * _COLUMN_RADIANS
    return np.arcsin(_ORBIT_RADII * np.sin(mirror)) - mirror


def _across(ties: np.ndarray, columns: np.ndarray) -> np.ndarray:
    left = np.clip((columns - 2) // 5, 0, ties.shape[-1] - 2)
    # Nothing says where in the scan a narrower cut lies, so its columns count as evenly spaced.
    ground = ground_angle if ties.shape[-1] >= COLUMNS // 5 else np.asarray
    near, far = ground(2 + 5 * left), ground(7 + 5 * left)
    values = np.diff(ties).take(left, axis=-1)
    values *= ((ground(columns) - near) / (far - near)).astype(np.float32)
    values += ties.take(left, axis=-1)
    return values


def _along(pairs: np.ndarray, rows: np.ndarray) -> np.ndarray:
    first, second = pairs[..., 0::2, None, :], pairs[..., 1::2, None, :]
    values = (second - first) * ((rows[:, None] - 2) / 5).astype(np.float32)
    values += first
    return values.reshape(*pairs.shape[:-2], -1, pairs.shape[-1])


def interpolate(ties: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return _along(_across(ties, columns), _EVERY_ROW)


def positions(
    lon: np.ndarray,
    lat: np.ndarray,
    rows: np.ndarray = _EVERY_ROW,
    columns: np.ndarray = _EVERY_COLUMN,
) -> tuple[np.ndarray, np.ndarray]:
    """Longitude and latitude at `rows` of each scan and at `columns`.

    It works on unit vectors, which know nothing of the poles or the date line.
    """
    wide = _across(unit_vectors(lon, lat), columns)
    scans = len(lon) // 2
    result = np.empty((2, scans * len(rows), len(columns)), np.float32)
    for scan in range(0, scans, _SCANS_AT_ONCE):
        stop = scan + _SCANS_AT_ONCE
        vectors = _along(wide[:, 2 * scan : 2 * stop], rows)
        result[:, scan * len(rows) : stop * len(rows)] = lon_lat(vectors)
    return result[0], result[1]


def unit_vectors(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    lon, lat = np.radians(lon), np.radians(lat)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def lon_lat(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    x, y, z = vectors
    degrees = np.float32(180 / np.pi)
    return np.arctan2(y, x) * degrees, np.arctan2(z, np.sqrt(x * x + y * y)) * degrees


def angle(name: str, ties: np.ndarray, spread: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """A zenith or an azimuth, which takes the short way round, by an interpolation `spread`."""
    if name.endswith("zenith"):
        return np.abs(spread(ties))
    return np.degrees(np.arctan2(*(spread(part(np.radians(ties))) for part in (np.sin, np.cos))))
