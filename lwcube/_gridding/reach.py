"""Which scans and columns of a granule can reach a region. Distances are in 1 km cells."""

import functools
import math
from typing import NamedTuple

import numpy as np
from numba import njit

from lwcube._geometry.blocks import COLUMNS, ROWS
from lwcube._geometry.region import Region
from lwcube._geometry.sphere import unit_vectors
from lwcube._gridding.footprints import CELLS_PER_RADIAN, Footprints, ground_distance
from lwcube.plugin import Swath

# Beyond the outline's own spacing: a pixel's reach, and terrain between the outline's points.
_OUTLINE_SLACK = 22
# From scan to scan, a sound outline advances within this factor of its usual step.
_STEADY = 2
_PATCH_COLUMNS = 16


class _Runs(NamedTuple):
    """A region's cells as ranges of longitude. Row r has those from `first[r]` to `first[r+1]`."""

    first: np.ndarray
    west: np.ndarray
    east: np.ndarray


def scans_near(outline: Swath, region: Region) -> np.ndarray | None:
    """True for each scan that may reach the region; None if the outline cannot tell."""
    if outline.scan_numbers is None or not np.isfinite(outline.lon + outline.lat).all():
        return None
    sampled = outline.scan_numbers[:: outline.rows_per_scan]
    if len(sampled) < 2 or sampled[0] != 0 or outline.shape[1] < 2:
        return None
    points = unit_vectors(*np.array([outline.lon, outline.lat], np.float32))
    points = points.reshape(3, len(sampled), outline.rows_per_scan, -1).mean(axis=2)
    steps = np.diff(points, axis=1) / np.diff(sampled).astype(np.float32)[:, None]
    along = np.linalg.norm(steps, axis=0)
    usual = np.median(along[:, along.shape[1] // 2])
    if not usual / _STEADY < along[:, along.shape[1] // 2].min() <= along.max() < usual * _STEADY:
        return None

    scans = np.arange(sampled[-1] + 1)
    before = np.searchsorted(sampled[:-1], scans, "right") - 1
    ahead = (scans - sampled[before]).astype(np.float32)[:, None]
    x, y, z = points = points[:, before] + steps[:, before] * ahead
    across = np.pad(np.linalg.norm(np.diff(points), axis=0), ((0, 0), (1, 1)))
    # A scan is twice as long at the swath's edge as its step, so the step is half its length.
    radius = np.hypot(np.maximum(across[:, :-1], across[:, 1:]) / 2, usual) * CELLS_PER_RADIAN
    lon, lat = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    discs = np.stack([lon, lat, radius + _OUTLINE_SLACK], dtype=np.float32)
    return np.logical_or.reduce(_touch(discs, *_runs(region)), axis=1)


def pixels_near(footprints: Footprints, region: Region) -> tuple[np.ndarray, np.ndarray]:
    """True for each row, and for each column, that has a pixel which may reach the region."""
    height, (rows, columns) = footprints.rows_per_scan, footprints.lon.shape
    discs = _enclose(footprints.lon, footprints.lat, footprints.reach, height)
    near = _touch(discs, *_runs(region))
    return near.any(axis=1).repeat(height)[:rows], near.any(axis=0).repeat(_PATCH_COLUMNS)[:columns]


def widen(chosen: np.ndarray, margin: int, unit: int = 1) -> np.ndarray:
    """`chosen` with `margin` more on either side, and then to whole multiples of `unit`."""
    wide = np.convolve(chosen, np.ones(2 * margin + 1))[margin : margin + len(chosen)] > 0
    return np.logical_or.reduceat(wide, np.arange(0, len(wide), unit)).repeat(unit)[: len(wide)]


@functools.lru_cache(maxsize=4)
def _runs(region: Region) -> _Runs:
    rows, start, stop = region.runs
    order = np.argsort(rows, kind="stable")
    rows, start, stop = rows[order], start[order], stop[order]
    degrees = 360 / COLUMNS / np.sin((rows + 0.5) / CELLS_PER_RADIAN)
    first = np.searchsorted(rows, np.arange(ROWS + 1))
    return _Runs(first, (start - COLUMNS / 2) * degrees, (stop - COLUMNS / 2) * degrees)


@njit(cache=True, nogil=True, error_model="numpy")
def _enclose(lon: np.ndarray, lat: np.ndarray, reach: np.ndarray, height: int) -> np.ndarray:
    """For each patch of pixels, the longitude, latitude and radius of a disc around their reach."""
    rows, columns = lon.shape
    discs = np.zeros((3, -(-rows // height), -(-columns // _PATCH_COLUMNS)), np.float32)
    for i in range(rows):
        x, y, radius = discs[0, i // height], discs[1, i // height], discs[2, i // height]
        for j in range(columns):
            if reach[i, j] != 0:
                k = j // _PATCH_COLUMNS
                if radius[k] == 0:
                    x[k], y[k] = lon[i, j], lat[i, j]
                away = ground_distance(x[k], y[k], lon[i, j], lat[i, j]) + abs(reach[i, j])
                # With room for the approximations, here and in the search.
                radius[k] = max(radius[k], np.float32(1.01) * away + np.float32(1))
    return discs


@njit(cache=True, nogil=True, error_model="numpy")
def _touch(discs: np.ndarray, first: np.ndarray, west: np.ndarray, east: np.ndarray) -> np.ndarray:
    """True for each disc whose box of longitude and latitude meets one of the runs."""
    touches = np.zeros(discs.shape[1:], np.bool_)
    for i, j in np.ndindex(touches.shape):
        lon, lat, radius = discs[0, i, j], discs[1, i, j], discs[2, i, j]
        y = (90 - lat) * (ROWS / 180)
        start, stop = first[max(int(y - radius), 0)], first[min(int(y + radius) + 1, ROWS)]
        if radius == 0 or start == stop:
            continue
        sine = math.sin(min(radius / CELLS_PER_RADIAN, 1.57)) / abs(math.cos(math.radians(lat)))
        half = math.degrees(math.asin(sine)) if sine < 1 else 180.0
        for k in range(start, stop):
            apart = abs((lon - (west[k] + east[k]) / 2 + 180) % 360 - 180)
            if apart <= half + (east[k] - west[k]) / 2:
                touches[i, j] = True
                break
    return touches
