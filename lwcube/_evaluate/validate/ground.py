"""The papers' treatments of ground measurements."""

import functools

import numpy as np
from numpy.typing import ArrayLike

from lwcube.physics import planck, sun

CLEAR_BELOW = 0.05
"""Cheng's limit on the ground's cloud fraction."""
RADIOMETERS = {"cnr1": (5.0, 50.0), "pir": (3.5, 50.0)}
"""Spectral ranges in µm, from Jiao et al. (2015) §2.3."""

_WHOLE_SPECTRUM = (1.0, 5000.0)
_SOLAR_CONSTANT = 1361.0
_LOWEST_SUN = np.cos(np.radians(80))


def clear_sky_shortwave(
    time: ArrayLike, lon: float, lat: float, pressure: ArrayLike, water_vapour: ArrayLike
) -> np.ndarray:
    """Downwelling shortwave under a clear sky, W m-2; NaN with the Sun under 10° high.

    The Meyers and Dale model that Crawford and Duchon's cloud fraction rests on. `pressure` is
    in hPa and `water_vapour` in cm.
    """
    cosine = sun.cos_zenith(time, lon, lat)
    cosine = np.where(cosine >= _LOWEST_SUN, cosine, np.nan)
    air_mass = 35 / np.sqrt(1224 * cosine**2 + 1)
    gases = 1.021 - 0.084 * np.sqrt(air_mass * (0.000949 * np.asarray(pressure) + 0.051))
    vapour = 1 - 0.077 * (np.asarray(water_vapour) * air_mass) ** 0.3
    aerosol = 0.935**air_mass
    return _SOLAR_CONSTANT * sun.distance_factor(time) * cosine * gases * vapour * aerosol


def to_full_range(
    lwup: ArrayLike, radiometer: str, band: tuple[float, float] = _WHOLE_SPECTRUM
) -> np.ndarray:
    """Upwelling longwave over `band`, in µm, from that over a radiometer's range; W m-2.

    Jiao et al. (2015) §2.3 fit this to simulations but do not give the lines in their text, so it
    is worked out here for the black body that emits the measured flux. Their band is 4 to 100 µm,
    as their product's is; a cube holds the whole spectrum.

    Taken to their band, from 210 to 330 K, it adds 7 to 27 for a CNR1 (5 to 50 µm), as in the
    paper, and 7 to 12 for a PIR (3.5 to 50 µm), where the paper has 7 to 13.
    """
    seen, full = _band_fluxes(RADIOMETERS[radiometer]), _band_fluxes(band)
    lwup = np.asarray(lwup, np.float64)
    return lwup + np.interp(lwup, seen, full - seen)


@functools.cache
def _band_fluxes(band: tuple[float, float]) -> np.ndarray:
    wavelength = np.geomspace(*band, 2000)
    radiance = planck.radiance(wavelength, np.arange(150.0, 401.0)[:, None])
    return np.pi * np.trapezoid(radiance, wavelength)
