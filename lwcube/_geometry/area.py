"""A box or polygon, and the cells whose centres lie in it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from lwcube import grids
from lwcube._geometry.blocks import COLUMNS, ROWS, Window
from lwcube._geometry.geojson import fold, read_shape
from lwcube._geometry.longitudes import wrap
from lwcube._geometry.region import Region, parse_bbox
from lwcube._support.errors import UsageError

# Metres past the date line within which a 5 km cell's centre may lie while part of it has data.
_OVERHANG = 8000
_FINEST = grids.GRIDS["1km"]
_SAMPLE = 100_000


@dataclass(frozen=True, eq=False)
class Area:
    """`edges` holds longitude and latitude at each edge's two ends, as (4, edges)."""

    edges: np.ndarray
    name: str

    @classmethod
    def box(cls, bbox: str | Sequence[float]) -> Area:
        west, south, east, north = edges = parse_bbox(bbox)
        hair = 1e-9  # so that a centre on the edge is inside, as with a slice
        east += 360 * (east < west) + hair * (east != 180)
        shape = shapely.box(west - hair * (west != -180), south - hair, east, north + hair)
        return cls._of(fold(shape), "the box " + ",".join(f"{edge:g}" for edge in edges))

    @classmethod
    def polygon(cls, source: Any) -> Area:
        return cls._of(read_shape(source), "the polygon")

    @classmethod
    def choose(cls, bbox: str | Sequence[float] | None, polygon: Any) -> Area | None:
        if bbox is not None and polygon is not None:
            raise UsageError("Give --bbox or --polygon, not both.")
        if bbox is not None:
            return cls.box(bbox)
        return None if polygon is None else cls.polygon(polygon)

    @classmethod
    def _of(cls, shape: shapely.Geometry, name: str) -> Area:
        rings = shapely.get_rings(shapely.get_parts(shape))
        vertices, ring = shapely.get_coordinates(rings, return_index=True)
        return cls(np.hstack([vertices[:-1], vertices[1:]])[np.diff(ring) == 0].T, name)

    def spans(self, north: np.ndarray, east: np.ndarray, sinusoidal: bool) -> np.ndarray:
        """Row, first column and end column of each run of cells inside, as (3, runs).

        `east` must ascend. Both kinds of grid have rows along parallels, and a parallel enters
        and leaves the area in turn at the edges that it crosses.
        """
        lat = np.degrees(north / grids.EARTH_RADIUS) if sinusoidal else north
        order = np.argsort(lat)
        first, stop = np.sort(np.searchsorted(lat[order], self.edges[[1, 3]]), axis=0)
        crossed = stop - first
        lon0, lat0, lon1, lat1 = self.edges.repeat(crossed, axis=1)
        rows = order[np.arange(crossed.sum()) + (stop - crossed.cumsum()).repeat(crossed)]
        lon = np.clip(lon0 + (lat[rows] - lat0) * (lon1 - lon0) / (lat1 - lat0), -180, 180)
        if sinusoidal:
            overhang = _OVERHANG * np.sign(lon) * (np.abs(lon) == 180)
            columns = np.searchsorted(east, grids.project(lon, lat[rows])[0] + overhang)
        else:
            columns = np.searchsorted(east, lon)
        in_turn = np.lexsort((columns, rows))
        spans = np.stack([rows[in_turn[::2]], columns[in_turn[::2]], columns[in_turn[1::2]]])
        return spans[:, spans[1] < spans[2]]

    def window(self) -> Window | None:
        """The global 1 km cells around the area."""
        rows, first, stop = self._global_spans()
        return Window(rows.min(), rows.max() + 1, first.min(), stop.max()) if rows.size else None

    def share_outside(self, region: Region) -> float:
        """The share of its ground that is not in `region`, judged from a sample of its cells."""
        rows, first, stop = self._global_spans()
        if region.is_global or not rows.size:
            return 0.0
        ends = np.cumsum(stop - first)
        chosen = np.random.default_rng(0).integers(ends[-1], size=_SAMPLE)
        run = np.searchsorted(ends, chosen, "right")
        columns = stop[run] - (ends[run] - chosen)
        lon, lat = grids.unproject(_FINEST.x(columns), _FINEST.y(rows[run]))
        return float(np.mean(~region.contains(lon, lat) & np.isfinite(lon)))

    def _global_spans(self) -> np.ndarray:
        return self.spans(_FINEST.y(range(ROWS)), _FINEST.x(range(COLUMNS)), True)

    def mask(self, north: np.ndarray, east: np.ndarray, sinusoidal: bool) -> np.ndarray:
        """True at the cells inside, as (rows, columns)."""
        east = east if sinusoidal else wrap(east)
        order = np.argsort(east)
        rows, first, stop = self.spans(north, east[order], sinusoidal)
        steps = np.zeros((len(north), len(east) + 1), np.int8)
        steps[rows, first] += 1
        steps[rows, stop] -= 1
        return (steps.cumsum(axis=1, dtype=np.int8) > 0)[:, np.argsort(order)]
