"""Pairs the scans of two products by the ground that they cover."""

from collections.abc import Callable

import numpy as np

_SAME_PLACE = np.radians(0.02)  # 2 km, where scans are 12 km apart

Positions = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


def scan_centres(positions: Positions, scans: int, rows_per_scan: int) -> np.ndarray:
    """Unit vectors to the middle of each scan, NaN for fill.

    `positions` gives the longitude and latitude of some rows.
    """
    rows = np.add.outer(np.arange(scans) * rows_per_scan + rows_per_scan // 2, [-1, 0]).ravel()
    lon, lat = positions(rows)
    middle = [(lon.shape[1] - 1) // 2, lon.shape[1] // 2]
    lon, lat = (np.radians(axis[:, middle].astype(float)).reshape(scans, 4) for axis in (lon, lat))
    lat[~(np.abs(lat) <= np.pi / 2)] = np.nan
    vectors = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
    return np.stack(vectors, axis=-1).mean(axis=1)


def same_scans(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray | None:
    """For each of our centres the index of theirs, or -1. None if they share no ground at all."""
    distance = np.nan_to_num(np.linalg.norm(ours[:, None] - theirs, axis=-1), nan=np.inf)
    found = distance.min(axis=1) < _SAME_PLACE
    if not found.any() and not np.isnan(ours).all():
        return None
    return np.where(found, distance.argmin(axis=1), -1)
