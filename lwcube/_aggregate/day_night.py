"""A 24-hour mean from a few day and night overpasses.

The flux is taken as level at night, with a parabola on top from sunrise to sunset. With f the
day's lit fraction and h the parabola's mean height at the day overpasses (1 at noon),

    mean = night + w (day - night),    w = f min(1, 2 / (3 h)).

Overpasses spread over the daylight have h = 2/3, so w is the day length f. Those near noon weigh
less, and those at low sun are never extrapolated. Where the Sun does not rise or does not set,
"day" is the twelve hours around noon, and w is 1/2.
"""

from collections.abc import Sequence
from datetime import date

import numpy as np
from numba import njit

from lwcube._cube.piece import MISSING, Piece
from lwcube._cube.spec import DAY_WEIGHT_STEP
from lwcube._geometry.blocks import BLOCK, COLUMNS, Block
from lwcube.grids import EARTH_RADIUS, GRIDS
from lwcube.physics import sun

_NOON = 255


class Daylight:
    """One day's sunrise and sunset on one block."""

    def __init__(self, block: Block, day: date) -> None:
        window = block.window
        lat = GRIDS["1km"].y(np.arange(window.row0, window.row1)) / EARTH_RADIUS
        noon = np.datetime64(day) + np.timedelta64(12, "h")
        lit = sun.lit_fraction(noon, np.degrees(lat))
        self.polar_day, self.polar_night = lit >= 1, lit <= 0
        self.sun_rises = ~(self.polar_day | self.polar_night)
        self._lit = np.where(self.sun_rises, lit, 0.5)
        self._peaked = np.where(self.sun_rises, 2 / 3 * _NOON, np.inf).astype(np.float32)
        # Hour angles are in turns: at 00:00 UTC at each row's first cell, and from cell to cell.
        self._per_column = 1 / (COLUMNS * np.cos(lat))
        longitude = (window.col0 + 0.5 - COLUMNS / 2) * self._per_column
        self._at_midnight = longitude + float(sun.equation_of_time(noon)) / 24 - 0.5

    def heights(self, piece: Piece, start: float) -> np.ndarray:
        """The parabola at each cell, 0 at night. The granule began `start` s into the day."""
        at_start = self._at_midnight + start / 86400
        return _heights(piece.cells, piece.seconds, at_start, self._per_column, 2 / self._lit)

    def mean(
        self, total: np.ndarray, count: np.ndarray, height: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The packed mean and its count, from night and day sums (2, cells) and summed heights."""
        shape = (2, BLOCK, BLOCK)
        planes = total.reshape(shape), count.reshape(shape), height.reshape(shape[1:])
        return _mean(*planes, self._lit.astype(np.float32), self._peaked)

    def day_weight(self, pieces: Sequence[Piece], heights: Sequence[np.ndarray]) -> np.ndarray:
        """w for all of each cell's day overpasses, packed. Longer periods pool by it."""
        total, count = np.zeros((2, BLOCK * BLOCK), np.uint16)
        for piece, piece_heights in zip(pieces, heights, strict=True):
            _add_heights(total, count, piece.cells, piece_heights)
        steps = (self._lit / DAY_WEIGHT_STEP).astype(np.float32)
        return _weights(total.reshape(BLOCK, -1), count.reshape(BLOCK, -1), steps, self._peaked)


@njit(cache=True, nogil=True)
def _add_heights(
    total: np.ndarray, count: np.ndarray, cells: np.ndarray, heights: np.ndarray
) -> None:
    for k in range(len(cells)):
        cell = np.uint32(cells[k])
        if heights[k] and count[cell] < 255:
            total[cell] += heights[k]
            count[cell] += 1


@njit(cache=True, nogil=True, error_model="numpy")
def _weights(
    height: np.ndarray, count: np.ndarray, lit: np.ndarray, peaked: np.ndarray
) -> np.ndarray:
    weights = np.empty((BLOCK, BLOCK), np.int16)
    for i in range(BLOCK):
        row_lit, row_peaked = lit[i], peaked[i]
        for j in range(BLOCK):
            spread = row_peaked * np.float32(count[i, j]) / np.float32(height[i, j])
            steps = np.rint(row_lit * (spread if spread < 1 else np.float32(1)))
            weights[i, j] = np.int32(steps if count[i, j] else np.float32(MISSING))
    return weights


@njit(cache=True, nogil=True, error_model="numpy")
def _heights(
    cells: np.ndarray,
    seconds: np.ndarray,
    at_start: np.ndarray,
    per_column: np.ndarray,
    per_half_day: np.ndarray,
) -> np.ndarray:
    heights = np.empty(len(cells), np.uint8)
    for k in range(len(cells)):
        row = np.uint32(cells[k]) // BLOCK
        angle = (
            at_start[row] + seconds[k] * (1 / 86400) + (cells[k] - row * BLOCK) * per_column[row]
        )
        from_noon = (angle - np.rint(angle)) * per_half_day[row]
        heights[k] = np.int32(np.ceil(_NOON * max(1 - from_noon * from_noon, 0.0)))
    return heights


@njit(cache=True, nogil=True, error_model="numpy")
def _mean(
    total: np.ndarray, count: np.ndarray, height: np.ndarray, lit: np.ndarray, peaked: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    mean = np.empty((BLOCK, BLOCK), np.int16)
    seen = np.empty((BLOCK, BLOCK), np.uint8)
    for i in range(BLOCK):
        row_lit, row_peaked = lit[i], peaked[i]
        for j in range(BLOCK):
            nights, days = count[0, i, j], count[1, i, j]
            night = np.float32(total[0, i, j]) / np.float32(nights)
            day = np.float32(total[1, i, j]) / np.float32(days)
            spread = row_peaked * np.float32(days) / np.float32(height[i, j])
            weight = row_lit * (spread if spread < 1 else np.float32(1))
            both = (nights > 0) & (days > 0)
            steps = np.rint(night + weight * (day - night))
            mean[i, j] = np.int32(steps if both else np.float32(MISSING))
            seen[i, j] = nights + days if both else 0
    return mean, seen
