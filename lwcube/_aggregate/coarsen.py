"""From 1 km to 5 km: the mean of each 5 × 5 square's valid cells."""

from collections.abc import Mapping

import numpy as np
from numba import njit

from lwcube._cube.piece import MISSING
from lwcube._cube.spec import CubeSpec, StoredArray
from lwcube._geometry.blocks import BLOCK, COARSENING, Block
from lwcube.grids import GRIDS

_SIDE = BLOCK // COARSENING
_TILE = GRIDS["5km"].cells_per_tile


def coarsen_tile(
    spec: CubeSpec, blocks: Mapping[Block, Mapping[str, np.ndarray]]
) -> dict[str, np.ndarray]:
    """The 5 km arrays of a tile, from the packed 1 km arrays of its blocks."""
    fine, coarse = spec.arrays("1km"), spec.arrays("5km")
    tile: dict[str, np.ndarray] = {}

    def put(name: str, block: Block, values: np.ndarray) -> None:
        if name not in tile:
            tile[name] = coarse[name].blank((_TILE, _TILE))
        row, column = block.row * _SIDE % _TILE, block.column * _SIDE % _TILE
        tile[name][row : row + _SIDE, column : column + _SIDE] = values

    for block, arrays in blocks.items():
        # A flux that was seen only by day is the very same array as its day pass.
        done: dict[int, tuple[np.ndarray, ...]] = {}
        for name, values in arrays.items():
            if id(values) not in done:
                done[id(values)] = _coarsen(fine[name], values)
            put(name, block, done[id(values)][0])
            if fine[name].role == "value":
                put(f"{name}_coverage", block, done[id(values)][1])
    return tile


def _coarsen(array: StoredArray, values: np.ndarray) -> tuple[np.ndarray, ...]:
    """The 5 km values, and for a mean its coverage."""
    if array.role in ("count", "flags"):
        return (_fold(np.maximum if array.role == "count" else np.bitwise_or, values),)
    return _mean_of_valid(values, array.step)


def _fold(operation: np.ufunc, values: np.ndarray) -> np.ndarray:
    # Rows first: NumPy reduces a short last axis very slowly.
    rows = operation.reduce(values.reshape(_SIDE, COARSENING, BLOCK), axis=1)
    return operation.reduce(rows.T.reshape(_SIDE, COARSENING, _SIDE).copy(), axis=1).T


@njit(cache=True, nogil=True, error_model="numpy")
def _mean_of_valid(packed: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
    mean = np.empty((_SIDE, _SIDE), np.float32)
    coverage = np.empty((_SIDE, _SIDE), np.float32)
    totals, counts = np.empty(BLOCK, np.int32), np.empty(BLOCK, np.int32)
    for i in range(_SIDE):
        totals.fill(0)
        counts.fill(0)
        for k in range(COARSENING):
            row = packed[i * COARSENING + k]
            for j in range(BLOCK):
                totals[j] += row[j] if row[j] != MISSING else 0
                counts[j] += row[j] != MISSING
        for j in range(_SIDE):
            total = count = 0
            for k in range(COARSENING):
                total += totals[j * COARSENING + k]
                count += counts[j * COARSENING + k]
            mean[i, j] = total * step / count if count else np.nan
            coverage[i, j] = count / COARSENING**2
    return mean, coverage
