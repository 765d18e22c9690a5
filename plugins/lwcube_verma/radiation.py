"""Instantaneous net radiation: Verma et al. (2016) section 2.1.

Temperatures are in K, pressures in hPa and fluxes in W m-2. NaN in gives NaN out.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lwcube.physics.longwave import air_emissivity, emission

__all__ = ["Fluxes", "near_surface", "net_radiation", "vapour_pressure"]

_METRES_PER_KELVIN = 287.05 / 9.80665  # R / g of eq. 3
_MAX_LAPSE_RATE = 0.015
_MAX_EXTRAPOLATION = 2000.0


class Fluxes(NamedTuple):
    swup: np.ndarray
    lwdn: np.ndarray
    lwup: np.ndarray
    rn: np.ndarray


def vapour_pressure(dew_point: np.ndarray | float) -> np.ndarray:
    """Vapour pressure in hPa at a dew point in K, from about 230 to 330 K.

    Verma et al. (2016) eq. 4, doi:10.3390/rs8090739, whose exponential the paper misprints as
    part of the power of ten.
    """
    return 2.1718e8 * np.exp(-4157 / (dew_point - 33.91))


def near_surface(
    pressure: np.ndarray,
    temperature: np.ndarray,
    dew_point: np.ndarray,
    surface_pressure: np.ndarray | float,
) -> tuple[np.ndarray, np.ndarray]:
    """Air temperature and dew point at the ground, from profiles with levels first, top first.

    Pressures are in hPa and temperatures in K. Verma et al. (2016), doi:10.3390/rs8090739.
    The lapse rate between the two lowest valid levels above the ground (eq. 3) is carried down
    to it. Lapse rates are limited to ±15 K km-1 and the dew point to the temperature. The
    result is NaN without two such levels, or if the lower is over 2 km above the ground.
    """
    pressure = np.broadcast_to(pressure, temperature.shape)
    valid = ~np.isnan(temperature + dew_point) & (pressure <= surface_pressure)
    levels = np.arange(1, len(valid) + 1, dtype=np.int16).reshape(-1, *[1] * (valid.ndim - 1))
    numbered = valid * levels
    lower = numbered.max(axis=0, keepdims=True)
    upper = (numbered * (numbered < lower)).max(axis=0, keepdims=True)

    def lowest_two(profile: np.ndarray) -> list[np.ndarray]:
        values = (np.take_along_axis(profile, level - 1, axis=0) for level in (lower, upper))
        return [np.where(upper > 0, value, np.nan)[0] for value in values]

    (p1, p2), (t1, t2), (d1, d2) = map(lowest_two, (pressure, temperature, dew_point))
    thickness = _METRES_PER_KELVIN * t1 * np.log(p1 / p2)
    drop = _METRES_PER_KELVIN * t1 * np.log(surface_pressure / p1)
    drop = np.where(drop <= _MAX_EXTRAPOLATION, drop, np.nan)
    air, dew = (
        low + drop * np.clip((low - high) / thickness, -_MAX_LAPSE_RATE, _MAX_LAPSE_RATE)
        for low, high in ((t1, t2), (d1, d2))
    )
    return air, np.minimum(dew, air)


def net_radiation(
    *,
    swdn: ArrayLike,
    albedo: ArrayLike,
    air_temperature: ArrayLike,
    vapour_pressure: ArrayLike,
    surface_temperature: ArrayLike,
    emissivity: ArrayLike,
    cloudy: ArrayLike = False,
    reflected_longwave: bool = False,
) -> Fluxes:
    """Net radiation and its terms in W m-2, as float32. Arguments broadcast.

    Verma et al. (2016) eq. 1 and 5 to 7, doi:10.3390/rs8090739.

    Parameters
    ----------
    swdn
        Downwelling shortwave, W m-2.
    albedo, emissivity
        Of the ground, broadband, from 0 to 1.
    air_temperature, surface_temperature
        At screen level and of the skin, K.
    vapour_pressure
        At screen level, hPa. A clear sky has Prata's emissivity from it.
    cloudy
        A cloudy sky is a black body at the air's temperature, whatever `vapour_pressure` is.
    reflected_longwave
        Add to `lwup` the (1 - ε) `lwdn` that eq. 1 leaves out.
    """
    given = swdn, albedo, air_temperature, vapour_pressure, surface_temperature, emissivity
    sun, albedo, air, vapour, ground, emissivity, cloudy = np.broadcast_arrays(
        *(np.asarray(values, np.float32) for values in given), np.asarray(cloudy, bool)
    )
    swup = albedo * sun
    lwdn = emission(air, np.where(cloudy, np.float32(1), air_emissivity(air, vapour)))  # eq. 5, 6
    lwup = emission(ground, emissivity)
    if reflected_longwave:
        lwup = lwup + (1 - emissivity) * lwdn
    rn = sun - swup + lwdn - lwup  # eq. 1
    return Fluxes(*map(np.asarray, (swup, lwdn, lwup, rn)))
