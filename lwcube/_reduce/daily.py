"""A day's means on one block. Sums are integers, so the order of overpasses changes nothing."""

from collections.abc import Sequence
from datetime import date

import numpy as np
from numba import njit

from lwcube._gridding.blocks import BLOCK, BLOCK_CELLS, Block
from lwcube._gridding.piece import MISSING, Piece
from lwcube._reduce.day_night import Daylight
from lwcube._store.spec import FLAGS, CubeSpec

# Night and day each hold at most this many overpasses, so that their sum fits a uint8.
_MOST = 127


def daily_means(
    spec: CubeSpec, block: Block, day: date, pieces: Sequence[tuple[Piece, float]]
) -> dict[str, np.ndarray]:
    """The block's 1 km arrays, packed as they are stored. Arrays with no data are left out.

    Each piece comes with the seconds from the day's start to its granule's.
    """
    pieces = [(piece, start) for piece, start in pieces if len(piece.cells)]
    if not pieces:
        return {}
    daylight = Daylight(block, day)
    whole_days = {v.day_night_of: v.name for v in spec.variables if v.day_night_of}
    heights = [daylight.heights(*piece) for piece in pieces] if whole_days and pieces[1:] else []
    if all(h.min() > 0 for h in heights) or all(h.max() == 0 for h in heights):
        whole_days = {}

    means: dict[str, tuple[np.ndarray, np.ndarray]] = {}
    total: np.ndarray
    count: np.ndarray
    weights = spec.weights
    for name, _, _, beside in spec.layers:
        if name in weights.values():
            continue
        if weight := weights.get(beside or name):
            means[name] = _weighted_mean([piece for piece, _ in pieces], name, weight)
            continue
        if name in whole_days:
            total, count = (
                np.zeros((2, BLOCK_CELLS), np.int32),
                np.zeros((2, BLOCK_CELLS), np.uint8),
            )
            height = np.zeros(BLOCK_CELLS, np.uint16)
            for (piece, _), piece_heights in zip(pieces, heights, strict=True):
                _add_by_half(total, count, height, piece.cells, piece.values[name], piece_heights)
            means[whole_days[name]] = daylight.mean(total, count, height)
            total, count = total[0] + total[1], count[0] + count[1]
        else:
            total, count = np.zeros(BLOCK_CELLS, np.int32), np.zeros(BLOCK_CELLS, np.uint8)
            for piece, _ in pieces:
                _add(total, count, piece.cells, piece.values[name])
        means[name] = _mean(total, count), count

    arrays = {name: mean for name, (mean, count) in means.items() if count.max()}
    arrays |= {f"{v.name}_count": means[v.name][1] for v in spec.variables if v.name in arrays}
    if spec.flags:
        arrays[FLAGS] = np.zeros(BLOCK_CELLS, np.uint16)
        for piece, _ in pieces:
            _merge_flags(arrays[FLAGS], piece.cells, piece.flags)
    return {name: array.reshape(BLOCK, BLOCK) for name, array in arrays.items()}


def _weighted_mean(
    pieces: Sequence[Piece], name: str, weight: str
) -> tuple[np.ndarray, np.ndarray]:
    (total, weight_sum), count = (
        np.zeros((2, BLOCK_CELLS), np.int64),
        np.zeros(BLOCK_CELLS, np.uint8),
    )
    for piece in pieces:
        _add_weighted(
            total, weight_sum, count, piece.cells, piece.values[name], piece.values[weight]
        )
    return _mean(total, weight_sum), count


@njit(cache=True, nogil=True)
def _add_weighted(
    total: np.ndarray,
    weight_sum: np.ndarray,
    count: np.ndarray,
    cells: np.ndarray,
    values: np.ndarray,
    weights: np.ndarray,
) -> None:
    for k in range(len(cells)):
        cell, value = np.uint32(cells[k]), values[k]
        if value != MISSING and weights[k] != MISSING and count[cell] < 2 * _MOST:
            weight = max(np.int64(weights[k]), 1)
            total[cell] += weight * value
            weight_sum[cell] += weight
            count[cell] += 1


@njit(cache=True, nogil=True)
def _add(total: np.ndarray, count: np.ndarray, cells: np.ndarray, values: np.ndarray) -> None:
    for k in range(len(cells)):
        cell, value = np.uint32(cells[k]), values[k]
        if value != MISSING and count[cell] < 2 * _MOST:
            total[cell] += value
            count[cell] += 1


@njit(cache=True, nogil=True)
def _add_by_half(
    total: np.ndarray,
    count: np.ndarray,
    height: np.ndarray,
    cells: np.ndarray,
    values: np.ndarray,
    heights: np.ndarray,
) -> None:
    for k in range(len(cells)):
        cell, value, half = np.uint32(cells[k]), values[k], np.uint32(heights[k] > 0)
        if value != MISSING and count[half, cell] < _MOST:
            total[half, cell] += value
            count[half, cell] += 1
            height[cell] += heights[k]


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
