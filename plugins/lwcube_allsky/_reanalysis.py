"""The fields that `allsky` takes from a reanalysis, as its `Weather`."""

from collections.abc import Mapping

import numpy as np

from lwcube.physics.humidity import vapour_pressure, vapour_pressure_from_specific_humidity
from lwcube_allsky.science import Weather

GROUND = "reanalysis_elevation"
REQUIRED = ("air_temperature", ("dew_point", "specific_humidity"))
OPTIONAL = ("skin_temperature", "reanalysis_water_vapour", GROUND)
FIELDS = ("air_temperature", "dew_point", "specific_humidity", *OPTIONAL)
_SEA_LEVEL_PRESSURE, _PRESSURE_HEIGHT = 1013.0, 8000.0  # hPa, m


def weather_of(fields: Mapping[str, np.ndarray], cos_zenith: np.ndarray) -> Weather:
    """At the reanalysis's own ground. What `fields` lack is NaN."""
    none = np.full_like(cos_zenith, np.nan)
    air, dew, specific, skin, column, ground = (fields.get(name, none) for name in FIELDS)
    vapour = vapour_pressure(dew)
    if specific is not none and (lacking := np.isnan(vapour)).any():
        pressure = _SEA_LEVEL_PRESSURE * np.exp(-np.nan_to_num(ground) / _PRESSURE_HEIGHT)
        by_mass = vapour_pressure_from_specific_humidity(specific, pressure)
        vapour = np.where(lacking, by_mass, vapour)
    return Weather.of(air, vapour, column, skin, cos_zenith)


def at_height(
    weather: Weather, ground: np.ndarray, elevation: np.ndarray
) -> tuple[Weather, np.ndarray, np.ndarray]:
    """The weather at `elevation`, the best height known, and how far the weather was moved."""
    rise = elevation - ground
    if np.isnan(rise).any():
        elevation = np.nan_to_num(np.where(np.isnan(elevation), ground, elevation))
        rise = np.nan_to_num(rise)
    return weather.moved(rise), elevation, rise
