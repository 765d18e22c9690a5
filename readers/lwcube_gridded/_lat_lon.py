"""Bilinear interpolation on a grid of latitudes and longitudes in any order and spacing."""

import functools
from typing import NamedTuple

import numpy as np


class Window(NamedTuple):
    """The rows and columns of a grid that some points need."""

    top: int
    bottom: int
    left: int
    right: int

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    @property
    def size(self) -> int:
        return (self.bottom - self.top) * (self.right - self.left)


class LatLonSampler:
    """Samples (lat, lon) arrays at fixed points. A global grid has no seam and no polar cap.

    `cell` is the size in degrees of latitude and longitude, for an axis that has one value.
    """

    def __init__(
        self,
        grid_lat: np.ndarray,
        grid_lon: np.ndarray,
        lat: np.ndarray,
        lon: np.ndarray,
        cell: tuple[float, float] = (0, 0),
    ) -> None:
        rows = _bracket(*_latitudes(grid_lat, cell[0]), lat)
        nodes, order = _longitudes(grid_lon, cell[1])
        columns = _bracket(nodes, order, (lon.astype(np.float64) - nodes[0]) % 360 + nodes[0])
        self.inside = ~np.isnan(rows[0][1] + columns[0][1])
        self.window = Window(*_extent(rows, self.inside), *_extent(columns, self.inside))
        top, _, left, right = self.window
        self._corners = [
            ((row - top) * (right - left) + column - left, row_weight * column_weight)
            for row, row_weight in rows
            for column, column_weight in columns
        ]
        self._all_weights = functools.reduce(np.add, (weight for _, weight in self._corners))

    def __call__(self, window: np.ndarray) -> np.ndarray:
        """From the values in `self.window`; NaN outside the grid.

        Missing corners, such as ERA5-Land's sea, are left out.
        """
        if not np.isnan(window).any():
            parts = (window.take(index, mode="clip") * weight for index, weight in self._corners)
            return functools.reduce(np.add, parts) / self._all_weights
        total = weights = np.float32(0)
        for index, weight in self._corners:
            values = window.take(index, mode="clip")
            known = ~np.isnan(values)
            total, weights = total + np.where(known, values, 0) * weight, weights + known * weight
        return total / np.where(weights > 0, weights, np.nan)


def _extent(sides: list[tuple[np.ndarray, np.ndarray]], inside: np.ndarray) -> tuple[int, int]:
    used = np.concatenate([index[inside] for index, _ in sides])
    return (int(used.min()), int(used.max()) + 1) if used.size else (0, 1)


def _latitudes(lat: np.ndarray, cell: float) -> tuple[np.ndarray, np.ndarray]:
    """Increasing nodes and the index that each takes. The end rows reach half a step on."""
    nodes, order = np.unique(lat, return_index=True)
    south, north = np.diff(nodes)[[0, -1]] if nodes.size > 1 else (cell, cell)
    low = -90.001 if nodes[0] - south < -90 else nodes[0] - south / 2
    high = 90.001 if nodes[-1] + north > 90 else nodes[-1] + north / 2
    return np.r_[low, nodes, high], np.r_[order[0], order, order[-1]]


def _longitudes(lon: np.ndarray, cell: float) -> tuple[np.ndarray, np.ndarray]:
    nodes, order = np.unique(lon % 360, return_index=True)
    gaps = np.diff(nodes, append=nodes[0] + 360)
    step = gaps.min() if nodes.size > 1 else cell
    if gaps.max() < 1.5 * step:
        return np.r_[nodes, nodes[0] + 360], np.r_[order, order[0]]
    # A region begins after its widest gap, wherever 0° and 180° fall.
    first = (gaps.argmax() + 1) % nodes.size
    nodes, order = np.r_[nodes[first:], nodes[:first] + 360], np.roll(order, -first)
    return np.r_[nodes[0] - step / 2, nodes, nodes[-1] + step / 2], np.r_[
        order[0], order, order[-1]
    ]


def _bracket(
    nodes: np.ndarray, order: np.ndarray, values: np.ndarray
) -> list[tuple[np.ndarray, np.ndarray]]:
    """The index and weight of the node on each side; weights are NaN outside."""
    position = np.interp(values, nodes, np.arange(nodes.size), np.nan, np.nan)
    below = np.minimum(np.nan_to_num(position).astype(np.intp), nodes.size - 2)
    weight = (position - below).astype(np.float32)
    return [(order[below], 1 - weight), (order[below + 1], weight)]
