"""`lwcube.plot`."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd
import xarray as xr

from lwcube._atomic import output_file, replacing
from lwcube._choices import OVERPASS, PERIOD_NAMES, choose_period
from lwcube._errors import UsageError, unknown_name
from lwcube._gridding.region import parse_bbox
from lwcube._query.areas import Area
from lwcube._query.chunking import with_dask
from lwcube._query.extracting import extract
from lwcube._query.opening import Day, open_group
from lwcube._query.places import Point, Points
from lwcube._query.selecting import crop, select_area
from lwcube._query.short_periods import short_periods
from lwcube._query.variables import choose_variables
from lwcube._store import Cube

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
        By default the cube's first.
    time
        For a map, a UTC date in the period to draw; or for overpasses a date and time, of which
        the nearest is drawn. By default the first with values, from `start` on.
    point, points, bbox, polygon
        As in `lwcube.extract`. A box or polygon frames the map, or with `series` is averaged.
    grid, period, start, end, storage_options
        As in `lwcube.open`. A map defaults to the finest grid that a picture can show.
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
    variable = variable or opened.spec.variables[0].name
    if series or point is not None or points is not None:
        if time is not None:
            raise UsageError("--time is for a map. Limit a series with --start and --end.")
        if point is None and points is None and polygon is None:
            bbox = bbox or (-180, -90, 180, 90)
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
        figure = _draw_series(table, limits)
    else:
        moment = _parse_time(time)
        days = (start, end) if moment is None else (moment.date(), moment.date())
        area = Area.choose(bbox, polygon)
        field = _nearest_seen(_showable(opened, variable, grid, period, days, area), moment, area)
        frame = None if bbox is None else parse_bbox(bbox)
        title = _map_title(opened, field, period)
        ax = field.lwcube.map(bbox=frame, title=title, cmap=cmap, limits=limits)
        figure = cast("Figure", ax.figure)
    if out is not None:
        with replacing(out) as draft:
            figure.savefig(draft, bbox_inches="tight")
    return figure


def _parse_limits(limits: str | tuple[float, float]) -> tuple[float, float]:
    with contextlib.suppress(TypeError, ValueError):
        low, high = map(float, limits.split(",") if isinstance(limits, str) else limits)
        if -np.inf < low < high < np.inf:
            return low, high
    raise UsageError(f"--limits {limits}: give the least value and the greatest, as in 300,500.")


def _parse_time(time: str | None) -> pd.Timestamp | None:
    if time is None:
        return None
    try:
        return pd.to_datetime(str(time), format="ISO8601", utc=True).tz_localize(None)
    except (AttributeError, ValueError):
        raise UsageError(f"--time {time!r}: write it as 2020-07-31 or 2020-07-31T18:30.") from None


def _showable(
    cube: Cube,
    variable: str,
    grid: str | None,
    period: str,
    days: tuple[Day, Day],
    area: Area | None,
) -> xr.DataArray:
    """The variable around the area, on `grid` or else the finest that a picture can show."""
    for choice in [grid] if grid or period == OVERPASS else cube.spec.grids:
        data = open_group(cube, choice, period, *days, area.window() if area else None)
        names = choose_variables(data, variable)
        if len(names) != 1 or data[names[0]].dtype.kind == "M":
            raise UsageError(f"A map shows one variable of numbers, which {variable} is not.")
        field = crop(data[names[0]], area, drop_gap=True) if area else data[names[0]]
        if field[0].size <= _MOST_CELLS:
            break
    return field


def _nearest_seen(
    field: xr.DataArray, moment: pd.Timestamp | None, area: Area | None
) -> xr.DataArray:
    """The time nearest `moment`, or else the first, at which the area has a value."""
    times = field.indexes["time"]
    for step in np.abs(times - (moment or times[0])).argsort()[:_MOST_TRIES]:
        # As nameless floats, counts and coverage too are blank outside the area, rather than 0.
        shown = with_dask(field[step]).astype(np.float32).rename(None)
        shown = select_area(shown, area) if area else shown
        if shown.notnull().any():
            return shown.rename(field.name)
    raise UsageError(f"{field.name} has no values at that time and place. Give another --time.")


def _map_title(cube: Cube, field: xr.DataArray, period: str) -> str:
    start = pd.Timestamp(field["time"].values)
    when = {
        "daily": f"{start:%Y-%m-%d}",
        "8day": f"8-day period from {start:%Y-%m-%d}",
        "monthly": f"{start:%B %Y}",
    }.get(period) or f"{field['instrument'].item()}, {start:%Y-%m-%d %H:%M} UTC"
    short = "".join(f" ({days})" for days in short_periods(cube, period, field["time"]).values())
    return f"{_heading(field.attrs, period)}\n{when}{short}"


def _heading(attributes: Mapping[str, Any], period: str) -> str:
    name = attributes["long_name"]
    of_overpasses = attributes.get("averaging") == OVERPASS and period != OVERPASS
    return name[0].upper() + name[1:] + ", mean at overpass" * of_overpasses


def _draw_series(table: pd.DataFrame, limits: tuple[float, float] | None) -> Figure:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
    from matplotlib.figure import Figure

    period, about = table.attrs["period"], table.attrs["variables"]
    names = [name for name in about if name in table and not name.endswith("_area")]
    if len(names) != 1:
        raise UsageError("A series shows one variable. For several, use `lwcube extract`.")
    name = names[0]
    if table[name].isna().all():
        raise UsageError(f"{name} has no values at that time and place. Choose another.")
    lines = list(table.groupby(["site", "lon", "lat"], sort=False)) if "site" in table else []
    if len(lines) > _MOST_LINES:
        raise UsageError(f"A plot shows up to {_MOST_LINES} points. For more, use extract.")

    figure = Figure((9.6, 4.2), dpi=150, layout="constrained")
    ax = figure.add_subplot()
    labelled = [(f"{site} ({lon:g}, {lat:g})", rows) for (site, lon, lat), rows in lines]
    labelled = labelled or [("Mean over the area seen", table)]
    style = "o" if period == OVERPASS else "o-"
    drawn = [ax.plot(rows["time"], rows[name], style, ms=3, lw=1)[0] for _, rows in labelled]
    beside: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
    for text in ax.legend(drawn, [label for label, _ in labelled], **beside).get_texts():
        text.set_parse_math(False)
    if table["time"].nunique() == 1:  # matplotlib would span four years
        ax.set_xlim(*(table["time"].iloc[0] + pd.Timedelta(days=days) for days in (-1, 1)))
    ax.xaxis.set_major_locator(locator := AutoDateLocator(minticks=2))
    ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    units = about[name].get("units", "1").replace("m-2", "m⁻²")
    ax.set(xlabel="UTC", ylabel=name if units == "1" else f"{name} ({units})", ylim=limits)
    ax.set_title(f"{_heading(about[name], period)}, {PERIOD_NAMES[period]}", loc="left")
    if "SIMULATED" in table.attrs["source"]:
        ax.set_title("Simulated input", loc="right", size=9)
    ax.grid(alpha=0.3)
    return figure
