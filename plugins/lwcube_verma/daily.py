"""From one overpass to the day: Verma et al. (2016) section 2.2. Arguments broadcast."""

import numpy as np
from numpy.typing import ArrayLike

from lwcube.physics import sun

__all__ = ["daytime_factor", "daytime_ratio", "mean_24h"]

DAY_WEIGHT = 0.935
NIGHT_NET_RADIATION = -38.7
# Below this share of its noon value the curve would more than double an overpass's error.
_LOWEST_USABLE = 0.5


def daytime_factor(solar_time: ArrayLike) -> np.ndarray:
    """K of eq. 8 for an overpass at a local solar time, in hours. This is not in the paper.

    Net radiation turns negative before sunset, so it is more peaked than eq. 8's sine, and an
    overpass away from noon needs a larger K. The parabola is lwcube's fit to five towers from
    8:00 to 16:00, and is level beyond. It passes through the paper's 1.6 at 10:30.
    """
    return 1.6 + 0.0255 * ((np.clip(solar_time, 8, 16) - 11.5) ** 2 - 1)


def daytime_ratio(
    time: ArrayLike, lon: ArrayLike, lat: ArrayLike, k: np.ndarray | float = 1.6
) -> np.ndarray:
    """Sunrise-to-sunset mean net radiation over that at `time` (UTC datetime64): eq. 8.

    `lon` and `lat` are in degrees. Verma et al. (2016), doi:10.3390/rs8090739.
    The paper's denominator is misprinted; it is sunset minus sunrise. The ratio diverges at
    both, so it is NaN in the first and last sixth of the day, at night and in polar night.

    In polar day the paper's sine stands on a pedestal, the Sun's height at midnight over that
    at noon. The ratio thus joins eq. 8 at the polar circle, and is 1 at the pole.
    """
    lat = np.asarray(lat)
    daylight = np.maximum(24 * sun.lit_fraction(time, lat), 1e-6)
    from_noon = (sun.solar_time(time, lon) - 12) / daylight
    sine = np.cos(np.pi * np.clip(from_noon, -0.5, 0.5))
    tilt = np.tan(np.radians(sun.declination(time))).astype(sine.dtype)
    polar = np.maximum(np.tan(np.radians(np.clip(lat, -89.99, 89.99))) * tilt, 1)
    pedestal = (polar - 1) / (polar + 1)
    curve = pedestal + (1 - pedestal) * sine
    usable = np.where(curve >= _LOWEST_USABLE, curve, np.nan)
    return (pedestal + (1 - pedestal) * (k / np.pi)) / usable


def mean_24h(daytime_mean: np.ndarray | float, lit_fraction: np.ndarray | float) -> np.ndarray:
    """24-hour mean net radiation from the daytime mean, W m-2, and the day's lit fraction.

    The paper's line (fig. 7) is not printed. This is a refit to 13 flux towers, which weights
    the day and a constant night by their lengths: 0.935 f Rn - 38.7 (1 - f).
    """
    day = DAY_WEIGHT * lit_fraction * daytime_mean
    return np.asarray(day + NIGHT_NET_RADIATION * (1 - lit_fraction))
