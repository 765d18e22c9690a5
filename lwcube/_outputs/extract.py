"""`lwcube.extract`."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd
import xarray as xr

from lwcube._cube.reading import Cube
from lwcube._geometry.area import Area
from lwcube._geometry.axes import Axes
from lwcube._geometry.blocks import Window
from lwcube._inputs.places import Places, Point, Points, read_places
from lwcube._query.arguments import OVERPASS, Names
from lwcube._query.averaging import area_mean_by_tile
from lwcube._query.opening import Day, open_group
from lwcube._query.overpasses import SCAN_TIME
from lwcube._query.sampling import sample_points
from lwcube._query.selecting import crop
from lwcube._query.short_periods import (
    day_counts,
    mean_days,
    warn_of_few_days,
    warn_of_short_periods,
)
from lwcube._query.variables import choose_variables, keep_variables, measured
from lwcube._support.csv import write_csv
from lwcube._support.errors import UsageError
from lwcube._support.output_files import output_file
from lwcube.grids import GRIDS

MAX_ROWS = 20_000_000


def extract(
    cube: str | os.PathLike[str],
    *,
    point: Point | None = None,
    points: Points | None = None,
    bbox: str | Sequence[float] | None = None,
    polygon: Any = None,
    variables: Names = None,
    grid: str | None = None,
    period: str = "daily",
    start: Day = None,
    end: Day = None,
    out: str | os.PathLike[str] | None = None,
    storage_options: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """A time series at points, or of the mean over an area, with a row for each place and time.

    At a point, an overpass's ``time`` is that of its own scan. The limits are 100,000 points and 20
    million rows.

    Parameters
    ----------
    point, points
        A longitude and latitude; or several, as pairs, as pairs by name, or as the path of a table
        with the columns ``site``, ``lon`` and ``lat``.
    bbox, polygon
        In place of points: west, south, east and north, or an area as in
        ``Dataset.lwcube.polygon``. The mean is weighted as in ``Dataset.lwcube.mean``.
    variables
        By default all.
    grid, period, start, end, storage_options
        As in `lwcube.open`. Overpasses with no value at a place are left out.
    out
        A CSV file to write too.
    """
    if sum(place is not None for place in (point, points, bbox, polygon)) != 1:
        raise UsageError("Give one of --point, --points, --bbox and --polygon.")
    if out is not None:
        _check_out(out, points)
    area = Area.choose(bbox, polygon)
    opened = Cube.open(cube, storage_options)
    if area:
        data = open_group(opened, grid, period, start, end, area.window())
        names = choose_variables(data, variables)
        series = _over_area(data, area, names)
        _warn_of_part_outside(opened, area)
        counts = keep_variables(data, day_counts(data, names or map(str, data)))
        days, where = mean_days(crop(counts, area), area), "in the average cell"
    else:
        places = read_places(cast("Points", points) if point is None else [point])
        data = open_group(opened, grid, period, start, end, _around(places))
        names = choose_variables(data, variables)
        counted = day_counts(data, names or map(str, data))
        series = _at_points(data, places, names and names + counted)
        days = series[counted].map(lambda count: count.where(count > 0).min("site"))
        where = "at one place or more"
        series = series.drop_vars(set(counted) - set(names or counted))
    warn_of_short_periods(opened, data)
    warn_of_few_days(opened, data.attrs["period"], days, where)
    table = _table(series)
    if data.attrs["period"] == OVERPASS:
        table = _seen_overpasses(table)
    table.attrs = {**data.attrs, "variables": {name: series[name].attrs for name in series}}
    if out is not None:
        write_csv(table, out)
    return table


def _check_out(out: str | os.PathLike[str], points: Points | None) -> None:
    path = output_file(out)
    if path.suffix.lower() not in (".csv", ".txt"):
        raise UsageError(f"--out {out}: end the name in .csv. For netCDF, use `lwcube export`.")
    if isinstance(points, str | os.PathLike) and path.resolve() == Path(points).resolve():
        raise UsageError(f"--out {out} would replace the table of points. Choose another name.")


def _around(places: Places) -> Window:
    rows, columns = GRIDS["1km"].cell(places.lon, places.lat)
    return Window(rows.min(), rows.max() + 1, columns.min(), columns.max() + 1)


def _at_points(data: xr.Dataset, places: Places, names: list[str]) -> xr.Dataset:
    rows = len(places.names) * data.sizes["time"]
    if rows > MAX_ROWS:
        raise UsageError(
            f"That is {rows:,} rows, past the limit of {MAX_ROWS:,}. Give fewer points or days."
        )
    data = keep_variables(data, [*names, SCAN_TIME]) if names else data
    return sample_points(data, places.lon, places.lat, places.names).rename(point="site")


def _over_area(data: xr.Dataset, area: Area, names: list[str]) -> xr.Dataset:
    averaged = measured(data, Axes(data))
    for name in sorted(set(names) - set(averaged)):
        raise UsageError(f"{name} has no mean over an area. Choices: {', '.join(averaged)}.")
    weights = [f"{name.removesuffix('_uncertainty')}_coverage" for name in names or averaged]
    return area_mean_by_tile(crop(keep_variables(data, (names or averaged) + weights), area), area)


def _warn_of_part_outside(cube: Cube, area: Area) -> None:
    if (share := area.share_outside(cube.spec.region)) >= 0.01:
        warnings.warn(
            f"{share:.0%} of {area.name} lies outside the cube's region, {cube.spec.region}. "
            "The mean is of the rest.",
            stacklevel=3,
        )


def _table(series: xr.Dataset) -> pd.DataFrame:
    order = ("site", "lon", "lat", "cell_lon", "cell_lat", "time", "instrument", *series)
    sizes = {dim: series.sizes[dim] for dim in ("site", "time") if dim in series.dims}
    columns = {
        name: series.variables[name].set_dims(sizes).to_numpy().ravel()
        for name in order
        if name in series.variables
    }
    digits = {"cell_lon": 5, "cell_lat": 5} | {
        n: 4 for n in series if series[n].dtype == np.float64
    }
    return pd.DataFrame(columns).round(digits)


def _seen_overpasses(table: pd.DataFrame) -> pd.DataFrame:
    """The rows with a value. At a point, the time is that of its own scan."""
    if SCAN_TIME in table:
        table = table.assign(time=table[SCAN_TIME]).drop(columns=SCAN_TIME).dropna(subset="time")
    else:
        table = table[table.filter(regex=r"(?<!_area)$").select_dtypes("float").notna().any(axis=1)]
    return table.reset_index(drop=True)
