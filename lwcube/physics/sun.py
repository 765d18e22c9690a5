"""Where the Sun is, to about 0.01° from 1950 to 2050, without refraction.

The series are the Astronomical Almanac's low-precision ones. Times are UTC datetime64; angles
are in degrees. Arguments broadcast, so pass a swath's times as ``swath.time[:, None]``.
"""

import numpy as np
from numpy.typing import ArrayLike

__all__ = [
    "cos_zenith",
    "declination",
    "distance_factor",
    "equation_of_time",
    "lit_fraction",
    "solar_time",
]


def _days_since_j2000(time: ArrayLike) -> np.ndarray:
    elapsed = np.asarray(time, "datetime64[ms]") - np.datetime64("2000-01-01T12:00")
    return elapsed / np.timedelta64(1, "D")


def _mean_anomaly(days: np.ndarray) -> np.ndarray:
    return np.radians(357.528 + 0.9856003 * days)


def _ecliptic(time: ArrayLike) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The Sun's mean and true longitudes and the obliquity, in radians."""
    days = _days_since_j2000(time)
    anomaly = _mean_anomaly(days)
    mean = np.radians(280.460 + 0.9856474 * days)
    true = mean + np.radians(1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    return mean, true, np.radians(23.439 - 4e-7 * days)


def declination(time: ArrayLike) -> np.ndarray:
    """Solar declination, degrees.

    `time` is UTC datetime64, from 1950 to 2050.
    """
    _, longitude, obliquity = _ecliptic(time)
    return np.degrees(np.arcsin(np.sin(obliquity) * np.sin(longitude)))


def equation_of_time(time: ArrayLike) -> np.ndarray:
    """Apparent minus mean solar time, hours.

    `time` is UTC datetime64, from 1950 to 2050.
    """
    mean, true, obliquity = _ecliptic(time)
    right_ascension = np.arctan2(np.cos(obliquity) * np.sin(true), np.cos(true))
    return ((np.degrees(mean - right_ascension) + 180) % 360 - 180) / 15


def distance_factor(time: ArrayLike) -> np.ndarray:
    """Sunlight at the top of the atmosphere relative to that at 1 AU.

    `time` is UTC datetime64, from 1950 to 2050.
    """
    anomaly = _mean_anomaly(_days_since_j2000(time))
    return (1.00014 - 0.01671 * np.cos(anomaly) - 0.00014 * np.cos(2 * anomaly)) ** -2


def _like(values: np.ndarray, coordinate: np.ndarray) -> np.ndarray:
    """Keep a float32 swath in float32, where trigonometry is several times faster."""
    return np.asarray(values, np.result_type(coordinate.dtype, np.float32))


def solar_time(time: ArrayLike, lon: ArrayLike) -> np.ndarray:
    """Local apparent solar time, hours from 0 to 24.

    `time` is UTC datetime64, from 1950 to 2050, and `lon` is in degrees east.
    """
    lon = np.asarray(lon)
    greenwich = (_days_since_j2000(time) + 0.5) % 1 * 24 + equation_of_time(time)
    hours = _like(greenwich, lon) + lon / 15
    return hours - 24 * np.floor(hours / 24)


def cos_zenith(time: ArrayLike, lon: ArrayLike, lat: ArrayLike) -> np.ndarray:
    """Cosine of the solar zenith angle; negative at night.

    `time` is UTC datetime64, from 1950 to 2050, and `lon` and `lat` are in degrees.
    """
    lat = np.radians(lat)
    sun = _like(np.radians(declination(time)), lat)
    hour_angle = np.radians(15 * (solar_time(time, lon) - 12))
    return np.sin(lat) * np.sin(sun) + np.cos(lat) * np.cos(sun) * np.cos(hour_angle)


def lit_fraction(time: ArrayLike, lat: ArrayLike) -> np.ndarray:
    """The share of the day with the Sun's centre above the horizon: 0 in polar night.

    `time` is UTC datetime64, from 1950 to 2050, and `lat` is in degrees.
    """
    lat = np.radians(lat)
    sun = _like(np.radians(declination(time)), lat)
    return np.arccos(np.clip(-np.tan(lat) * np.tan(sun), -1, 1)) / np.pi
