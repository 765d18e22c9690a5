"""The equations, as plain NumPy functions.

Fluxes are in W m-2, radiances in W m-2 sr-1 µm-1, column water vapour in g cm-2 (cm),
temperatures in K and angles in degrees.

Cheng et al. (2017), doi:10.1002/2016JD026250.
Zeng et al. (2020), doi:10.1109/JSTARS.2020.2992472.
"""

from collections.abc import Sequence

import numpy as np

from lwcube.physics.humidity import vapour_pressure
from lwcube.physics.longwave import air_emissivity, column_emissivity, emission

__all__ = [
    "VIEW_ZENITHS",
    "ZONES",
    "cloudy_lwdn",
    "column_lwdn",
    "hybrid_lwdn",
    "hybrid_lwdn_uncertainty",
    "linear_lwup",
    "power_law_lwdn",
    "reads_high",
]

Values = np.ndarray | float

ZONES = {"low": (0, 30), "mid": (30, 60), "high": (60, 90)}
VIEW_ZENITHS = (0, 15, 30, 45, 60)
BLEND = 5.0
"""Degrees on each side of a zone's edge over which one formula gives way to the next."""

LWUP_SLOPE = 0.112
POWER = 0.245
DRY = 0.5
"""The column of vapour, cm, under which Cheng calls the air dry."""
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
    """Clear-sky upwelling longwave in W m-2, as float32.

    Zeng et al. (2020) eq. 1, doi:10.1109/JSTARS.2020.2992472.

    Parameters
    ----------
    coefficients
        a0, a1 and so on of each formula, as (`ZONES`, `VIEW_ZENITHS`, 1 + bands).
    radiances
        Of each band, such as MODIS's 29, 31 and 32, in W m-2 sr-1 µm-1.
    view_zenith
        Degrees. Formulae are interpolated from 0 to 60, and extrapolated beyond.
    lat
        Degrees. Zones blend over `BLEND` on each side of their edges.
    """
    position = np.asarray(view_zenith) / 15
    below = np.clip(np.nan_to_num(position), 0, len(VIEW_ZENITHS) - 2).astype(int)
    edges = [edge + side for edge, _ in list(ZONES.values())[1:] for side in (-BLEND, BLEND)]
    lwup = np.zeros(position.shape)
    for formulae, shares in zip(
        coefficients, ([1, 0, 0, 0], [0, 1, 1, 0], [0, 0, 0, 1]), strict=True
    ):
        step = formulae[below + 1] - formulae[below]
        a0, *slopes = np.moveaxis(formulae[below] + (position - below)[..., None] * step, -1, 0)
        in_zone = a0 + sum(
            a * radiance for a, radiance in zip(slopes, radiances, strict=True)
        )  # eq. 1
        lwup += np.interp(np.abs(lat), edges, shares) * in_zone
    return lwup.astype(np.float32)


def hybrid_lwdn(lwup: Values, water_vapour: Values, radiance_29: Values) -> np.ndarray:
    """Clear-sky downwelling longwave in W m-2: Cheng et al. (2017) eq. 2, doi:10.1002/2016JD026250.

    `lwup` is in W m-2, `water_vapour` is the column in cm, and `radiance_29` is MODIS band 29 in
    W m-2 sr-1 µm-1. It was fitted by day, for up to 6 cm; see also `reads_high`.
    """
    log = np.log(1 + water_vapour)
    return 108.954 + LWUP_SLOPE * lwup + (120.984 - 3.692 * log) * log + 5.5 * radiance_29


def hybrid_lwdn_uncertainty(
    water_vapour: Values,
    radiance_29: Values,
    *,
    vapour_error: Values = 0.2,
    lwup_error: float = LWUP_RMSE,
    fit_error: Values = HYBRID_RMSE,
) -> np.ndarray:
    """One standard deviation of `hybrid_lwdn` (Cheng eq. 4; eq. 3 if `fit_error` is 0).

    The result, `lwup_error` and `fit_error` are in W m-2, `water_vapour` and its error in cm, and
    `radiance_29` in W m-2 sr-1 µm-1. The radiance is taken to be good to 0.5%.
    """
    wetter = 1 + water_vapour
    from_vapour = (120.984**2 + (2 * 3.692 * np.log(wetter)) ** 2) * (vapour_error / wetter) ** 2
    from_radiance = (5.5 * 0.005 * radiance_29) ** 2
    return np.sqrt(from_vapour + from_radiance + ((LWUP_SLOPE * lwup_error) ** 2 + fit_error**2))


def power_law_lwdn(water_vapour: Values) -> np.ndarray:
    """Clear-sky downwelling longwave from water vapour alone (Cheng eq. 5), fitted up to 6 cm.

    The result is in W m-2 and the column in cm; doi:10.1002/2016JD026250.
    NaN for no vapour at all, where the law would give no flux.
    """
    return 283.157 * np.where(water_vapour > 0, water_vapour, np.nan) ** POWER


def cloudy_lwdn(
    air_temperature: Values, dew_point: Values, cloud_emissivity: Values, cloud_temperature: Values
) -> np.ndarray:
    """Downwelling longwave in W m-2 under one layer of cloud.

    Zeng et al. (2020) eq. 5 to 8, doi:10.1109/JSTARS.2020.2992472. Temperatures are in K, the
    first two at screen level, and `cloud_emissivity` is from 0 to 1.
    """
    air = air_emissivity(air_temperature, vapour_pressure(dew_point))
    return _under_one_layer(air_temperature, air, cloud_emissivity, cloud_temperature)


def column_lwdn(
    air_temperature: Values,
    water_vapour: Values,
    cloud_emissivity: Values,
    cloud_temperature: Values,
) -> np.ndarray:
    """`cloudy_lwdn` with a retrieved column of water vapour, in cm, in place of eq. 7 and 8.

    This is not in the paper. Prata's formula (eq. 6) is written for that column, which eq. 7 only
    estimates from the humidity at the ground.
    """
    air = column_emissivity(water_vapour)
    return _under_one_layer(air_temperature, air, cloud_emissivity, cloud_temperature)


def _under_one_layer(
    air_temperature: Values, air: Values, cloud_emissivity: Values, cloud_temperature: Values
) -> np.ndarray:
    cloud = emission(cloud_temperature, cloud_emissivity)
    return emission(air_temperature, air) + (1 - air) * cloud  # eq. 5


def reads_high(water_vapour: Values, lat: Values, elevation: Values) -> np.ndarray:
    """Where eq. 2 and 5 read high: under 0.5 cm of vapour, poleward of 60° or above 2000 m.

    Both were fitted at towers in mostly low and temperate places, and neither knows how cold the
    air is. An input that is NaN counts against nothing.
    """
    return (np.asarray(water_vapour) < DRY) | (np.abs(lat) > 60) | (np.asarray(elevation) > 2000)
