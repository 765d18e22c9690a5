"""The height of a reanalysis's own ground, where it gives only the pressure there."""

import numpy as np

from lwcube.physics.height import LAPSE_RATE
from lwcube_gridded._reanalysis_variables import GRAVITY

_EXPONENT = 287.053 * LAPSE_RATE / GRAVITY  # R Γ / g, for dry air
_STANDARD_PRESSURE = 1013.25  # hPa
_STANDARD_TEMPERATURE = 288.15  # K


def height_from_pressure(
    pressure: np.ndarray, sea_level_pressure: np.ndarray, air_temperature: np.ndarray
) -> np.ndarray:
    """Metres above sea level, from hPa and the air temperature at the ground in K.

    It is the hydrostatic equation for a constant lapse rate Γ of 6.5 K km-1:

        z = (T / Γ) ((p₀ / p)^(R Γ / g) − 1)

    The standard atmosphere stands in for a sea-level pressure p₀ or a temperature T that is NaN.
    """
    below = np.where(np.isnan(sea_level_pressure), _STANDARD_PRESSURE, sea_level_pressure)
    warming = (below / pressure) ** _EXPONENT  # Sea-level temperature over the ground's
    air = np.where(np.isnan(air_temperature), _STANDARD_TEMPERATURE / warming, air_temperature)
    return air / LAPSE_RATE * (warming - 1)
