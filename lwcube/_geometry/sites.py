"""The surroundings of scattered sites: circles on the sphere."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from lwcube._geometry.blocks import CELLS_PER_DEGREE, ROWS
from lwcube.grids import EARTH_RADIUS

Sites = Sequence[tuple[float, float]]
Box = tuple[float, float, float, float]

_SHARED_BOX_DEGREES = 3


def spans(sites: Sites, radius: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row of the 1 km grid that a circle of `radius` km crosses, with its west and east.

    A span that crosses the date line is given as two.
    """
    lon, lat = np.array(sites).T[..., None]
    arc = _arc(radius)
    first, last = (np.floor((90 - lat + side * arc) * CELLS_PER_DEGREE) for side in (-1, 1))
    rows = first + np.arange((last - first).max() + 1)
    crossed = (rows <= last) & (rows >= 0) & (rows < ROWS)
    north = 90 - rows / CELLS_PER_DEGREE
    half = _half_width(lat, arc, north - 1 / CELLS_PER_DEGREE, north)
    rows, west, east = rows[crossed].astype(int), (lon - half)[crossed], (lon + half)[crossed]
    turns = np.array([[-360], [0], [360]])
    west, east = np.maximum(west + turns, -180), np.minimum(east + turns, 180)
    on_globe = west <= east
    return np.tile(rows, (3, 1))[on_globe], west[on_globe], east[on_globe]


def boxes_around(sites: Sites, radius: float) -> list[Box]:
    """Boxes that hold the circles. Neighbours share one, so that many sites make few searches."""
    lon, lat = np.array(sites).T
    arc = _arc(radius)
    half = _half_width(lat, arc, -90, 90)
    _, group = np.unique(np.array(sites) // _SHARED_BOX_DEGREES, axis=0, return_inverse=True)
    boxes = []
    for number in range(group.max() + 1):
        near = group.ravel() == number
        west, east = float((lon - half)[near].min()), float((lon + half)[near].max())
        if east - west >= 360:
            west, east = -180, 180
        south, north = max(lat[near].min() - arc, -90), min(lat[near].max() + arc, 90)
        west, east = west + 360 * (west < -180), east - 360 * (east > 180)
        boxes.append((west, float(south), east, float(north)))
    return boxes


def _arc(radius: float) -> float:
    return math.degrees(radius * 1000 / EARTH_RADIUS)


def _half_width(
    lat: np.ndarray, arc: float, south: np.ndarray | float, north: np.ndarray | float
) -> np.ndarray:
    """The most degrees of longitude that a circle reaches from its centre between two parallels."""
    centre, reach = np.radians(lat), math.cos(math.radians(arc))
    widest = np.arcsin(np.clip(np.sin(centre) / reach, -1, 1))
    at = np.clip(widest, np.radians(south), np.radians(north))
    across = np.maximum(np.cos(at) * np.cos(centre), 1e-30)
    return np.degrees(np.arccos(np.clip((reach - np.sin(at) * np.sin(centre)) / across, -1, 1)))
