"""Measures of humidity. Pressures are in hPa, temperatures in K, humidities in kg kg-1."""

import numpy as np

__all__ = ["dew_point", "vapour_pressure", "vapour_pressure_from_specific_humidity"]

_AT_FREEZING = 6.11
_LATENT_HEAT_OVER_GAS_CONSTANT = 2.5e6 / 461
_WATER_TO_AIR_MOLAR_MASS = 0.622


def vapour_pressure(dew_point: np.ndarray | float) -> np.ndarray:
    """Vapour pressure in hPa at a dew point in K; at the air's temperature, that of saturation.

    Clausius-Clapeyron over water with a constant latent heat: Zeng et al. (2020) eq. 8, with
    the brackets that the paper leaves out. It is within 3% of tables from 253 to 303 K.
    """
    return _AT_FREEZING * np.exp(_LATENT_HEAT_OVER_GAS_CONSTANT * (1 / 273.15 - 1 / dew_point))


def dew_point(vapour_pressure: np.ndarray | float) -> np.ndarray:
    """Dew point in K at a positive vapour pressure in hPa: the inverse of `vapour_pressure`."""
    return 1 / (
        1 / 273.15 - np.log(vapour_pressure / _AT_FREEZING) / _LATENT_HEAT_OVER_GAS_CONSTANT
    )


def vapour_pressure_from_specific_humidity(
    specific_humidity: np.ndarray | float, pressure: np.ndarray | float
) -> np.ndarray:
    """Vapour pressure in hPa, of air at `pressure` in hPa with a humidity in kg kg-1."""
    ratio = _WATER_TO_AIR_MOLAR_MASS
    return np.asarray(specific_humidity * pressure / (ratio + (1 - ratio) * specific_humidity))
