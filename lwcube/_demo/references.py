"""The simulated world's truth, in the layouts of a CERES file and of station records."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from lwcube._demo.scenarios import Scenario
from lwcube._support.output_files import replacing

_CERES_NAMES = {"lwup": "lw_up", "lwdn": "lw_down", "swup": "sw_up", "swdn": "sw_down"}
_POINTS_A_SIDE = 8  # of a 1° cell
_STATIONS = 8
_RADIOMETER_NOISE = 2.0  # W m-2


def write_ceres(path: Path, scenario: Scenario, sky: str) -> None:
    """Daily means of the 1° cells over the cube, laid out as a SYN1deg subset."""
    west, south, east, north = scenario.bbox
    lon = np.arange(np.floor(west), east) + 0.5
    lat = np.arange(np.floor(south), north) + 0.5
    within = (np.arange(_POINTS_A_SIDE) + 0.5) / _POINTS_A_SIDE - 0.5
    points = (lon[:, None] + within)[:, None, :], (lat[:, None] + within)[:, None, :, None]

    clear = sky == "clear-sky"
    world = replace(scenario.world, cloud_cover=0) if clear else scenario.world
    days = [world.daily_mean(*points, day, samples=24) for day in scenario.days]
    fluxes = {
        f"adj_atmos_{name}_{'clr' if clear else 'all'}_surface_daily": (
            ("time", "lat", "lon"),
            [day[flux].mean(axis=(2, 3)) for day in days],
            {"units": "W m-2"},
        )
        for flux, name in _CERES_NAMES.items()
    }
    axes = {
        "time": np.array(scenario.days, "datetime64[ns]"),
        "lat": ("lat", lat, {"units": "degrees_north"}),
        "lon": ("lon", lon % 360, {"units": "degrees_east"}),
    }
    about = {"title": "Simulated fluxes in the layout of CERES SYN1deg", "simulated": "true"}
    with replacing(path) as draft:
        xr.Dataset(fluxes, axes, about).sortby("lon").to_netcdf(
            draft, encoding={"time": {"units": "days since 2000-03-01"}}
        )


def write_stations(path: Path, scenario: Scenario) -> None:
    """Quarter-hourly records from a few places on land, with half a day to spare at each end."""
    random = np.random.default_rng(scenario.world.seed)
    west, south, east, north = scenario.view
    lon, lat = random.uniform((west, south), (east, north), (40 * _STATIONS, 2)).round(3).T
    midnight = np.datetime64(scenario.first_day)
    on_land = np.flatnonzero(scenario.world.at(lon, lat, midnight).land)[:_STATIONS]

    step = np.timedelta64(15 * 60, "s")
    start = midnight + step * np.arange(-48, 96 * scenario.day_count + 48)
    records = []
    for number, place in enumerate(on_land, 1):
        truth = scenario.world.at(lon[place], lat[place], start + step / 2)
        columns = {
            "site": f"Simulated {number}",
            "lat": lat[place],
            "lon": lon[place],
            "elevation": round(float(truth.elevation)),
            "start": np.datetime_as_string(start, timezone="UTC"),
            "end": np.datetime_as_string(start + step, timezone="UTC"),
        }
        for flux in (*_CERES_NAMES, "rn"):
            noise = random.normal(0, _RADIOMETER_NOISE, len(start))
            values = getattr(truth, flux)
            columns[flux] = (values + noise * (values != 0)).round(1)
        records.append(pd.DataFrame(columns))
    with replacing(path) as draft:
        pd.concat(records).to_csv(draft, index=False)
