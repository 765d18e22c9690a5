"""Runs an algorithm's own daily step on the cells of one block."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numba import njit

from lwcube._cube.piece import MISSING, Piece
from lwcube._cube.spec import FLAGS, CubeSpec
from lwcube._geometry.blocks import BLOCK, BLOCK_CELLS, Block
from lwcube._geometry.longitudes import wrap
from lwcube.grids import EARTH_RADIUS, GRIDS
from lwcube.plugin import DailyStep

# Cells between the points at which a day's weather is sampled: 14 km, half a cell of ERA5.
_SPACING = 15
_STRIP = 32_768  # cells whose arrays stay in the processor's cache


def lattice(blocks: Iterable[Block]) -> tuple[np.ndarray, np.ndarray]:
    """Longitude and latitude of the points of some blocks, one block's rows after another's.

    Neighbouring blocks have the same points on their common edge.
    """
    grid, corners = GRIDS["1km"], np.arange(0, BLOCK + 1, _SPACING) - 0.5
    tops, lefts = BLOCK * np.array(list(blocks)).T[..., None]
    lat = grid.y(tops + corners).reshape(-1, 1) / EARTH_RADIUS
    x = grid.x(lefts + corners).repeat(len(corners), axis=0)
    lon = x / (EARTH_RADIUS * np.maximum(np.cos(lat), 1e-9))
    # Points off the globe go on round it, so that cells at the date line have all four.
    lon = wrap(np.degrees(lon))
    return lon.astype(np.float32), np.broadcast_to(np.degrees(lat), lon.shape).astype(np.float32)


def stepped_means(
    spec: CubeSpec,
    step: DailyStep,
    course: Mapping[str, np.ndarray],
    pieces: Sequence[Piece],
) -> dict[str, np.ndarray]:
    """The step's packed 1 km arrays. `course` is on the block's `lattice`."""
    overpasses = np.zeros(BLOCK_CELLS, np.uint8)
    for piece in pieces:
        _count(overpasses, piece.cells)
    seen = np.flatnonzero(overpasses)
    layout, steps = spec.arrays("1km"), {layer.name: layer.step for layer in spec.layers}
    points = {name: np.ascontiguousarray(values, np.float32) for name, values in course.items()}
    names = [name for output in step.outputs for name in (output, f"{output}_uncertainty")]
    arrays = {name: layout[name].blank((BLOCK_CELLS,)) for name in names}
    ranges = {v.name: v.valid_range for v in spec.variables}

    place = np.zeros(BLOCK_CELLS, np.int32)
    for start in range(0, len(seen), _STRIP):
        cells = seen[start : start + _STRIP]
        place[cells] = np.arange(len(cells))
        here = [_Overpass(piece, cells, place, steps) for piece in pieces]
        with np.errstate(all="ignore"):
            result = step.means(
                {name: _interpolate(values, cells) for name, values in points.items()},
                [overpass for overpass in here if overpass.has_cells],
            )
        for name in step.outputs:
            error = f"{name}_uncertainty"
            floats = np.asarray([result[name], result[error]], np.float32)
            _store(arrays[name], arrays[error], cells, floats, layout[name].step, *ranges[name])

    means: dict[str, np.ndarray] = {}
    for name in step.outputs:
        if (valid := arrays[name] != MISSING).any():
            means |= {key: arrays[key] for key in (name, f"{name}_uncertainty")}
            means[f"{name}_count"] = overpasses * valid
    return {name: values.reshape(BLOCK, BLOCK) for name, values in means.items()}


class _Overpass(dict[str, np.ndarray]):
    """A piece's layers at some cells, each unpacked when first asked for."""

    def __init__(
        self, piece: Piece, cells: np.ndarray, place: np.ndarray, steps: Mapping[str, float]
    ) -> None:
        ends = np.array([cells[0], cells[-1] + 1], piece.cells.dtype)
        self._part = slice(*np.searchsorted(piece.cells, ends).tolist())
        self._piece, self._size, self._steps = piece, len(cells), steps
        self._places = place.take(piece.cells[self._part])
        self.has_cells = len(self._places) > 0

    def __missing__(self, name: str) -> np.ndarray:
        if name == FLAGS:
            self[name] = np.zeros(self._size, np.uint16)
            self[name][self._places] = self._piece.flags[self._part]
        else:
            packed = self._piece.layer(name)[self._part]
            self[name] = _spread(packed, self._places, self._size, self._steps[name])
        return self[name]


@njit(cache=True, nogil=True)
def _count(overpasses: np.ndarray, cells: np.ndarray) -> None:
    for k in range(len(cells)):
        overpasses[np.uint32(cells[k])] += overpasses[np.uint32(cells[k])] < 255


@njit(cache=True, nogil=True)
def _spread(packed: np.ndarray, places: np.ndarray, size: int, step: float) -> np.ndarray:
    values, unit = np.full(size, np.nan, np.float32), np.float32(step)
    for k in range(len(places)):
        if packed[k] != MISSING:
            values[np.uint32(places[k])] = unit * np.float32(packed[k])
    return values


@njit(cache=True, nogil=True, error_model="numpy")
def _interpolate(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Bilinear, from those of a cell's four points that have values. `cells` ascend."""
    values, row = np.empty(len(cells), np.float32), np.empty(BLOCK, np.float32)
    shares = ((np.arange(_SPACING) + 0.5) / _SPACING).astype(np.float32)
    first = -BLOCK
    for k in range(len(cells)):
        if cells[k] >= first + BLOCK:
            first = cells[k] // BLOCK * BLOCK
            i, down = first // BLOCK // _SPACING, shares[first // BLOCK % _SPACING]
            east = _between(points[i, 0], points[i + 1, 0], down)
            for j in range(BLOCK // _SPACING):
                west, east = east, _between(points[i, j + 1], points[i + 1, j + 1], down)
                for n in range(_SPACING):
                    row[j * _SPACING + n] = _between(west, east, shares[n])
        values[k] = row[np.uint32(cells[k] - first)]
    return values


@njit(cache=True, nogil=True, inline="always")
def _between(a: float, b: float, share: float) -> float:
    return b if np.isnan(a) else a if np.isnan(b) else a + share * (b - a)


@njit(cache=True, nogil=True)
def _store(
    values: np.ndarray,
    errors: np.ndarray,
    cells: np.ndarray,
    floats: np.ndarray,
    step: float,
    low: float,
    high: float,
) -> None:
    """Pack the values that are in their physical range, with their uncertainties."""
    per_unit = np.float32(1 / step)
    for k in range(len(cells)):
        value, error = floats[0, k], np.rint(floats[1, k] * per_unit)
        if low <= value <= high:
            values[np.uint32(cells[k])] = np.int32(np.rint(value * per_unit))
            if 0 <= error <= 32767:
                errors[np.uint32(cells[k])] = np.int32(error)
