"""The area that a cube is built for."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lwcube._errors import UsageError
from lwcube._gridding.blocks import BLOCK, COLUMNS, ROWS, TILE, Block, Tile, Window
from lwcube.grids import GRIDS

_CELLS_PER_DEGREE = ROWS // 180


class _Strip(NamedTuple):
    """For each of `rows`, the columns from `start` up to `stop`."""

    rows: np.ndarray
    start: np.ndarray
    stop: np.ndarray


@dataclass(frozen=True)
class Region:
    """The cells that touch a box (W, S, E, N), or some tiles, or with neither the globe."""

    bbox: tuple[float, ...] | None = None
    tiles: tuple[str, ...] | None = None

    @classmethod
    def parse(cls, bbox: str | Sequence[float] | None, tiles: str | Sequence[str] | None) -> Region:
        if bbox is not None and tiles is not None:
            raise UsageError("Give --bbox or --tiles, not both.")
        return cls(
            None if bbox is None else parse_bbox(bbox),
            None if tiles is None else _parse_tiles(tiles),
        )

    def __str__(self) -> str:
        if self.bbox:
            return "the box " + ",".join(f"{edge:.10g}" for edge in self.bbox)
        return "the tiles " + ",".join(self.tiles) if self.tiles else "the whole globe"

    @property
    def is_global(self) -> bool:
        return self.bbox is None and self.tiles is None

    @property
    def window(self) -> Window:
        """The smallest rectangle of whole tiles around the region: the extent of the arrays."""
        return _window(self)

    @property
    def blocks(self) -> np.ndarray:
        """True for each block (36, 72) that has a cell in the region."""
        return _blocks(self)

    @property
    def cells(self) -> int:
        return sum(int((strip.stop - strip.start).sum()) for strip in _strips(self))

    def mask(self, block: Block) -> np.ndarray | None:
        """The cells of one of `blocks` that lie in the region; None where all do."""
        if self.bbox is None:
            return None
        window = block.window
        columns = np.arange(window.col0, window.col1)
        inside = np.zeros((BLOCK, BLOCK), bool)
        for rows, start, stop in _strips(self):
            here = (rows >= window.row0) & (rows < window.row1)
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


def _parse_tiles(tiles: str | Sequence[str]) -> tuple[str, ...]:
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
def _strips(region: Region) -> list[_Strip]:
    if region.tiles:
        windows = [Tile.parse(name).window for name in region.tiles]
        return [
            _Strip(np.arange(w.row0, w.row1), np.full(TILE, w.col0), np.full(TILE, w.col1))
            for w in windows
        ]
    west, south, east, north = region.bbox or (-180, -90, 180, 90)
    first, last = ((90 - lat) * _CELLS_PER_DEGREE for lat in (north, south))
    rows = np.arange(math.floor(first), math.ceil(last))
    scale = _row_cosines(rows) * _CELLS_PER_DEGREE
    return [
        _Strip(
            rows,
            np.floor((left * scale).min(axis=0)).astype(int) + COLUMNS // 2,
            np.ceil((right * scale).max(axis=0)).astype(int) + COLUMNS // 2,
        )
        for left, right in ([(west, east)] if west < east else [(west, 180), (-180, east)])
    ]


@functools.lru_cache(maxsize=4)
def _blocks(region: Region) -> np.ndarray:
    wanted = np.zeros((ROWS // BLOCK, COLUMNS // BLOCK), bool)
    for rows, start, stop in _strips(region):
        for block_row in np.unique(rows // BLOCK):
            here = rows // BLOCK == block_row
            wanted[block_row, start[here].min() // BLOCK : -(-stop[here].max() // BLOCK)] = True
    return wanted


@functools.lru_cache(maxsize=4)
def _window(region: Region) -> Window:
    rows, columns = np.nonzero(region.blocks)
    first, last = Block(rows.min(), columns.min()), Block(rows.max(), columns.max())
    return Window(*map(int, first.tile.window.union(last.tile.window)))


@functools.lru_cache(maxsize=4)
def _surroundings(region: Region) -> np.ndarray:
    """True for the 1° cells (180, 360) within about a degree of arc of the region."""
    near = np.zeros((180, 360), bool)
    for rows, start, stop in _strips(region):
        scale = np.maximum(_row_cosines(rows), 1e-9) * _CELLS_PER_DEGREE
        west = ((start - COLUMNS // 2) / scale).min(axis=0)
        east = ((stop - COLUMNS // 2) / scale).max(axis=0)
        on_globe = (west < 180) & (east > -180)
        for band in np.unique(rows[on_globe] // _CELLS_PER_DEGREE):
            here = on_globe & (rows // _CELLS_PER_DEGREE == band)
            poleward = min(abs(89.5 - band) + 1.5, 89.9)
            margin = min(1 / math.cos(math.radians(poleward)), 180)
            left, right = max(west[here].min(), -180), min(east[here].max(), 180)
            columns = np.arange(math.floor(left - margin), math.ceil(right + margin)) + 180
            near[max(band - 1, 0) : band + 2, columns % 360] = True
    return near
