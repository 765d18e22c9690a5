"""The area that a cube is built for."""

from __future__ import annotations

import functools
import math
import re
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lwcube._geometry.blocks import (
    BLOCK,
    CELLS_PER_DEGREE,
    COLUMNS,
    ROWS,
    TILE,
    Block,
    Tile,
    Window,
)
from lwcube._geometry.sites import Box, boxes_around, spans
from lwcube._support.errors import UsageError
from lwcube.grids import GRIDS, unproject

_GLOBE = (-180, -90, 180, 90)
# Cells are numbered with a gap after each row, so that runs of two rows never touch.
_STRIDE = COLUMNS + 1


class Strip(NamedTuple):
    """For each of `rows`, the columns from `start` up to `stop`. Rows ascend, with gaps."""

    rows: np.ndarray
    start: np.ndarray
    stop: np.ndarray


@dataclass(frozen=True)
class Region:
    """The cells that touch a box (W, S, E, N), some tiles, or the `radius` km around `sites`.

    With none of them it is the globe.
    """

    bbox: tuple[float, ...] | None = None
    tiles: tuple[str, ...] | None = None
    sites: tuple[tuple[float, float], ...] | None = None
    radius: float = 0.0

    def __str__(self) -> str:
        if self.sites:
            listed = zlib.crc32(repr(self.sites).encode())
            return f"the {self.radius:g} km around {len(self.sites):,} site(s) (list {listed:08x})"
        if self.bbox:
            return "the box " + ",".join(f"{edge:.10g}" for edge in self.bbox)
        return "the tiles " + ",".join(self.tiles) if self.tiles else "the whole globe"

    @property
    def is_global(self) -> bool:
        return not (self.bbox or self.tiles or self.sites)

    @property
    def window(self) -> Window:
        """The smallest rectangle of whole tiles around the region: the extent of the arrays."""
        return _window(self)

    @property
    def blocks(self) -> np.ndarray:
        """True for each block (36, 72) that has a cell in the region."""
        return _blocks(self)

    @property
    def strips(self) -> list[Strip]:
        """The region's cells, exactly, as runs along rows of the 1 km grid."""
        return _strips(self)

    @property
    def runs(self) -> list[np.ndarray]:
        """The rows, starts and stops of all the strips together."""
        return [np.concatenate(parts) for parts in zip(*self.strips, strict=True)]

    @property
    def boxes(self) -> list[Box]:
        """Boxes in degrees that together cover the region."""
        if self.sites:
            return boxes_around(self.sites, self.radius)
        if self.tiles:
            boxes = (Tile.parse(name).window.degrees() for name in self.tiles)
            return [box for box in boxes if box[0] < box[2]]  # the others lie off the globe
        west, south, east, north = self.bbox or _GLOBE
        return [(west, south, east, north)]

    @property
    def cells(self) -> int:
        return sum(int((strip.stop - strip.start).sum()) for strip in self.strips)

    def points(self) -> tuple[np.ndarray, np.ndarray]:
        """Longitudes and latitudes of one of the region's cells in each of its blocks."""
        rows, start, stop = self.runs
        steps = np.arange(0, (stop - start).max() + BLOCK, BLOCK)
        columns = np.minimum(start[:, None] + steps, stop[:, None] - 1)
        lon, lat = unproject(GRIDS["1km"].x(columns), GRIDS["1km"].y(rows[:, None]))
        on_globe = np.isfinite(lon)
        blocks = (rows[:, None] // BLOCK * COLUMNS + columns // BLOCK)[on_globe]
        _, first = np.unique(blocks, return_index=True)
        return lon[on_globe][first], lat[on_globe][first]

    def mask(self, block: Block) -> np.ndarray | None:
        """The cells of one of `blocks` that lie in the region; None where all do."""
        if not (self.bbox or self.sites):
            return None
        window = block.window
        columns = np.arange(window.col0, window.col1)
        inside = np.zeros((BLOCK, BLOCK), bool)
        for rows, start, stop in self.strips:
            here = (rows >= window.row0) & (rows < window.row1)
            here &= (start < window.col1) & (stop > window.col0)
            between = (columns >= start[here, None]) & (columns < stop[here, None])
            inside[rows[here] - window.row0] |= between
        return inside

    def contains(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """True for the points that lie in the region."""
        known = np.isfinite(lon + lat)
        if self.bbox:
            west, south, east, north = self.bbox
            return (
                (lat >= south)
                & (lat <= north)
                & ((lon - west) % 360 <= ((east - west) % 360 or 360))
            )
        rows, columns = GRIDS["1km"].cell(np.where(known, lon, 0), np.where(known, lat, 0))
        if self.sites:
            edges = _run_edges(self)
            return known & (np.searchsorted(edges, rows * _STRIDE + columns, "right") % 2 == 1)
        return known & self.blocks[rows // BLOCK, columns // BLOCK]

    def is_near(self, lon: np.ndarray, lat: np.ndarray) -> bool:
        """Whether any point might be within 100 km of the region. It errs towards yes."""
        known = (np.abs(lon) <= 360) & (np.abs(lat) <= 90)
        row = np.minimum(90 - lat[known], 179).astype(int)
        column = np.floor(lon[known] + 180).astype(int) % 360
        return bool(_surroundings(self)[row, column].any())


def parse_bbox(bbox: str | Sequence[float]) -> tuple[float, float, float, float]:
    """West, south, east and north in degrees. West exceeds east across the date line."""
    try:
        west, south, east, north = map(float, bbox.split(",") if isinstance(bbox, str) else bbox)
    except (TypeError, ValueError):
        raise UsageError(
            f"--bbox {bbox!r} is not four numbers. Give W,S,E,N in degrees: -110,35,-100,45."
        ) from None
    if not -90 <= south < north <= 90:
        raise UsageError(f"--bbox {bbox!r}: the order is W,S,E,N, with -90 <= S < N <= 90.")
    if not (-180 <= west <= 360 and -180 <= east <= 360) or west == east:
        raise UsageError(f"--bbox {bbox!r}: W and E must differ, and lie from -180 to 360.")
    if east - west >= 360:
        return -180.0, south, 180.0, north
    west = round(west - 360, 9) if west >= 180 else west
    east = round(east - 360, 9) if east > 180 else east
    return west, south, 180.0 if east == -180 else east, north


def parse_tiles(tiles: str | Sequence[str]) -> tuple[str, ...]:
    names = set()
    for name in tiles.split(",") if isinstance(tiles, str) else tiles or [""]:
        match = re.fullmatch(r"h([0-9]{1,2})v([0-9]{1,2})", str(name).strip().lower())
        if not match or int(match[1]) > 35 or int(match[2]) > 17:
            raise UsageError(f"--tiles: {name!r} is not a tile from h00v00 to h35v17.")
        names.add(str(Tile(v=int(match[2]), h=int(match[1]))))
    return tuple(sorted(names))


def _row_cosines(rows: np.ndarray) -> np.ndarray:
    """Cosine of the latitude at the upper and lower edges of rows, (2, rows)."""
    return np.sin(np.stack([rows, rows + 1]) * (math.pi / ROWS))


@functools.lru_cache(maxsize=4)
def _strips(region: Region) -> list[Strip]:
    if region.tiles:
        windows = [Tile.parse(name).window for name in region.tiles]
        return [
            Strip(np.arange(w.row0, w.row1), np.full(TILE, w.col0), np.full(TILE, w.col1))
            for w in windows
        ]
    if region.sites:
        rows, columns = np.divmod(_run_edges(region).reshape(-1, 2), _STRIDE)
        rows = rows[:, 0]
        place_in_row = np.arange(len(rows)) - np.searchsorted(rows, rows)
        order = np.argsort(place_in_row, kind="stable")
        layers = np.split(order, np.cumsum(np.bincount(place_in_row))[:-1])
        return [Strip(rows[layer], columns[layer, 0], columns[layer, 1]) for layer in layers]
    west, south, east, north = region.bbox or _GLOBE
    first, last = ((90 - lat) * CELLS_PER_DEGREE for lat in (north, south))
    rows = np.arange(math.floor(first), math.ceil(last))
    return [
        Strip(rows, *_columns(rows, left, right))
        for left, right in ([(west, east)] if west < east else [(west, 180), (-180, east)])
    ]


def _columns(
    rows: np.ndarray, west: np.ndarray | float, east: np.ndarray | float
) -> tuple[np.ndarray, np.ndarray]:
    """In each row, the run of columns that touch the span from `west` to `east`."""
    scale = _row_cosines(rows) * CELLS_PER_DEGREE
    return (
        np.floor((west * scale).min(axis=0)).astype(int) + COLUMNS // 2,
        np.ceil((east * scale).max(axis=0)).astype(int) + COLUMNS // 2,
    )


@functools.lru_cache(maxsize=4)
def _run_edges(region: Region) -> np.ndarray:
    """The numbers of the cells at which the sites' runs start and stop by turns, ascending."""
    rows, west, east = spans(region.sites or (), region.radius)
    start, stop = _columns(rows, west, east)
    start = start.clip(max=COLUMNS - 1)
    start, stop = (np.sort(rows * _STRIDE + edge) for edge in (start, stop.clip(min=start + 1)))
    apart = start[1:] > stop[:-1]
    return np.stack([start[np.r_[True, apart]], stop[np.r_[apart, True]]], axis=1).ravel()


def _painted(
    shape: tuple[int, int], rows: np.ndarray, start: np.ndarray, stop: np.ndarray
) -> np.ndarray:
    """True in each of `rows` from `start` up to `stop`."""
    steps = np.zeros((shape[0], shape[1] + 1), int)
    np.add.at(steps, (rows, start), 1)
    np.add.at(steps, (rows, stop), -1)
    return steps.cumsum(axis=1)[:, :-1] > 0


@functools.lru_cache(maxsize=4)
def _blocks(region: Region) -> np.ndarray:
    rows, start, stop = region.runs
    shape = ROWS // BLOCK, COLUMNS // BLOCK
    return _painted(shape, rows // BLOCK, start // BLOCK, -(-stop // BLOCK))


@functools.lru_cache(maxsize=4)
def _window(region: Region) -> Window:
    rows, columns = np.nonzero(region.blocks)
    first, last = Block(rows.min(), columns.min()), Block(rows.max(), columns.max())
    return Window(*map(int, first.tile.window.union(last.tile.window)))


@functools.lru_cache(maxsize=4)
def _surroundings(region: Region) -> np.ndarray:
    """True for the 1° cells (180, 360) within about a degree of arc of the region."""
    rows, start, stop = region.runs
    scale = np.maximum(_row_cosines(rows), 1e-9) * CELLS_PER_DEGREE
    west = ((start - COLUMNS // 2) / scale).min(axis=0)
    east = ((stop - COLUMNS // 2) / scale).max(axis=0)
    on_globe = (west < 180) & (east > -180)
    band = rows[on_globe] // CELLS_PER_DEGREE
    poleward = np.minimum(np.abs(89.5 - band) + 1.5, 89.9)
    margin = np.minimum(1 / np.cos(np.radians(poleward)), 180)
    # Three turns of the globe, and a band beyond each pole, so that nothing falls off an edge.
    left = np.floor(west[on_globe].clip(min=-180) - margin).astype(int) + 540
    right = np.ceil(east[on_globe].clip(max=180) + margin).astype(int) + 540
    near = np.logical_or.reduce(np.hsplit(_painted((182, 1080), band + 1, left, right), 3))
    return near[:-2] | near[1:-1] | near[2:]
