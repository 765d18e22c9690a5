"""One standard deviation of each flux, by first-order propagation of independent errors.

The paper gives no error model. The errors of the inputs here are lwcube's assumptions, and two
further terms are fitted so that the whole covers 68% of the errors at towers.
"""

from collections.abc import Mapping

import numpy as np

from lwcube_verma._flags import Flag
from lwcube_verma.daily import DAY_WEIGHT
from lwcube_verma.radiation import Fluxes


def _by_flags(usual: float, fallbacks: Mapping[Flag, float]) -> np.ndarray:
    """An input's error for every value of ``quality_flag``: the largest that applies."""
    flags = np.arange(1 << 16)
    errors = np.full(flags.size, usual, np.float32)
    for flag, error in fallbacks.items():
        np.maximum(errors, error, out=errors, where=flags & flag.value != 0)
    return errors


_MODELLED = {Flag.TEMPERATURE_FROM_REANALYSIS: 3.5, Flag.TEMPERATURE_FROM_MOD06: 5.0}
_AIR = _by_flags(2.5, {Flag.AIR_FROM_NEIGHBOURS: 3.0, **_MODELLED})
_GROUND = _by_flags(1.5, {Flag.LST_FROM_NEIGHBOURS: 3.0, **_MODELLED})
_EMISSIVITY = _by_flags(
    0.01, {Flag.EMISSIVITY_FROM_LAND_COVER: 0.015, Flag.EMISSIVITY_ASSUMED: 0.02}
)
_SKY_FORMULA = _by_flags(13.0, {Flag.CLOUDY: 30.0})
_ALBEDO = _by_flags(0.02, {Flag.ALBEDO_FROM_NEIGHBOURS: 0.035, Flag.ALBEDO_FROM_LAND_COVER: 0.06})
_CONSTANT_ALBEDO = 0.06
_LOG_THICKNESS = _by_flags(0.3, {Flag.CLOUD_THICKNESS_FROM_NEIGHBOURS: 1.0})
_AEROSOL = _by_flags(
    0.07,
    {
        Flag.AEROSOL_FROM_NEIGHBOURS: 0.1,
        Flag.AEROSOL_FROM_LAND_COVER: 0.15,
        Flag.AEROSOL_ASSUMED: 0.2,
    },
)
_TABLE = _by_flags(0.02, {Flag.VAPOUR_ESTIMATED: 0.03, Flag.CLOUDY: 0.1})
# Roughly what a unit of slant aerosol depth takes from the flux, and of cloud thickness adds to
# its reciprocal.
_AEROSOL_LOSS, _CLOUD_BACKSCATTER = 0.13, 0.11
# What the inputs' errors do not explain at towers, W m-2: in swdn, and further in rn, where most of
# it is a bias. See benchmarks/uncertainty.py. Both fade in light dimmer than the towers had.
_UNEXPLAINED_SWDN, _UNEXPLAINED_RN, _FULL_LIGHT = 58.0, 54.0, 250.0
# What upscaling adds: its error on flux towers, rounded.
_DAYTIME_UPSCALING, _DAILY_UPSCALING = 40.0, 15.0


def at_overpass(
    flags: np.ndarray,
    fluxes: Fluxes,
    *,
    ground_flags: np.ndarray,
    swdn: np.ndarray,
    cos_sun: np.ndarray,
    thickness: np.ndarray,
    albedo: np.ndarray,
    albedo_is_constant: bool,
    air_temperature: np.ndarray,
    surface_temperature: np.ndarray,
) -> dict[str, np.ndarray]:
    """`ground_flags` are `flags` without the air's, since the two share their temperature bits."""
    flags = flags.astype(np.intp)
    opacity = _CLOUD_BACKSCATTER * thickness
    relative = (
        _TABLE.take(flags) ** 2
        + (_LOG_THICKNESS.take(flags) * opacity / (1 + opacity)) ** 2
        + (_AEROSOL.take(flags) * _AEROSOL_LOSS / cos_sun) ** 2
    )
    light = np.minimum(swdn / _FULL_LIGHT, 1)
    down = relative * swdn**2 + (_UNEXPLAINED_SWDN * light) ** 2
    reflection = (swdn * (_CONSTANT_ALBEDO if albedo_is_constant else _ALBEDO.take(flags))) ** 2
    sky = (4 * _AIR.take(flags) * fluxes.lwdn / air_temperature) ** 2 + _SKY_FORMULA.take(
        flags
    ) ** 2
    ground = (4 * _GROUND.take(ground_flags) / surface_temperature) ** 2
    ground = (ground + _EMISSIVITY.take(flags) ** 2) * fluxes.lwup**2
    variances = {
        "swdn": down,
        "swup": down * albedo**2 + reflection,
        "lwdn": sky,
        "lwup": ground,
        "rn": down * (1 - albedo) ** 2 + reflection + sky + ground + (_UNEXPLAINED_RN * light) ** 2,
    }
    return {name: np.sqrt(variance) for name, variance in variances.items()}


def over_the_day(rn: np.ndarray, ratio: np.ndarray, lit: np.ndarray) -> dict[str, np.ndarray]:
    daytime = (rn * ratio) ** 2 + _DAYTIME_UPSCALING**2
    whole_day = daytime * (DAY_WEIGHT * lit) ** 2 + _DAILY_UPSCALING**2
    return {"rn_daytime": np.sqrt(daytime), "rn_24h": np.sqrt(whole_day)}
