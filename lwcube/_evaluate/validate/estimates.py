"""Finds what a cube holds at each station, reading only the chunks that hold stations."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
import xarray as xr

from lwcube._cube.metadata import spatial_axes
from lwcube._cube.reading import Cube, Overpass
from lwcube._evaluate import cubes
from lwcube._geometry.axes import Axes
from lwcube._geometry.blocks import BLOCK, COLUMNS, ROWS, TILE, WHOLE_GRID, Window
from lwcube._query.opening import open_group
from lwcube._query.overpasses import find_steps
from lwcube._query.sampling import Sampler
from lwcube._support.errors import CubeError
from lwcube.grids import GRIDS
from lwcube.stations import Station

CLOUDY = "cloudy"
_SAMPLE = (
    *("station", "variable", "time", "estimate", "uncertainty"),
    *("platform", "sky", "all_clear", "granules"),
)


@dataclass(frozen=True, eq=False)
class _Neighbours:
    """The stations of one block. `rows` and `columns` pick each one's square out of `window`."""

    stations: np.ndarray
    window: Window
    rows: np.ndarray
    columns: np.ndarray
    start: np.datetime64
    end: np.datetime64


class Estimates:
    """A station's value is that of the cell that holds it, on the cube's own grid."""

    def __init__(self, cube: Cube, stations: Sequence[Station]) -> None:
        self._cube = cube
        self._derived = {v.name for v in cube.spec.variables if v.is_derived}
        self._uncertain = {v.name for v in cube.spec.variables if v.uncertainty}
        grid = GRIDS[cube.spec.grid]
        self._size = TILE // grid.cells_per_tile
        globe = Axes(xr.Dataset(coords=spatial_axes(WHOLE_GRID, cube.spec.grid)))
        self._places = np.array([(station.lon, station.lat) for station in stations]).T
        cells = globe.cells(*self._places)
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
        names = [name for name in names if name not in self._derived]
        reach = self._size * neighbours
        groups = self._groups(reach)
        rows: list[tuple] = []
        for day in self._cube.days() if names else ():
            start, end = cubes.span([day])
            for group in groups:
                if group.start >= end or group.end <= start:
                    continue
                try:
                    for step in find_steps(self._cube, [day], group.window):
                        pieces = [piece for here in step.pieces.values() for piece in here]
                        overpass = self._cube.overpass(day, group.window, pieces)
                        rows += self._samples(overpass, group, names, reach)
                except CubeError as error:
                    self.unreadable[day] = error
        types = {"time": "M8[s]", "estimate": float, "uncertainty": float}
        return pd.DataFrame(rows, columns=_SAMPLE).astype(types)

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
            stated = overpass.values.get(f"{name}_uncertainty")
            errors = np.full(values.shape, np.nan) if stated is None else stated[squares]
            for k in np.flatnonzero(valid[:, *own].any(axis=(1, 2))):
                used = valid[k][own]
                time, estimate = times[k][own][used].min(), values[k][own][used].mean(dtype=float)
                sky = skies[int(cloudy[k][own][used].any())]
                all_clear = valid[k].all() and not cloudy[k].any()
                value = group.stations[k], name, time, estimate, errors[k][own][used].mean()
                rows.append((*value, overpass.instrument, sky, all_clear, granules))
        return rows

    def period_means(self, name: str, period: str) -> pd.DataFrame:
        """A row for each value in a period that a station's record touches."""
        cube = self._cube
        starts, ends = np.array([cubes.span(d) for d in cubes.periods_with_data(cube, period)]).T
        inside = self._inside
        touched = (self._starts[inside, None] < ends) & (self._ends[inside, None] > starts)
        which, steps = np.nonzero(touched)
        table = pd.DataFrame({"station": inside[which], "time": starts[steps], "end": ends[steps]})
        if table.empty:
            return table.assign(estimate=np.nan, variable=name, days=0)
        names = {"estimate": name}
        names |= {"days": f"{name}_count"} if period != "daily" else {}
        names |= {"uncertainty": f"{name}_uncertainty"} if name in self._uncertain else {}
        needed, steps = np.unique(steps, return_inverse=True)
        data = open_group(cube, None, period, cropped=False)[list(names.values())]
        data = data.sel(time=starts[needed])
        stations, which = np.unique(inside[which], return_inverse=True)
        found = Sampler(Axes(data), *self._places[:, stations]).read(data)
        columns = {key: found[n].values[steps, which].astype(float) for key, n in names.items()}
        return table.assign(**{"variable": name, "days": 1} | columns).dropna(subset="estimate")
