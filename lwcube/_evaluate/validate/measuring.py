"""What a station measured at the moments and over the periods that a cube has values for."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from lwcube._evaluate.cubes import split_name
from lwcube._evaluate.validate import ground
from lwcube.physics import humidity, sun
from lwcube.physics.longwave import PRATA_COLUMN
from lwcube.stations import Series, Station

_DAY, _HOUR = np.timedelta64(86400, "s"), np.timedelta64(3600, "s")
_USUAL_VAPOUR = 1.5  # cm; twice as much takes 2 to 3% off the clear-sky shortwave.


def in_full_range(station: Station, radiometer: str) -> Station:
    """The station with Jiao's correction made to its upwelling longwave."""
    if "lwup" not in station:
        return station
    lwup = replace(station["lwup"], values=ground.to_full_range(station["lwup"].values, radiometer))
    return replace(station, series={**station.series, "lwup": lwup})


def at_overpass(station: Station, name: str, rows: pd.DataFrame) -> Mapping[str, np.ndarray]:
    times = rows["time"].to_numpy()
    lit = sun.cos_zenith(times, station.lon, station.lat) > 0
    return {
        "measured": station[name].at(times),
        "day_night": np.where(lit, "day", "night"),
        "ground_cloud_fraction": cloud_fraction(station, times),
    }


def cloud_fraction(station: Station, times: np.ndarray) -> np.ndarray:
    """Cheng's c = 1 - measured / clear-sky shortwave; NaN at night, or with no shortwave."""
    shortwave = station["swdn"]
    # The measurement is a mean over its interval, so the Sun is placed at the middle of that.
    middles = (shortwave.start + (shortwave.end - shortwave.start) // 2).astype("M8[s]")
    seconds = replace(shortwave, values=middles.astype(float)).at(times)
    middle = np.nan_to_num(seconds).astype(np.int64).astype("M8[s]")
    temperature = station["air_temperature"].at(times)
    vapour = station["relative_humidity"].at(times) / 100 * humidity.vapour_pressure(temperature)
    column = np.nan_to_num(PRATA_COLUMN * vapour / temperature, nan=_USUAL_VAPOUR)
    standard = 1013.25 * (1 - 2.25577e-5 * (station.elevation or 0)) ** 5.25588
    pressure = np.nan_to_num(station["surface_pressure"].at(times), nan=standard)
    clear = ground.clear_sky_shortwave(middle, station.lon, station.lat, pressure, column)
    return 1 - shortwave.at(times) / clear


def over_periods(
    station: Station, name: str, rows: pd.DataFrame, overpasses: np.ndarray
) -> np.ndarray:
    """Means over complete periods. `overpasses` are the times at which `name` was estimated."""
    flux, averaging = split_name(name)
    starts, ends = rows["time"].to_numpy(), rows["end"].to_numpy()
    if averaging == "24h":
        return station[flux].means(starts, ends)
    days = np.arange(starts.min(), ends.max(), _DAY)
    daily = _daytime_means(station, station[flux], days + 12 * _HOUR)
    # Near the date line a morning overpass estimates a daytime whose noon is on the next UTC day.
    overpasses = overpasses[(overpasses >= days[0]) & (overpasses < ends.max())]
    day = (overpasses - days[0]) // _DAY
    seen = np.bincount(day, minlength=days.size)
    total = np.bincount(day, _daytime_means(station, station[flux], overpasses), days.size)
    np.divide(total, seen, out=daily, where=seen > 0)
    first, last = np.searchsorted(days, starts), np.searchsorted(days, ends)
    return np.array([daily[a:b].mean() for a, b in zip(first, last, strict=True)])


def _daytime_means(station: Station, series: Series, times: np.ndarray) -> np.ndarray:
    """From sunrise to sunset of the solar day that holds each time."""
    noon = times + (12 - sun.solar_time(times, np.float64(station.lon))) * _HOUR
    half = sun.lit_fraction(noon, station.lat) * 12 * _HOUR
    return series.means(noon - half, noon + half)
