"""Longitudes at the date line."""

from collections.abc import Sequence

import numpy as np


def wrap(lon: np.ndarray) -> np.ndarray:
    """From -180 up to 180."""
    return (lon + 180) % 360 - 180


def unwrap(lon: np.ndarray) -> np.ndarray:
    """Longitudes that run on past 180, if that is much the shorter way around the points."""
    degree = np.floor(lon + 180).astype(int)
    held = np.flatnonzero(np.bincount(degree.ravel()))
    gaps = np.diff(held, append=held[0] + 360)
    if gaps.max() < gaps[-1] + 90:
        return lon
    return np.where(degree <= held[gaps.argmax()], lon + 360, lon)


def points_in(bbox: Sequence[float], rows: int = 37, columns: int = 73) -> tuple[np.ndarray, ...]:
    """Longitudes and latitudes all over a box, running on past 180 across the date line."""
    west, south, east, north = bbox
    lon = np.linspace(west, east + 360 * (east < west), columns)
    return np.meshgrid(lon, np.linspace(south, north, rows))
