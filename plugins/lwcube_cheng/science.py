"""The equations, as plain NumPy functions.

Fluxes are in W m-2, radiances in W m-2 sr-1 µm-1, column water vapour in g cm-2 (cm),
temperatures in K and angles in degrees.

Cheng et al. (2017), doi:10.1002/2016JD026250.
Zeng et al. (2020), doi:10.1109/JSTARS.2020.2992472.
"""

from collections.abc import Sequence

import numpy as np

from lwcube.physics.humidity import vapour_pressure
from lwcube.physics.longwave import air_emissivity, emission

__all__ = [
    "VIEW_ZENITHS",
    "ZONES",
    "cloudy_lwdn",
    "hybrid_lwdn",
    "hybrid_lwdn_uncertainty",
    "linear_lwup",
    "power_law_lwdn",
]

Values = np.ndarray | float

ZONES = {"low": (0, 30), "mid": (30, 60), "high": (60, 90)}
VIEW_ZENITHS = (0, 15, 30, 45, 60)
BLEND = 5.0
"""Degrees on each side of a zone's edge over which one formula gives way to the next."""

LWUP_SLOPE = 0.112
# What Cheng et al. measured at towers. The method takes them as its error terms.
LWUP_RMSE = 24.291
HYBRID_RMSE = 20.929
POWER_LAW_RMSE = 25.80


def linear_lwup(
    coefficients: np.ndarray,
    radiances: Sequence[np.ndarray],
    view_zenith: np.ndarray,
    lat: np.ndarray,
) -> np.ndarray:
    """Clear-sky upwelling longwave, a0 + a1 L29 + a2 L31 + a3 L32 (Zeng eq. 1), as float32.

    `coefficients` is (`ZONES`, `VIEW_ZENITHS`, 1 + bands), and the other arrays share a shape.
    Formulae are interpolated in angle, extrapolated past 60°, and blended across zone edges.
    """
    # Written as steps from one formula to the next, each pixel needs no table look-up.
    steps = np.diff(np.diff(coefficients, axis=0, prepend=0), axis=1, prepend=0)
    angle, latitude = np.ravel(view_zenith) / 15, np.abs(np.ravel(lat))
    terms = np.ones((1 + len(radiances), angle.size), np.float32)
    terms[1:] = [np.ravel(radiance) for radiance in radiances]
    ramps = angle - np.arange(-1, len(VIEW_ZENITHS) - 1, dtype=np.float32)[:, None]
    np.clip(ramps[:-1], 0, 1, out=ramps[:-1])
    np.clip(ramps[-1], 0, np.inf, out=ramps[-1])

    def at_angle(zone: np.ndarray) -> np.ndarray:
        return np.einsum("an,an->n", zone.astype(np.float32) @ terms, ramps)

    lwup = at_angle(steps[0])
    for zone, (edge, _) in zip(steps[1:], list(ZONES.values())[1:], strict=True):
        share = np.clip((latitude - (edge - BLEND)) / (2 * BLEND), 0, 1)
        if share.any():
            lwup += share * at_angle(zone)
    return lwup.astype(np.float32, copy=False).reshape(np.shape(view_zenith))


def hybrid_lwdn(lwup: Values, water_vapour: Values, radiance_29: Values) -> np.ndarray:
    """Clear-sky downwelling longwave (Cheng eq. 2)."""
    log = np.log(1 + water_vapour)
    return 108.954 + LWUP_SLOPE * lwup + (120.984 - 3.692 * log) * log + 5.5 * radiance_29


def hybrid_lwdn_uncertainty(
    water_vapour: Values,
    radiance_29: Values,
    *,
    vapour_error: float = 0.2,
    lwup_error: float = LWUP_RMSE,
    fit_error: float = HYBRID_RMSE,
) -> np.ndarray:
    """One standard deviation of `hybrid_lwdn` (Cheng eq. 4; eq. 3 if `fit_error` is 0).

    The radiance is taken to be good to 0.5%.
    """
    wetter = 1 + water_vapour
    from_vapour = (120.984**2 + (2 * 3.692 * np.log(wetter)) ** 2) * (vapour_error / wetter) ** 2
    from_radiance = (5.5 * 0.005 * radiance_29) ** 2
    return np.sqrt(from_vapour + from_radiance + ((LWUP_SLOPE * lwup_error) ** 2 + fit_error**2))


def power_law_lwdn(water_vapour: Values) -> np.ndarray:
    """Clear-sky downwelling longwave from water vapour alone (Cheng eq. 5), fitted up to 6 cm.

    NaN for no vapour at all, where the law would give no flux.
    """
    return 283.157 * np.where(water_vapour > 0, water_vapour, np.nan) ** 0.245


def cloudy_lwdn(
    air_temperature: Values, dew_point: Values, cloud_emissivity: Values, cloud_temperature: Values
) -> np.ndarray:
    """Downwelling longwave under one layer of cloud (Zeng eq. 5 to 8)."""
    air = air_emissivity(air_temperature, vapour_pressure(dew_point))
    cloud = emission(cloud_temperature, cloud_emissivity)
    return emission(air_temperature, air) + (1 - air) * cloud
