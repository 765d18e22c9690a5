"""A-Train strips: a few pixels along CloudSat's track, each row cut at a column of its own.

Every array is placed by its columns in the whole swath, since the tie points of one scan, and
the pixels between them, need not begin at the same one.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lwcube_modis import _tie_points
from lwcube_modis._layer import Layer
from lwcube_modis._products import ANGLES
from lwcube_modis._tie_points import COLUMNS, ROWS_PER_SCAN


@dataclass(frozen=True)
class Strip:
    """`columns` has each cell's column in the whole swath of `km` cells, negative if unknown."""

    columns: np.ndarray
    km: int

    @classmethod
    def shared_by(cls, layers: Sequence[Layer]) -> Strip:
        """The cells of the narrowest of some layers of one resolution."""
        layer = min(layers, key=lambda layer: layer.columns)
        first = _first_columns(layer)
        return cls(np.where(first < 0, -1, first + np.arange(layer.columns)), layer.km)

    def positions(self, lon: Layer, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if lon.km == self.km:
            return self._cut(lon), self._cut(lon._replace(values=lat))
        vectors = lon._replace(values=_tie_points.unit_vectors(lon.values, lat))
        return _tie_points.lon_lat(self._interpolate(vectors))

    def field(self, name: str, layer: Layer | None) -> np.ndarray:
        if layer is None or layer.km < self.km:
            return np.full(self.columns.shape, np.nan, np.float32)
        if name not in ANGLES or (layer.km, self.km) != (5, 1):
            return self._cut(layer)
        return _tie_points.angle(
            name, layer.values, lambda ties: self._interpolate(layer._replace(values=ties))
        )

    def _cut(self, layer: Layer) -> np.ndarray:
        """Each cell's value in a layer. A coarser one also serves one cell beyond its ends."""
        factor = layer.km // self.km
        rows = np.arange(len(self.columns))[:, None] // factor
        first = _first_columns(layer)[rows, 0]
        index, slack = self.columns // factor - first, int(factor > 1)
        held = (index >= -slack) & (index < layer.columns + slack)
        values = layer.values[..., rows, index.clip(0, layer.columns - 1)]
        return np.where(held & (first >= 0) & (self.columns >= 0), values, np.float32(np.nan))

    def _interpolate(self, ties: Layer) -> np.ndarray:
        """From tie points to pixels: across each of a scan's two tie rows, then between them."""
        scan, row = np.divmod(np.arange(len(self.columns))[:, None], ROWS_PER_SCAN)
        upper, lower = (self._across(ties, 2 * scan + half) for half in (0, 1))
        return (upper + (lower - upper) * (row - 2) / 5).astype(np.float32)

    def _across(self, ties: Layer, rows: np.ndarray) -> np.ndarray:
        first = _first_columns(ties)[rows, 0]
        left = ((self.columns - 2) // 5 - first).clip(0, ties.columns - 2)
        here, near, far = (
            _tie_points.ground_angle(columns.clip(0, COLUMNS))
            for columns in (self.columns, 2 + 5 * (first + left), 7 + 5 * (first + left))
        )
        known = (first >= 0) & (self.columns >= 0)
        share = (here - near) / np.where(known, far - near, np.nan)
        a, b = ties.values[..., rows, left], ties.values[..., rows, left + 1]
        return a + (b - a) * share


def _first_columns(layer: Layer) -> np.ndarray:
    first = layer.file.first_columns(layer.km)
    return (np.zeros(layer.values.shape[-2], np.intp) if first is None else first)[:, None]
