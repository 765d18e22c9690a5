"""Instantaneous net radiation: Verma et al. (2016) section 2.1.

Temperatures are in K, pressures in hPa and fluxes in W m-2. NaN in gives NaN out.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lwcube.physics.longwave import SIGMA, air_emissivity, emission

__all__ = ["Fluxes", "near_surface", "net_radiation", "vapour_pressure"]

_METRES_PER_KELVIN = 287.05 / 9.80665  # R / g of eq. 3
_MAX_LAPSE_RATE = 0.015
_MAX_EXTRAPOLATION = 2000.0
# Pixels at a time, so that intermediate arrays stay in the processor's cache.
_BLOCK = 32_768


class Fluxes(NamedTuple):
    swup: np.ndarray
    lwdn: np.ndarray
    lwup: np.ndarray
    rn: np.ndarray


def vapour_pressure(dew_point: np.ndarray | float) -> np.ndarray:
    """Eq. 4, whose exponential the paper misprints as part of the power of ten."""
    # In place, since fresh memory would cost more than the arithmetic.
    result = np.asarray(dew_point - 33.91)
    np.exp(np.divide(-4157, result, out=result), out=result)
    result *= 2.1718e8
    return result


def near_surface(
    pressure: np.ndarray,
    temperature: np.ndarray,
    dew_point: np.ndarray,
    surface_pressure: np.ndarray | float,
) -> tuple[np.ndarray, np.ndarray]:
    """Air temperature and dew point at the ground, from profiles with levels first, top first.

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
    """Eq. 1 and its terms, as float32. Arguments broadcast.

    A clear sky has Prata's emissivity (eq. 5 and 7). A cloudy one is a black body at the air's
    temperature (eq. 6), whatever `vapour_pressure` is. With `reflected_longwave`, `lwup` also
    holds the (1 - ε) `lwdn` that eq. 1 leaves out.
    """
    inputs = swdn, albedo, air_temperature, vapour_pressure, surface_temperature, emissivity, cloudy
    fluxes = np.empty((4, *np.broadcast(*inputs).shape), np.float32)
    outputs = Fluxes(*(fluxes[row, ...] for row in range(4)))
    any_cloud = np.any(inputs[-1])
    with np.nditer(  # type: ignore[call-overload]
        [*map(np.asarray, inputs), *outputs],
        flags=["external_loop", "buffered", "zerosize_ok"],
        op_flags=[["readonly"]] * 7 + [["writeonly"]] * 4,
        op_dtypes=["f4"] * 6 + ["?"] + ["f4"] * 4,
        casting="unsafe",
        buffersize=_BLOCK,
    ) as blocks:
        for sun, reflectance, air, vapour, ground, grey, overcast, swup, lwdn, lwup, rn in blocks:
            np.multiply(sun, reflectance, out=swup)
            _emit(air, air_emissivity(air, vapour), out=lwdn)
            if any_cloud:
                np.copyto(lwdn, emission(air), where=overcast)
            _emit(ground, grey, out=lwup)
            if reflected_longwave:
                lwup += (1 - grey) * lwdn
            np.subtract(sun, swup, out=rn)
            rn += lwdn
            rn -= lwup
    return outputs


def _emit(temperature: np.ndarray, emissivity: np.ndarray, out: np.ndarray) -> None:
    """`emission` without intermediate arrays."""
    np.square(np.square(temperature, out=out), out=out)
    out *= SIGMA
    out *= emissivity
