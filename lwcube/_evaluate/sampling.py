"""Finds what a cube holds at each station, reading only the chunks that hold stations."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
import xarray as xr

from lwcube._errors import CubeError
from lwcube._evaluate import cubes
from lwcube._gridding.blocks import BLOCK, COLUMNS, ROWS, TILE, Window
from lwcube._store import Cube, Overpass
from lwcube.grids import GRIDS
from lwcube.stations import Station

CLOUDY = "cloudy"
_SAMPLE = ("station", "variable", "time", "estimate", "platform", "sky", "all_clear", "granules")


@dataclass(frozen=True, eq=False)
class _Neighbours:
    """The stations of one block. `rows` and `columns` pick each one's square out of `window`."""

    stations: np.ndarray
    window: Window
    rows: np.ndarray
    columns: np.ndarray
    start: np.datetime64
    end: np.datetime64


class Sampler:
    """A station's value is that of the cell that holds it, on the cube's own grid."""

    def __init__(self, cube: Cube, stations: Sequence[Station]) -> None:
        self._cube = cube
        grid = GRIDS[cube.spec.grid]
        self._size = TILE // grid.cells_per_tile
        cells = grid.cell([s.lon for s in stations], [s.lat for s in stations])
        self._rows, self._columns = (index * self._size for index in cells)
        self._starts, self._ends = np.array([station.span for station in stations], "M8[s]").T
        top, bottom, left, right = cube.data_window()
        self._inside = np.flatnonzero(
            (self._rows + self._size > top)
            & (self._rows < bottom)
            & (self._columns + self._size > left)
            & (self._columns < right)
        )
        self.unreadable: dict[date, CubeError] = {}

    def overpasses(self, names: Sequence[str], *, neighbours: bool) -> pd.DataFrame:
        """A row for each value at a station. ``all_clear`` needs `neighbours`, the 3 × 3 cells."""
        reach = self._size * neighbours
        groups = self._groups(reach)
        rows: list[tuple] = []
        for day in self._cube.days() if names else ():
            start, end = cubes.span([day])
            for group in groups:
                if group.start >= end or group.end <= start:
                    continue
                try:
                    for overpass in self._cube.overpasses(day, group.window):
                        rows += self._samples(overpass, group, names, reach)
                except CubeError as error:
                    self.unreadable[day] = error
        return pd.DataFrame(rows, columns=_SAMPLE).astype({"time": "M8[s]", "estimate": float})

    def _groups(self, reach: int) -> list[_Neighbours]:
        members = defaultdict(list)
        for station in self._inside:
            members[self._rows[station] // BLOCK, self._columns[station] // BLOCK].append(station)
        offsets = np.arange(-reach, self._size + reach)
        groups = []
        for stations in map(np.array, members.values()):
            rows = (self._rows[stations, None, None] + offsets[:, None]).clip(0, ROWS - 1)
            columns = (self._columns[stations, None, None] + offsets).clip(0, COLUMNS - 1)
            window = Window(rows.min(), rows.max() + 1, columns.min(), columns.max() + 1)
            span = self._starts[stations].min(), self._ends[stations].max()
            rows, columns = rows - window.row0, columns - window.col0
            groups.append(_Neighbours(stations, window, rows, columns, *span))
        return groups

    def _samples(
        self, overpass: Overpass, group: _Neighbours, names: Sequence[str], reach: int
    ) -> list[tuple]:
        spec, squares = self._cube.spec, (group.rows, group.columns)
        own = (slice(reach, reach + self._size),) * 2
        bit = 1 << spec.flags.index(CLOUDY) if CLOUDY in spec.flags else 0
        skies = ("clear", CLOUDY) if bit or spec.sky == "clear-sky" else (None, None)
        cloudy, times = overpass.flags[squares] & bit > 0, overpass.time[squares]
        granules = " ".join(overpass.granules)
        rows = []
        for name in names:
            values = overpass.values[name][squares]
            valid = np.isfinite(values)
            for k in np.flatnonzero(valid[:, *own].any(axis=(1, 2))):
                used = valid[k][own]
                time, estimate = times[k][own][used].min(), values[k][own][used].mean(dtype=float)
                sky = skies[int(cloudy[k][own][used].any())]
                all_clear = valid[k].all() and not cloudy[k].any()
                where = group.stations[k], name, time
                rows.append((*where, estimate, overpass.instrument, sky, all_clear, granules))
        return rows

    def period_means(self, name: str, period: str) -> pd.DataFrame:
        """A row for each value in a period that a station's record touches."""
        cube = self._cube
        starts, ends = np.array([cubes.span(d) for d in cubes.periods_with_data(cube, period)]).T
        inside = self._inside
        touched = (self._starts[inside, None] < ends) & (self._ends[inside, None] > starts)
        which, steps = np.nonzero(touched)
        table = pd.DataFrame({"station": inside[which], "time": starts[steps], "end": ends[steps]})
        data = cube.dataset(cube.spec.grid, period)
        table["estimate"] = self._points(data[name], table)
        table = table.dropna()
        days = 1 if period == "daily" else self._points(data[f"{name}_count"], table)
        return table.assign(variable=name, days=days)

    def _points(self, array: xr.DataArray, table: pd.DataFrame) -> np.ndarray:
        if table.empty:
            return np.empty(0)
        origin, stations = self._cube.spec.region.window, table["station"].to_numpy()
        index = {
            "time": np.searchsorted(array["time"].values, table["time"].to_numpy()),
            "y": (self._rows[stations] - origin.row0) // self._size,
            "x": (self._columns[stations] - origin.col0) // self._size,
        }
        points = array.isel({axis: xr.Variable("point", at) for axis, at in index.items()})
        return cubes.load(self._cube, points).astype(float)
