"""`lwcube.plot`."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd
import xarray as xr

from lwcube._calendar import parse_moment
from lwcube._cube.reading import Cube
from lwcube._geometry.area import Area
from lwcube._geometry.region import parse_bbox
from lwcube._inputs.places import Point, Points
from lwcube._outputs.extract import extract
from lwcube._query.arguments import OVERPASS, PERIOD_NAMES, choose_period
from lwcube._query.chunking import with_dask
from lwcube._query.opening import Day, open_group
from lwcube._query.selecting import crop, select_area
from lwcube._query.short_periods import day_counts, few_days, mean_days, short_periods
from lwcube._query.variables import choose_variables, keep_variables
from lwcube._support.errors import UsageError, unknown_name
from lwcube._support.output_files import output_file, replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
_MOST_LINES = 10
_MOST_TRIES = 100
_MOST_CELLS = 16_000_000


def plot(
    cube: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    variable: str | None = None,
    time: str | None = None,
    point: Point | None = None,
    points: Points | None = None,
    bbox: str | Sequence[float] | None = None,
    polygon: Any = None,
    series: bool = False,
    grid: str | None = None,
    period: str = "daily",
    start: Day = None,
    end: Day = None,
    cmap: str | None = None,
    limits: str | tuple[float, float] | None = None,
    storage_options: Mapping[str, Any] | None = None,
) -> Figure:
    """Draw a map, or with points or `series` a time series, and save it as `out` if given.

    Parameters
    ----------
    variable
        By default the first flux's ``_24h``, ``_day_pass`` or ``_night_pass``: the first of them
        with values.
    time
        For a map, a UTC date in the period to draw; or for overpasses a date and time, of which
        the nearest is drawn. By default the first with values, from `start` on.
    point, points, bbox, polygon
        As in `lwcube.extract`. A box or polygon frames the map, or with `series` is averaged.
    grid, period, start, end, storage_options
        As in `lwcube.open`. A map takes the finest grid with at most 16 million cells in view.
    cmap, limits
        A matplotlib colour map, and the least and greatest value to show.
    """
    import matplotlib

    if out is not None and output_file(out).suffix.lower() not in _FORMATS:
        raise UsageError(f"--out {out}: end the name in one of {', '.join(_FORMATS)}.")
    if cmap is not None and cmap not in matplotlib.colormaps:
        raise unknown_name("colour map", cmap, (c for c in matplotlib.colormaps if c[-2:] != "_r"))
    limits = None if limits is None else _parse_limits(limits)
    opened = Cube.open(cube, storage_options)
    period = choose_period(opened, period)
    choices = [variable] if variable else _defaults(opened, period)
    if series or point is not None or points is not None:
        if time is not None:
            raise UsageError("--time is for a map. Limit a series with --start and --end.")
        if point is None and points is None and polygon is None:
            bbox = bbox or (-180, -90, 180, 90)

        def draw(variable: str) -> Figure:
            table = extract(
                cube,
                point=point,
                points=points,
                bbox=bbox,
                polygon=polygon,
                variables=variable,
                grid=grid,
                period=period,
                start=start,
                end=end,
                storage_options=storage_options,
            )
            return _draw_series(table, limits)
    else:
        moment = None if time is None else pd.Timestamp(parse_moment("--time", time))
        days = (start, end) if moment is None else (moment.date(), moment.date())
        area = Area.choose(bbox, polygon)
        frame = None if bbox is None else parse_bbox(bbox)

        def draw(variable: str) -> Figure:
            name, data = _showable(opened, variable, grid, period, days, area)
            step, field = _nearest_seen(data[name], moment, area)
            counts = keep_variables(data, day_counts(data, [name])).isel(time=[step])
            title = _map_title(opened, field, period, mean_days(counts, area))
            ax = field.lwcube.map(bbox=frame, title=title, cmap=cmap, limits=limits)
            return cast("Figure", ax.figure)

    figure = _first_with_values(draw, choices)
    if out is not None:
        with replacing(out) as draft:
            figure.savefig(draft)
    return figure


class _NoValuesError(UsageError):
    pass


def _defaults(cube: Cube, period: str) -> list[str]:
    """The first flux's variables, best first. Its plain mean mixes day and night by chance."""
    first = cube.spec.variables[0].name
    if period == OVERPASS:
        return [first]
    held = cube.spec.arrays(cube.spec.grid)
    return [
        first + kind for kind in ("_24h", "_day_pass", "_night_pass", "") if first + kind in held
    ]


