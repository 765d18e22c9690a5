"""Moves what a reanalysis gives at its own, smoothed ground to the height of a pixel.

`rise` is the pixel's height above the reanalysis's ground, in m, and is negative in a valley.
Where it is NaN, nothing is moved.
"""

import numpy as np

__all__ = ["LAPSE_RATE", "column_aloft", "temperature_aloft"]

LAPSE_RATE = 0.0065
"""K m-1, that of the standard atmosphere."""
_VAPOUR_SCALE_HEIGHT = 2000.0  # m


def temperature_aloft(temperature: np.ndarray, rise: np.ndarray) -> np.ndarray:
    """A temperature in K, lowered by 6.5 K for each km of `rise`."""
    return temperature - LAPSE_RATE * _or_none(rise)


def column_aloft(water_vapour: np.ndarray, rise: np.ndarray) -> np.ndarray:
    """A column of water vapour in cm, which falls by a factor of e for each 2 km of `rise`."""
    return water_vapour * np.exp(-_or_none(rise) / _VAPOUR_SCALE_HEIGHT)


def _or_none(rise: np.ndarray) -> np.ndarray:
    unknown = np.isnan(rise)
    return np.where(unknown, 0, rise) if unknown.any() else rise
