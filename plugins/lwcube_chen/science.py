"""The day-length classification of Chen et al. (2020), and the inputs of its two networks.

Angles are in degrees, radiances in W m-2 sr-1 µm-1 and elevation in m. Reflectances are as
Level 1B holds them: the reflectance factor times the cosine of the solar zenith.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from lwcube.physics import sun

__all__ = [
    "DAY_INPUTS",
    "NIGHT_INPUTS",
    "SOLAR",
    "THERMAL",
    "THRESHOLD",
    "absorbed_sunlight",
    "classify",
    "daily_insolation",
    "day_length_ratio",
    "estimate_band_6",
    "fade_azimuth",
    "fill_along_track",
    "overpass_weight",
    "relative_azimuth",
]

THRESHOLD = 0.3
SOLAR = tuple(f"reflectance_{band}" for band in (1, 2, 3, 4, 5, 6, 7, 19))
THERMAL = tuple(f"radiance_{band}" for band in range(27, 37))
DAY_INPUTS = (*SOLAR, *THERMAL, "solar_zenith", "view_zenith", "relative_azimuth", "elevation")
NIGHT_INPUTS = (*THERMAL, "view_zenith", "elevation")

_SOLAR_CONSTANT = 1361.0
# Each band's share of the shortwave albedo, after Liang (2001).
_ALBEDO_WEIGHTS = {1: 0.160, 2: 0.291, 3: 0.243, 4: 0.116, 5: 0.112, 7: 0.081}


def day_length_ratio(time: ArrayLike, lat: ArrayLike) -> np.ndarray:
    """The paper's LRD (§2.5): the lit share of the UTC day of `time`, by geometric sunrise.

    `lat` is in degrees; doi:10.1016/j.rse.2020.111842.
    It is taken at 12:00 UTC, so that all of a day's overpasses go to the same model.
    """
    return sun.lit_fraction(_midday(time), lat)


def daily_insolation(time: ArrayLike, lat: ArrayLike) -> np.ndarray:
    """Mean sunlight at the top of the atmosphere over the UTC day of `time`, in W m-2.

    This is not in the paper, whose inputs cannot tell a winter noon from a summer midnight.
    """
    sunset, lat = np.pi * day_length_ratio(time, lat), np.radians(lat)
    declination = np.radians(sun.declination(_midday(time))).astype(lat.dtype)
    scale = (_SOLAR_CONSTANT / np.pi * sun.distance_factor(_midday(time))).astype(lat.dtype)
    sines, cosines = np.sin(lat) * np.sin(declination), np.cos(lat) * np.cos(declination)
    return scale * np.maximum(sunset * sines + np.sin(sunset) * cosines, 0)


def absorbed_sunlight(
    insolation: np.ndarray, reflectances: Mapping[str, np.ndarray], solar_zenith: np.ndarray
) -> np.ndarray:
    """What the ground and the air absorb of `daily_insolation`, if the scene stays as it is.

    This is not in the paper. It bounds the day's net radiation, in W m-2, since the ground takes
    only part of it and seldom gains longwave. `reflectances` has bands 1 to 5 and 7 by field name.
    """
    reflected = sum(w * reflectances[f"reflectance_{band}"] for band, w in _ALBEDO_WEIGHTS.items())
    albedo = reflected / np.maximum(np.cos(np.radians(solar_zenith)), 1e-3)
    return insolation * (1 - np.clip(albedo, 0, 1))


def _midday(time: ArrayLike) -> np.ndarray:
    return np.asarray(time, "datetime64[D]") + np.timedelta64(12, "h")


def classify(
    ratio: np.ndarray, solar_zenith: np.ndarray, threshold: float = THRESHOLD, blend: float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """Where model I applies, and where model II does (§3.2).

    Model I takes the sunlit overpasses of days whose `ratio` is above `threshold`, and model II
    the dark overpasses of the other days. The remaining overpasses are not used. With `blend`,
    which is not in the paper, model I also takes those of days up to that much shorter.
    `solar_zenith` is in degrees, and the rest are shares of the day from 0 to 1.
    """
    sunlit, dark = solar_zenith < 90, solar_zenith >= 90
    return (ratio > threshold - blend) & sunlit, (ratio <= threshold) & dark


def overpass_weight(
    ratio: np.ndarray, solar_zenith: np.ndarray, threshold: float = THRESHOLD, blend: float = 0.0
) -> np.ndarray:
    """An overpass's weight in its day's mean, from 0 to 1. This is not in the paper.

    Model I sees cloud by sunlight and model II hardly sees it, so an abrupt change from one to
    the other leaves a step under a clear sky. Here the sunlit overpasses' weight falls from 1 at
    `threshold` to 0 at `blend` below it, and the dark ones' rises to match.
    """
    sunlit = np.clip(1 + (ratio - threshold) / blend, 0, 1) if blend else ratio > threshold
    return np.where(solar_zenith < 90, sunlit, 1 - sunlit).astype(np.float32)


def relative_azimuth(solar_azimuth: np.ndarray, view_azimuth: np.ndarray) -> np.ndarray:
    """Degrees from 0, with the Sun behind the sensor, to 180. Both azimuths are in degrees."""
    difference = solar_azimuth - view_azimuth
    return np.abs(difference - 360 * np.round(difference / 360))


def fade_azimuth(relative_azimuth: np.ndarray, view_zenith: np.ndarray) -> np.ndarray:
    """Draw the azimuth towards 90° within 20° of nadir. This is not in the paper.

    At nadir it means nothing, yet it swings from one detector to the next, which makes stripes.
    """
    return 90 + (relative_azimuth - 90) * np.minimum(view_zenith / 20, 1)


def estimate_band_6(band_5: np.ndarray, band_7: np.ndarray) -> np.ndarray:
    """Reflectance at 1.64 µm from that at 1.24 and 2.13 µm. This is not in the paper.

    The power law is a fit to lwcube's simulated polar scenes.
    """
    return 1.46 * np.maximum(band_5, 0) ** 0.2 * np.maximum(band_7, 0) ** 0.84


def fill_along_track(
    band: np.ndarray, rows_per_scan: int, guide: np.ndarray | None = None
) -> np.ndarray:
    """Fill NaN from the nearest valid detectors of the same scan and column, linearly.

    Scans overlap on the ground, so no value crosses from one to the next. With `guide`, a band
    that sees much the same thing, it is the ratio to that band that is interpolated. The filled
    row then keeps its own detail, where a blurred row would show as a stripe.
    """
    plain = _interpolate_in_scans(band, rows_per_scan)
    if guide is None:
        return plain
    # The offset keeps the ratio steady over dark water.
    lifted = np.maximum(guide, 0) + np.float32(0.01)
    guided = _interpolate_in_scans((band + np.float32(0.01)) / lifted, rows_per_scan) * lifted
    return np.where(np.isnan(band) & ~np.isnan(guided), guided - np.float32(0.01), plain)


def _interpolate_in_scans(values: np.ndarray, rows_per_scan: int) -> np.ndarray:
    scans = values.reshape(-1, rows_per_scan, values.shape[-1])
    gaps = np.isnan(scans)
    scan, row, column = np.nonzero(gaps & ~gaps.all(axis=1, keepdims=True))
    before, after = (_nearest_valid(gaps, scan, row, column, step) for step in (-1, 1))
    before, after = np.where(before < 0, after, before), np.where(after < 0, before, after)
    share = (row - before) / np.maximum(after - before, 1)
    first, last = scans[scan, before, column], scans[scan, after, column]
    filled = scans.copy()
    filled[scan, row, column] = first + share * (last - first)
    return filled.reshape(values.shape)


def _nearest_valid(
    gaps: np.ndarray, scan: np.ndarray, row: np.ndarray, column: np.ndarray, step: int
) -> np.ndarray:
    """The first row without a gap in the direction `step`, or -1."""
    found = np.full(len(row), -1)
    searching, at = np.arange(len(row)), row
    while len(searching):
        at = at + step
        inside = (at >= 0) & (at < gaps.shape[1])
        searching, at = searching[inside], at[inside]
        gap = gaps[scan[searching], at, column[searching]]
        found[searching[~gap]] = at[~gap]
        searching, at = searching[gap], at[gap]
    return found
