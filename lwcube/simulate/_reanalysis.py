"""A day of a world's weather, as ERA5 or MERRA-2 would hold it."""

from __future__ import annotations

import os
from datetime import date, datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lwcube._calendar import parse_moment
from lwcube._support.errors import unknown_name
from lwcube.formats.netcdf import created
from lwcube.physics import humidity
from lwcube.simulate._area import SIMULATED, Area, checked
from lwcube.simulate._world import World

_GRAVITY = 9.80665  # m s-2
_HOURS = np.arange(24)


class _Layout(NamedTuple):
    name: str
    attributes: dict[str, str]
    axes: dict[str, tuple[np.ndarray, str]]  # Time, latitude and longitude, with their units
    fields: dict[str, tuple[np.ndarray, str]]
    fill: float


def write_reanalysis(
    folder: str | os.PathLike[str],
    area: Area,
    *,
    day: str | date = "2020-07-01",
    product: str = "ERA5",
    world: World | None = None,
) -> Path:
    """Write the 24 hours of a UTC day into `folder`: the world's truth at the grid's nodes.

    Parameters
    ----------
    area
        West, south, east and north in degrees. The grid reaches just past it.
    product
        ``ERA5`` (0.25°, on the hour) or ``M2T1NXSLV`` (MERRA-2: 0.5° × 0.625°, at half past).
    """
    layouts = {"ERA5": _era5, "M2T1NXSLV": _merra2}
    if product not in layouts:
        raise unknown_name("reanalysis", product, layouts)
    midnight = datetime.combine(parse_moment("day", day), datetime.min.time())
    layout = layouts[product](world or World(), checked(area), midnight)
    path = Path(folder) / layout.name
    with created(path) as file:
        file.setncatts(SIMULATED | layout.attributes)
        for name, (values, units) in layout.axes.items():
            file.createDimension(name, len(values))
            _put(file.createVariable(name, values.dtype, name), values, units)
        for name, (values, units) in layout.fields.items():
            variable = file.createVariable(name, "f4", tuple(layout.axes), fill_value=layout.fill)
            _put(variable, values, units)
    return path


def _put(variable: Any, values: np.ndarray, units: str) -> None:
    variable.units = units
    variable[:] = np.broadcast_to(values, variable.shape)


def _nodes(area: Area, height: float, width: float) -> tuple[np.ndarray, np.ndarray]:
    west, south, east, north = area
    lat, lon = (
        np.arange(np.floor(low / step), np.ceil(high / step) + 1) * step
        for low, high, step in ((south, north, height), (west, east, width))
    )
    return lat, lon[: round(360 / width)]


def _era5(world: World, area: Area, midnight: datetime) -> _Layout:
    lat, lon = _nodes(area, 0.25, 0.25)
    times = np.datetime64(midnight, "s") + _HOURS.astype("timedelta64[h]")
    truth = world.at(lon, lat[::-1, None], times[:, None, None])
    return _Layout(
        name=f"era5_{midnight:%Y%m%d}.nc",
        attributes={"Conventions": "CF-1.7"},
        axes={
            "valid_time": (times.astype(np.int64), "seconds since 1970-01-01"),
            "latitude": (lat[::-1], "degrees_north"),
            "longitude": (lon, "degrees_east"),
        },
        fields={
            "t2m": (truth.air_temperature, "K"),
            "d2m": (truth.dew_point, "K"),
            "skt": (truth.skin_temperature, "K"),
            "tcwv": (10 * truth.water_vapour, "kg m**-2"),
            "sp": (100 * truth.surface_pressure, "Pa"),
            "z": (_GRAVITY * truth.elevation, "m**2 s**-2"),
        },
        fill=np.nan,
    )


def _merra2(world: World, area: Area, midnight: datetime) -> _Layout:
    lat, lon = _nodes(area, 0.5, 0.625)
    times = np.datetime64(midnight, "s") + (3600 * _HOURS + 1800).astype("timedelta64[s]")
    truth = world.at(lon, lat[:, None], times[:, None, None])
    vapour, pressure = humidity.vapour_pressure(truth.dew_point), truth.surface_pressure
    # The usual reduction, down through air that warms by 6.5 K a km.
    sea_level = pressure * (1 + 0.0065 * truth.elevation / truth.air_temperature) ** 5.256
    name = f"MERRA2_400.tavg1_2d_slv_Nx.{midnight:%Y%m%d}.nc4"
    return _Layout(
        name=name,
        attributes={"ShortName": "M2T1NXSLV", "VersionID": "5.12.4", "Filename": name},
        axes={
            "time": (np.int32(60) * _HOURS.astype("i4"), f"minutes since {midnight:%F} 00:30:00"),
            "lat": (lat, "degrees_north"),
            "lon": (lon, "degrees_east"),
        },
        fields={
            "T2M": (truth.air_temperature, "K"),
            "T2MDEW": (truth.dew_point, "K"),
            "TS": (truth.skin_temperature, "K"),
            "QV2M": (0.622 * vapour / (pressure - 0.378 * vapour), "kg kg-1"),
            "TQV": (10 * truth.water_vapour, "kg m-2"),
            "PS": (100 * pressure, "Pa"),
            "SLP": (100 * sea_level, "Pa"),
        },
        fill=1e15,
    )
