"""When Terra and Aqua see a place, and from what angle."""

import numpy as np
import pandas as pd

from lwcube.physics import sun

_NODE_HOURS = {"terra": 22.5, "aqua": 13.5}  # mean solar time of the northward equator crossing
_DRIFT_HOURS = {"terra": -2.0, "aqua": 2.5}  # allowed for, as the orbits are no longer kept
_INCLINATION = np.radians(98.2)
_PERIOD = 5933  # s
_ORBIT_RADII = (6371 + 715) / 6371
_HALF_SWATH = np.radians(10.8)


def overpasses(days: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """A copy of each day's row for each overpass, with its ``time``, ``platform`` and angles.

    A Sun-synchronous orbit is a fixed plane under which the Earth turns. A place is seen once an
    orbit for as long as it is within half a swath of that plane.
    """
    seen = []
    for platform, node in _NODE_HOURS.items():
        seconds = random.integers(_PERIOD, size=(len(days), 1)) + _PERIOD * np.arange(15)
        day, orbit = np.nonzero(seconds < 86400)
        rows = days.iloc[day].assign(platform=platform)
        rows["time"] = rows["time"].to_numpy() + seconds[day, orbit].astype("timedelta64[s]")
        drift = _DRIFT_HOURS[platform] * random.random(len(days)) ** 4
        seen.append(rows.assign(**_angles(rows, node + drift[day])).dropna(subset="view_zenith"))
    return pd.concat(seen, ignore_index=True)


def _angles(rows: pd.DataFrame, node_hours: np.ndarray) -> dict[str, np.ndarray]:
    time, lon, lat = (rows[name].to_numpy() for name in ("time", "lon", "lat"))
    hour_angle = np.radians(15 * (sun.solar_time(time, lon) - 12))
    node = np.radians(15 * (node_hours + sun.equation_of_time(time) - 12))
    ground = _unit(np.radians(lat), hour_angle)
    to_sun = _unit(np.radians(sun.declination(time)), np.zeros(len(rows)))
    pole = _unit(np.full(len(rows), np.pi / 2 - _INCLINATION), node - np.pi / 2)

    off_plane = (ground * pole).sum(axis=0)
    below = ground - off_plane * pole
    to_sensor = _ORBIT_RADII * below / np.linalg.norm(below, axis=0) - ground
    level_sun, level_sensor = (v - (v * ground).sum(axis=0) * ground for v in (to_sun, to_sensor))
    in_swath = np.abs(off_plane) < np.sin(_HALF_SWATH)
    return {
        "solar_zenith": _between(ground, to_sun),
        "view_zenith": np.where(in_swath, _between(ground, to_sensor), np.nan),
        "relative_azimuth": _between(level_sun, level_sensor),
    }


def _unit(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    return np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _between(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    sine = np.linalg.norm(np.cross(one, other, axis=0), axis=0)
    return np.degrees(np.arctan2(sine, (one * other).sum(axis=0)))
