"""The MODIS sinusoidal grid: the only source of its geometry."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

__all__ = ["EARTH_RADIUS", "GRIDS", "TILE_SIZE", "SinusoidalGrid", "project", "unproject"]

EARTH_RADIUS = 6371007.181
"""Radius of the MODIS sphere, m."""
TILE_SIZE = math.pi * EARTH_RADIUS / 18
"""Side of each of the 36 × 18 tiles, m."""


def project(lon: ArrayLike, lat: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Sinusoidal x and y in metres of degrees east (any turn) and north."""
    lon, lat = np.asarray(lon, np.float64), np.radians(np.asarray(lat, np.float64))
    lon = np.where(np.abs(lon) > 180, (lon + 180) % 360 - 180, lon)
    return EARTH_RADIUS * np.radians(lon) * np.cos(lat), EARTH_RADIUS * lat


def unproject(x: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Longitude and latitude in degrees of sinusoidal metres, broadcast; NaN off the globe."""
    lat = np.asarray(y, np.float64) / EARTH_RADIUS
    lon = np.degrees(np.asarray(x, np.float64) / (EARTH_RADIUS * np.cos(lat)))
    on_globe = (np.abs(lon) <= 180) & (np.abs(lat) <= math.pi / 2)
    return np.where(on_globe, lon, np.nan), np.where(on_globe, np.degrees(lat), np.nan)


@dataclass(frozen=True)
class SinusoidalGrid:
    """The whole globe at `cells_per_tile` cells a tile side. Row 0 is north, column 0 west."""

    cells_per_tile: int

    @property
    def cell_size(self) -> float:
        """Side of a cell, m."""
        return TILE_SIZE / self.cells_per_tile

    @property
    def shape(self) -> tuple[int, int]:
        return 18 * self.cells_per_tile, 36 * self.cells_per_tile

    def x(self, columns: ArrayLike) -> np.ndarray:
        """Metres east of the centres of `columns`."""
        return (np.asarray(columns) + 0.5 - 18 * self.cells_per_tile) * self.cell_size

    def y(self, rows: ArrayLike) -> np.ndarray:
        """Metres north of the centres of `rows`."""
        return (9 * self.cells_per_tile - 0.5 - np.asarray(rows)) * self.cell_size

    def cell(self, lon: ArrayLike, lat: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Row and column of the cells that contain the points, which must be finite."""
        x, y = project(lon, lat)
        rows, columns = self.shape
        row = np.floor(rows / 2 - y / self.cell_size).astype(np.int64)
        column = np.floor(columns / 2 + x / self.cell_size).astype(np.int64)
        return np.clip(row, 0, rows - 1), np.clip(column, 0, columns - 1)


GRIDS = {"1km": SinusoidalGrid(1200), "5km": SinusoidalGrid(240)}
"""The sinusoidal grids of a cube, by group name."""
