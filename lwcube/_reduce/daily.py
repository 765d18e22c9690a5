"""A day's means on one block. Sums are integers, so the order of overpasses changes nothing."""

from collections.abc import Sequence
from datetime import date

import numpy as np
from numba import njit

from lwcube._gridding.blocks import BLOCK, BLOCK_CELLS, COLUMNS, Block
from lwcube._gridding.piece import MISSING, Piece
from lwcube._store.spec import FLAGS, CubeSpec
from lwcube.grids import EARTH_RADIUS, GRIDS
from lwcube.physics import sun

# Each half of the day holds at most this many overpasses, so that their sum fits a uint8.
_MOST = 127


def daily_means(
    spec: CubeSpec, block: Block, day: date, pieces: Sequence[tuple[Piece, float]]
) -> dict[str, np.ndarray]:
    """The block's 1 km arrays, packed as they are stored. Arrays with no data are left out.

    Each piece comes with the seconds from the day's start to its granule's.
    """
    pieces = [(piece, offset) for piece, offset in pieces if len(piece.cells)]
    if not pieces:
        return {}
    lat = GRIDS["1km"].y(np.arange(block.window.row0, block.window.row1)) / EARTH_RADIUS
    noon = np.datetime64(day) + np.timedelta64(12, "h")
    lit = sun.lit_fraction(noon, np.degrees(lat))
    # Under polar day and night the two halves are the twelve hours around noon, and the rest.
    day_weight = np.where((lit > 0) & (lit < 1), lit, 0.5)
    clock = float(sun.equation_of_time(noon)) / 24 - 0.5
    turns_per_column = 1 / (COLUMNS * np.cos(lat))
    first_column = block.window.col0 + 0.5 - COLUMNS / 2
    by_day = [
        _is_day(
            p.cells, p.seconds, offset / 86400 + clock, first_column, turns_per_column, day_weight
        )
        for p, offset in pieces
    ]

    arrays: dict[str, np.ndarray] = {}
    day_night_names = {v.day_night_of: v.name for v in spec.variables if v.day_night_of}
    counted = {variable.name for variable in spec.variables}
    has_both = any(lit.any() for lit in by_day) and not all(lit.all() for lit in by_day)
    for layer in spec.layers:
        whole_day = day_night_names.get(layer.name) if has_both else None
        total = np.zeros((2 if whole_day else 1, BLOCK_CELLS), np.int32)
        count = np.zeros(total.shape, np.uint8)
        for (piece, _), is_day in zip(pieces, by_day, strict=True):
            _add(total, count, piece.cells, is_day, piece.values[layer.name])
        if whole_day:
            _keep(arrays, whole_day, *_day_night_mean(total, count, day_weight.astype(np.float32)))
            total[0] += total[1]
            count[0] += count[1]
        _keep(arrays, layer.name, _mean(total[0], count[0]), count[0], layer.name in counted)
    if spec.flags:
        flags = np.zeros(BLOCK_CELLS, np.uint16)
        for piece, _ in pieces:
            _merge_flags(flags, piece.cells, piece.flags)
        arrays[FLAGS] = flags
    return {name: array.reshape(BLOCK, BLOCK) for name, array in arrays.items()}


def _keep(
    arrays: dict[str, np.ndarray],
    name: str,
    mean: np.ndarray,
    count: np.ndarray,
    counted: bool = True,
) -> None:
    if count.max():
        arrays[name] = mean
        if counted:
            arrays[f"{name}_count"] = count


@njit(cache=True, nogil=True, error_model="numpy")
def _is_day(
    cells: np.ndarray,
    seconds: np.ndarray,
    start: float,
    first_column: float,
    turns_per_column: np.ndarray,
    lit_fraction: np.ndarray,
) -> np.ndarray:
    """1 where the Sun's hour angle, in turns, is within half the lit fraction of noon."""
    is_day = np.empty(len(cells), np.uint8)
    for k in range(len(cells)):
        row = np.uint32(cells[k]) // BLOCK
        column = cells[k] - row * BLOCK
        angle = start + seconds[k] * (1 / 86400) + (first_column + column) * turns_per_column[row]
        is_day[k] = abs(angle - np.rint(angle)) < 0.5 * lit_fraction[row]
    return is_day


@njit(cache=True, nogil=True)
def _add(
    total: np.ndarray, count: np.ndarray, cells: np.ndarray, is_day: np.ndarray, values: np.ndarray
) -> None:
    split = len(total) - 1
    for k in range(len(cells)):
        half, cell = np.uint32(is_day[k] & split), np.uint32(cells[k])
        if values[k] != MISSING and count[half, cell] < _MOST:
            total[half, cell] += values[k]
            count[half, cell] += 1


@njit(cache=True, nogil=True)
def _merge_flags(merged: np.ndarray, cells: np.ndarray, flags: np.ndarray) -> None:
    for k in range(len(cells)):
        merged[np.uint32(cells[k])] |= flags[k]


@njit(cache=True, nogil=True, error_model="numpy")
def _mean(total: np.ndarray, count: np.ndarray) -> np.ndarray:
    mean = np.empty(len(total), np.int16)
    for k in range(len(total)):
        steps = np.rint(np.float32(total[k]) / np.float32(count[k]))
        mean[k] = np.int32(steps if count[k] else np.float32(MISSING))
    return mean


@njit(cache=True, nogil=True, error_model="numpy")
def _day_night_mean(
    total: np.ndarray, count: np.ndarray, day_weight: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    mean = np.empty((BLOCK, BLOCK), np.int16)
    seen = np.empty((BLOCK, BLOCK), np.uint8)
    totals, counts = total.reshape(2, BLOCK, BLOCK), count.reshape(2, BLOCK, BLOCK)
    for i in range(BLOCK):
        weight = day_weight[i]
        for j in range(BLOCK):
            nights, days = counts[0, i, j], counts[1, i, j]
            night = np.float32(totals[0, i, j]) / np.float32(nights)
            day = np.float32(totals[1, i, j]) / np.float32(days)
            both = (nights > 0) & (days > 0)
            steps = np.rint(night + weight * (day - night))
            mean[i, j] = np.int32(steps if both else np.float32(MISSING))
            seen[i, j] = nights + days if both else 0
    return mean, seen
