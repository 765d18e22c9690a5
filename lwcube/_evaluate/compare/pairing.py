"""Pairs a cube's cells with a reference's or another cube's, one chunk at a time."""

import itertools
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from lwcube._cube.reading import Cube
from lwcube._cube.storage.pieces import StoredPiece
from lwcube._evaluate.compare.reference import Reference
from lwcube._evaluate.compare.statistics import MapGrid, Pairs, PairStatistics
from lwcube._evaluate.cubes import enough_days, periods_with_data, span, split_name
from lwcube._geometry.blocks import TILE, WHOLE_GRID, Block, Window
from lwcube._query.opening import open_group
from lwcube._query.overpasses import find_steps
from lwcube.grids import EARTH_RADIUS, GRIDS, unproject

_MAP_SIDE = 400


@dataclass(frozen=True)
class Rules:
    grid: str
    period: str
    min_coverage: float
    min_days: float
    max_lag: float


class _Cells(NamedTuple):
    """Values, and which of them pass each test, by the name of its failure."""

    values: np.ndarray
    tests: Mapping[str, np.ndarray]


class _Group:
    """One grid and period of a cube. Windows are in 1 km cells, and ignored at 1°."""

    def __init__(self, cube: Cube, rules: Rules) -> None:
        self._cube, self._rules = cube, rules
        self._data = open_group(cube, rules.grid, rules.period, cropped=False)
        self._daily = open_group(cube, rules.grid, "daily", cropped=False)
        self._days = set(cube.days())

    def cells(self, name: str, days: list[date], window: Window) -> _Cells:
        rules, time = self._rules, np.datetime64(days[0])
        part = self._data.isel(self._slices(window)).sel(time=time)
        tests = {}
        if rules.grid != "1km":
            tests["low_coverage"] = self._covered(part[f"{name}_coverage"].values)
        if rules.period != "daily":
            count = part[f"{name}_count"].values
            if rules.grid == "1deg":
                # The stored count is that of the best-seen part of the cell, which is too kind.
                times = [np.datetime64(day) for day in days if day in self._days]
                coverage = self._daily[f"{name}_coverage"].sel(time=times)
                count = self._covered(coverage.values).sum(axis=0)
            tests["few_days"] = enough_days(count, len(days), rules.min_days)
        return _Cells(part[name].values, tests)

    def _covered(self, coverage: np.ndarray) -> np.ndarray:
        # A wholly seen cell can fall short of 1 by the rounding of its areas.
        return (coverage > 0) & (coverage >= self._rules.min_coverage - 1e-3)

    def _slices(self, window: Window) -> dict[str, slice]:
        if self._rules.grid == "1deg":
            return {}
        origin, size = self._cube.spec.region.window, _cell_size(self._rules.grid)
        return {
            "y": slice((window.row0 - origin.row0) // size, (window.row1 - origin.row0) // size),
            "x": slice((window.col0 - origin.col0) // size, (window.col1 - origin.col0) // size),
        }


def with_reference(
    cube: Cube, reference: Reference, rules: Rules, by_variable: Mapping[str, PairStatistics]
) -> None:
    group = _Group(cube, rules)
    for days in periods_with_data(cube, rules.period):
        if reference.touches(*span(days)):
            for name, statistics in by_variable.items():
                theirs = reference.mean(split_name(name)[0], cube.spec.sky, *span(days))[::-1]
                ours = group.cells(name, days, WHOLE_GRID)
                _add(statistics, days, "1deg", WHOLE_GRID, ours, _Cells(theirs, {}))


def with_cube(
    cube: Cube, other: Cube, rules: Rules, by_variable: Mapping[str, PairStatistics]
) -> None:
    ours, theirs = _Group(cube, rules), _Group(other, rules)
    their_starts = {days[0] for days in periods_with_data(other, rules.period)}
    for days in periods_with_data(cube, rules.period):
        if days[0] not in their_starts:
            continue
        shared = _windows(cube, days, rules.grid) & _windows(other, days, rules.grid)
        for window, name in itertools.product(sorted(shared), by_variable):
            sides = (side.cells(name, days, window) for side in (ours, theirs))
            _add(by_variable[name], days, rules.grid, window, *sides)


def by_overpass(
    cube: Cube, other: Cube, rules: Rules, by_variable: Mapping[str, PairStatistics]
) -> None:
    """Jiao §5.5: the same 1 km cells, seen at nearly the same moment."""
    lag = np.timedelta64(round(60 * rules.max_lag), "s")
    for day in sorted(set(cube.days()) & set(other.days())):
        ours, theirs = _overpasses(cube, day), _overpasses(other, day)
        for block in sorted(ours.keys() & theirs.keys()):
            for a, b in itertools.product(ours[block], theirs[block]):
                apart = max(a[0].start - b[-1].end, b[0].start - a[-1].end)
                if apart.total_seconds() > 60 * rules.max_lag:
                    continue
                first = cube.overpass(day, block.window, a)
                second = other.overpass(day, block.window, b)
                near = {"time_apart": np.abs(first.time - second.time) <= lag}
                for name, statistics in by_variable.items():
                    sides = _Cells(first.values[name], near), _Cells(second.values[name], {})
                    _add(statistics, [day], "1km", block.window, *sides)


def _overpasses(cube: Cube, day: date) -> dict[Block, list[list[StoredPiece]]]:
    by_block = defaultdict(list)
    for step in find_steps(cube, [day], WHOLE_GRID):
        for block, pieces in step.pieces.items():
            by_block[block].append(pieces)
    return by_block


def _windows(cube: Cube, days: list[date], grid: str) -> set[Window]:
    """The chunks that may hold values."""
    if grid == "1deg":
        return {WHOLE_GRID}
    blocks = {block for day in days for block in cube.ledger.pieces(day)}
    return {block.window if grid == "1km" else block.tile.window for block in blocks}


def _add(
    statistics: PairStatistics,
    days: list[date],
    grid: str,
    window: Window,
    ours: _Cells,
    theirs: _Cells,
) -> None:
    """Add the pairs, and count each of our other values under the first test that it fails."""
    lon, lat, area = _places(grid, window)
    kept = np.isfinite(ours.values) & np.isfinite(lon)
    tests = [("no_reference", np.isfinite(theirs.values)), *ours.tests.items()]
    for failure, passes in (*tests, *theirs.tests.items()):
        statistics.excluded[failure] += int(np.count_nonzero(kept & ~passes))
        kept &= passes
    arrays = np.broadcast_arrays(lon, lat, area, ours.values, theirs.values)
    statistics.add(Pairs(*span(days), *(array[kept].astype(np.float64) for array in arrays)))


def _cell_size(grid: str) -> int:
    return TILE // GRIDS[grid].cells_per_tile


def _places(grid: str, window: Window) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Longitude, latitude and relative area of cells, north first."""
    if grid == "1deg":
        lat = MapGrid().lat[::-1, None]
        return MapGrid().lon, lat, np.cos(np.radians(lat))
    row0, row1, col0, col1 = (edge // _cell_size(grid) for edge in window)
    rows, columns = np.ogrid[row0:row1, col0:col1]
    return *unproject(GRIDS[grid].x(columns), GRIDS[grid].y(rows)), np.ones(1)


def map_grid(cube: Cube, grid: str) -> MapGrid:
    """1° for a wide cube; finer for a small one, but never so fine that map cells go empty."""
    if grid == "1deg":
        return MapGrid()
    edges = cube.data_window().degrees()
    (west, south), (east, north) = map(math.floor, edges[:2]), map(math.ceil, edges[2:])
    poleward = np.radians(min(max(-edges[1], edges[3]), 89.99))
    widest_cell = np.degrees(GRIDS[grid].cell_size / EARTH_RADIUS) / np.cos(poleward)
    finest = min(_MAP_SIDE / max(north - south, east - west), 0.7 / widest_cell)
    return MapGrid(south, north, west, east, max(1, int(finest)))
