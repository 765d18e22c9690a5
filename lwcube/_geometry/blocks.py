"""Blocks and tiles: the units in which the 1 km grid is worked on and stored."""

from typing import NamedTuple

import numpy as np

from lwcube.grids import EARTH_RADIUS, GRIDS, unproject

# Kernels in other files compile these in, and numba's cache would not notice a change. They are
# part of the cube format, and so must not change anyway.
TILE = GRIDS["1km"].cells_per_tile
ROWS, COLUMNS = GRIDS["1km"].shape
CELLS_PER_DEGREE = ROWS // 180
# A quarter tile stays in the processor's cache, and keeps a point's time series cheap to read.
BLOCK = TILE // 2
BLOCK_CELLS = BLOCK * BLOCK
COARSENING = TILE // GRIDS["5km"].cells_per_tile


class Window(NamedTuple):
    """Half-open ranges of global 1 km rows and columns."""

    row0: int
    row1: int
    col0: int
    col1: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.row1 - self.row0, self.col1 - self.col0

    def union(self, other: "Window") -> "Window":
        return Window(
            min(self.row0, other.row0),
            max(self.row1, other.row1),
            min(self.col0, other.col0),
            max(self.col1, other.col1),
        )

    def degrees(self) -> tuple[float, float, float, float]:
        """West, south, east and north of the window, and of the 5 km cells that stand out of it."""
        grid, reach = GRIDS["1km"], COARSENING + 0.5
        lat = grid.y(np.linspace(self.row0 - reach, self.row1 - 1 + reach, 181)) / EARTH_RADIUS
        parallels = EARTH_RADIUS * np.maximum(np.cos(lat), 1e-9)
        lon = np.degrees(grid.x([[self.col0 - reach], [self.col1 - 1 + reach]]) / parallels)
        lon, lat = lon.clip(-180, 180), np.degrees(lat).clip(-90, 90)
        return lon.min(), lat.min(), lon.max(), lat.max()

    def blocks(self) -> list["Block"]:
        return [
            Block(row, column)
            for row in range(self.row0 // BLOCK, -(-self.row1 // BLOCK))
            for column in range(self.col0 // BLOCK, -(-self.col1 // BLOCK))
        ]


WHOLE_GRID = Window(0, ROWS, 0, COLUMNS)


class Tile(NamedTuple):
    """A MODIS tile, written ``h10v04``."""

    v: int
    h: int

    def __str__(self) -> str:
        return f"h{self.h:02}v{self.v:02}"

    @classmethod
    def parse(cls, name: str) -> "Tile":
        return cls(v=int(name[4:]), h=int(name[1:3]))

    @property
    def window(self) -> Window:
        return Window(self.v * TILE, (self.v + 1) * TILE, self.h * TILE, (self.h + 1) * TILE)


class Block(NamedTuple):
    """600 × 600 cells, written ``row.column``. Cells in a block are numbered row by row."""

    row: int
    column: int

    def __str__(self) -> str:
        return f"{self.row}.{self.column}"

    @classmethod
    def parse(cls, name: str) -> "Block":
        return cls(*map(int, name.split(".")))

    @property
    def tile(self) -> Tile:
        return Tile(self.row * BLOCK // TILE, self.column * BLOCK // TILE)

    @property
    def window(self) -> Window:
        row, column = self.row * BLOCK, self.column * BLOCK
        return Window(row, row + BLOCK, column, column + BLOCK)

    def centres(self) -> tuple[np.ndarray, np.ndarray]:
        """Longitude and latitude of each cell, NaN off the globe."""
        grid, window = GRIDS["1km"], self.window
        rows, columns = np.ogrid[window.row0 : window.row1, window.col0 : window.col1]
        return unproject(grid.x(columns), grid.y(rows))
