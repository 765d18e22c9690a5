"""From 5 km to 1°, weighting each cell by the area that was seen and that lies in the target.

Rows of the sinusoidal grid follow parallels, 24 to a degree, so only meridians cut cells.
"""

import math
from collections.abc import Iterable, Mapping

import numpy as np
from numba import njit

from lwcube._cube.spec import CubeSpec
from lwcube._geometry.blocks import COARSENING, COLUMNS, ROWS, TILE, Tile

_SHAPE = (180, 360)
_ROWS_PER_DEGREE = ROWS // 180
_SIDE = TILE // COARSENING
_BAND = (TILE // _ROWS_PER_DEGREE, 360)
# Area of a 1° cell in each band, in 5 km cells.
_AREA = -np.diff(np.cos(np.radians(np.arange(181)))) * np.radians(1) * (ROWS / np.pi / 5) ** 2


def upscale(
    spec: CubeSpec, tiles: Iterable[tuple[Tile, Mapping[str, np.ndarray]]]
) -> dict[str, np.ndarray]:
    """The 1° arrays of the globe, from the 5 km arrays of the tiles that hold data."""
    layout = spec.arrays("1deg")
    totals: dict[str, np.ndarray] = {}
    arrays: dict[str, np.ndarray] = {}
    for tile, fields in tiles:
        coverages = [values for name, values in fields.items() if layout[name].role == "coverage"]
        if not coverages:
            continue
        seen = np.maximum.reduce(coverages)
        source, target, share = _overlaps(seen, tile.v, tile.h)
        band = slice(tile.v * _BAND[0], (tile.v + 1) * _BAND[0])
        for name, values in fields.items():
            array = layout[name]
            if array.role in ("value", "uncertainty", "weight"):
                total, area = totals.setdefault(name, np.zeros((2, *_SHAPE)))[:, band]
                coverage = (
                    fields[f"{array.variable}_coverage"] if array.variable else seen
                ).ravel()
                _add(total.ravel(), area.ravel(), values.ravel(), coverage, source, target, share)
            elif array.role != "coverage":
                merged = arrays.setdefault(name, array.blank(_SHAPE))[band].ravel()
                _merge(
                    merged, values.ravel().astype(np.uint16), source, target, array.role == "flags"
                )

    for name, (total, area) in totals.items():
        arrays[name] = np.divide(total, area, out=np.full(_SHAPE, np.nan), where=area > 0)
        if layout[name].role == "value":
            arrays[f"{name}_coverage"] = np.minimum(area / _AREA[:, None], 1)
    return {name: values.astype(layout[name].dtype) for name, values in arrays.items()}


@njit(cache=True, nogil=True, error_model="numpy")
def _overlaps(seen: np.ndarray, v: int, h: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For the seen cells of a tile: cell, 1° cell within the tile's band, and share of the cell."""
    # A meridian crosses a row within five cells, except where the row is hardly wider than that.
    capacity = _SIDE * (_SIDE + 5 * 360)
    source, target = np.empty(capacity, np.int32), np.empty(capacity, np.int32)
    share = np.empty(capacity, np.float64)
    degrees_per_column = np.empty(COARSENING)
    widths = np.zeros(360)
    n = 0
    for i in range(_SIDE):
        top = v * TILE + i * COARSENING
        for k in range(COARSENING):
            degrees_per_column[k] = 360 / COLUMNS / math.sin((top + k + 0.5) * math.pi / ROWS)
        for j in range(_SIDE):
            if not seen[i, j] > 0:
                continue
            left = h * TILE + j * COARSENING - COLUMNS // 2
            first, stop, on_globe = 360, 0, 0.0
            # The cell as five 1 km strips, since meridians cross it at a slant.
            for scale in degrees_per_column:
                west = max(left * scale + 180, 0.0)
                east = min((left + COARSENING) * scale + 180, 360.0)
                if west < east:
                    first, stop = min(first, int(west)), max(stop, math.ceil(east))
                    on_globe += (east - west) / scale
                    for degree in range(int(west), math.ceil(east)):
                        widths[degree] += (min(east, degree + 1) - max(west, degree)) / scale
            for degree in range(first, stop):
                if widths[degree] > 0:
                    source[n] = i * _SIDE + j
                    target[n] = i * COARSENING // _ROWS_PER_DEGREE * 360 + degree
                    share[n] = widths[degree] / on_globe
                    widths[degree] = 0
                    n += 1
    return source[:n], target[:n], share[:n]


@njit(cache=True, nogil=True)
def _add(
    total: np.ndarray,
    area: np.ndarray,
    values: np.ndarray,
    coverage: np.ndarray,
    source: np.ndarray,
    target: np.ndarray,
    share: np.ndarray,
) -> None:
    for k in range(len(source)):
        if not math.isnan(values[source[k]]):
            weight = share[k] * coverage[source[k]]
            total[target[k]] += weight * values[source[k]]
            area[target[k]] += weight


@njit(cache=True, nogil=True)
def _merge(
    merged: np.ndarray, values: np.ndarray, source: np.ndarray, target: np.ndarray, bits: bool
) -> None:
    for k in range(len(source)):
        old, new = merged[target[k]], values[source[k]]
        merged[target[k]] = old | new if bits else max(old, new)