def _first_with_values(draw: Callable[[str], Figure], variables: list[str]) -> Figure:
    for variable in variables[:-1]:
        with contextlib.suppress(_NoValuesError):
            return draw(variable)
    return draw(variables[-1])


def _parse_limits(limits: str | tuple[float, float]) -> tuple[float, float]:
    with contextlib.suppress(TypeError, ValueError):
        low, high = map(float, limits.split(",") if isinstance(limits, str) else limits)
        if -np.inf < low < high < np.inf:
            return low, high
    raise UsageError(f"--limits {limits}: give the least value and the greatest, as in 300,500.")


def _showable(
    cube: Cube,
    variable: str,
    grid: str | None,
    period: str,
    days: tuple[Day, Day],
    area: Area | None,
) -> tuple[str, xr.Dataset]:
    """The variable's name, and the data around the area, on `grid` or the finest that fits."""
    for choice in [grid] if grid or period == OVERPASS else cube.spec.grids:
        data = open_group(cube, choice, period, *days, area.window() if area else None)
        names = choose_variables(data, variable)
        if len(names) != 1 or data[names[0]].dtype.kind == "M":
            raise UsageError(f"A map shows one variable of numbers, which {variable} is not.")
        data = crop(data, area, drop_gap=True) if area else data
        if data[names[0]][0].size <= _MOST_CELLS:
            break
    return names[0], data


def _nearest_seen(
    field: xr.DataArray, moment: pd.Timestamp | None, area: Area | None
) -> tuple[int, xr.DataArray]:
    """The step and values nearest `moment`, or else the first, where the area has any."""
    times = field.indexes["time"]
    for step in np.abs(times - (moment or times[0])).argsort()[:_MOST_TRIES]:
        # As nameless floats, counts and coverage too are blank outside the area, rather than 0.
        shown = with_dask(field[step]).astype(np.float32).rename(None)
        shown = select_area(shown, area) if area else shown
        if shown.notnull().any():
            return step, shown.rename(field.name)
    remedy = "Give another --time or --variable."
    if str(field.name).endswith("_24h"):
        remedy += " Most algorithms have a _24h only where they saw both the day and the night."
    raise _NoValuesError(f"{field.name} has no values at that time and place. {remedy}")


def _map_title(cube: Cube, field: xr.DataArray, period: str, counts: xr.Dataset) -> str:
    start = pd.Timestamp(field["time"].values)
    when = {
        "daily": f"{start:%Y-%m-%d}",
        "8day": f"8-day period from {start:%Y-%m-%d}",
        "monthly": f"{start:%B %Y}",
    }.get(period) or f"{field['instrument'].item()}, {start:%Y-%m-%d %H:%M} UTC"
    notes = list(short_periods(cube, period, field["time"]).values())
    for count in counts.values():
        few = few_days(cube, period, count).values()
        notes = [f"the average cell has values on {days}" for days in few] or notes
    short = "".join(f" ({note})" for note in notes)
    return f"{_heading(field.attrs, period)}\n{when}{short}"


def _heading(attributes: Mapping[str, Any], period: str) -> str:
    name = attributes["long_name"]
    of_overpasses = attributes.get("averaging") == OVERPASS and period != OVERPASS
    return (
        name[0].upper() + name[1:] + ", mean at overpass" * (of_overpasses and OVERPASS not in name)
    )


def _draw_series(table: pd.DataFrame, limits: tuple[float, float] | None) -> Figure:
    from lwcube._figures.series import draw_series

    period, about = table.attrs["period"], table.attrs["variables"]
    names = [name for name in about if name in table and not name.endswith("_area")]
    if len(names) != 1:
        raise UsageError("A series shows one variable. For several, use `lwcube extract`.")
    name = names[0]
    if table[name].isna().all():
        raise _NoValuesError(f"{name} has no values at that time and place. Choose another.")
    lines = list(table.groupby(["site", "lon", "lat"], sort=False)) if "site" in table else []
    if len(lines) > _MOST_LINES:
        raise UsageError(f"A plot shows up to {_MOST_LINES} points. For more, use extract.")

    labelled = {f"{site} ({lon:g}, {lat:g})": rows for (site, lon, lat), rows in lines}
    labelled = labelled or {"Mean over the area seen": table}
    return draw_series(
        {label: rows.set_index("time")[name] for label, rows in labelled.items()},
        title=f"{_heading(about[name], period)}, {PERIOD_NAMES[period]}",
        units=about[name].get("units", "1"),
        joined=period != OVERPASS,
        limits=limits,
        simulated="SIMULATED" in table.attrs["source"],
    )
