"""What comparison and validation both need to know of a cube."""

import itertools
import os
from collections.abc import Collection, Mapping
from datetime import date
from typing import Any

import numpy as np

from lwcube._calendar import days_of, start_of
from lwcube._cube.reading import Cube
from lwcube._geometry.axes import Axes
from lwcube._geometry.longitudes import unwrap
from lwcube._query.arguments import OVERPASS, Names, chosen
from lwcube._query.opening import open_group
from lwcube._support.errors import CubeError, UsageError

PathLike = str | os.PathLike[str]


def split_name(name: str) -> tuple[str, str]:
    """A variable's flux, and what it averages: "overpass", "daytime" or "24h"."""
    flux, _, suffix = name.rpartition("_")
    return (flux, suffix) if suffix in ("daytime", "24h") else (name, OVERPASS)


def chosen_variables(cube: Cube, asked: Names) -> list[str]:
    fluxes = [variable.name for variable in cube.spec.variables if variable.units == "W m-2"]
    if not fluxes:
        raise CubeError(f"{cube.location} holds no flux in W m-2, and only those are evaluated.")
    return chosen("variable", asked, fluxes) or fluxes


def pass_means(cube: Cube) -> set[str]:
    """Means of a period's day or night overpasses, which no single overpass has."""
    return {variable.name for variable in cube.spec.variables if variable.pass_of}


def check_share(option: str, value: float) -> None:
    if not 0 <= value <= 1:
        raise UsageError(f"{option} is a share from 0 to 1, not {value:g}.")


def periods_with_data(cube: Cube, period: str) -> list[list[date]]:
    """Every day of each period in which the cube has granules."""
    return [days_of(period, day) for day in sorted({start_of(period, d) for d in cube.days()})]


def span(days: list[date]) -> tuple[np.datetime64, np.datetime64]:
    return np.datetime64(days[0], "s"), np.datetime64(days[-1], "s") + np.timedelta64(1, "D")


def enough_days(days: np.ndarray, length: np.ndarray | int, min_days: float) -> np.ndarray:
    return (days > 0) & (days >= min_days * length - 1e-9)


def day_range(start: np.datetime64, end: np.datetime64) -> str:
    """The first and last UTC day of a half-open span."""
    return f"{start.astype('M8[D]')} to {(end - np.timedelta64(1, 's')).astype('M8[D]')}"


def area_range(lon: np.ndarray, lat: np.ndarray, margin: float = 0) -> str:
    """The box around points, across the date line if that is much the shorter way."""
    lon = unwrap(lon)
    west, east = lon.min() - margin, lon.max() + margin
    return (
        f"latitude {lat.min() - margin:g} to {lat.max() + margin:g}, "
        f"longitude {west:g} to {east - 360 if east > 180 else east:g}"
    )


def extent(cube: Cube, names: Collection[str]) -> str:
    """When and where a cube has `names`, for a message. It reads every day's 1° coverage."""
    daily = open_group(cube, "1deg", "daily")
    seen = np.zeros((daily["lat"].size, daily["lon"].size), bool)
    for day, name in itertools.product(cube.days(), names):
        seen |= daily[f"{name}_coverage"].sel(time=np.datetime64(day)).values > 0
    covers = f"{cube.location} covers {day_range(*span(cube.days()))}"
    if not seen.any():
        halves = any(v.day_night_of for v in cube.spec.variables if v.name in names)
        hint = ". They need a day and a night overpass of a cell on one UTC day: build both"
        return f"{covers}, but has no values of {', '.join(names)}{hint * halves}"
    area = area_range(*Axes(daily).centres(*np.nonzero(seen)), 0.5)
    return f"{covers}, {area}, with {', '.join(names)}"


def about(cube: Cube) -> dict[str, Any]:
    """The cube's identity, for metrics.json."""
    days = cube.days()
    return {
        "path": cube.location,
        "algorithm": cube.spec.algorithm,
        "options": dict(cube.spec.options),
        "sky": cube.spec.sky,
        "grid": cube.spec.grid,
        "instruments": cube.attrs["instruments"],
        "first_day": str(days[0]),
        "last_day": str(days[-1]),
        "models": cube.attrs["models"],
    }


def in_words(identity: Mapping[str, Any]) -> str:
    return (
        "{path}: {algorithm}, {sky}, {grid}, {first_day} to {last_day}".format_map(identity)
        + f", from {', '.join(identity['instruments'])}"
    )


def open_cube(path: PathLike, storage_options: Mapping[str, Any] | None) -> Cube:
    cube = Cube.open(path, storage_options)
    if not cube.days():
        raise CubeError(f"{cube.location} holds no values yet. Build granules into it first.")
    return cube
