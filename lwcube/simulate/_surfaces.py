"""Round figures for the optics of water, soil, plants, snow and cloud."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

# fmt: off
#                       water  soil   plants snow
ALBEDO =               (0.06,  0.30,  0.14,  0.76)
BROADBAND_EMISSIVITY = (0.965, 0.945, 0.975, 0.985)
_EMISSIVITY = np.array([
    # µm    water  soil   plants snow
    (3.7,   0.975, 0.800, 0.975, 0.980),
    (7.3,   0.980, 0.975, 0.980, 0.990),
    (8.55,  0.985, 0.890, 0.978, 0.990),
    (9.7,   0.988, 0.915, 0.978, 0.994),
    (11.0,  0.992, 0.962, 0.982, 0.991),
    (12.0,  0.987, 0.973, 0.984, 0.978),
    (14.2,  0.960, 0.980, 0.984, 0.972),
])
_REFLECTANCE = np.array([
    # µm    water  soil   plants snow   cloud, relative to the visible
    (0.47,  0.045, 0.130, 0.030, 0.940, 1.00),
    (0.555, 0.030, 0.220, 0.070, 0.940, 1.00),
    (0.67,  0.015, 0.310, 0.035, 0.920, 1.00),
    (0.80,  0.008, 0.370, 0.320, 0.860, 1.00),
    (0.94,  0.006, 0.390, 0.330, 0.770, 0.98),
    (1.24,  0.005, 0.450, 0.310, 0.420, 0.92),
    (1.63,  0.004, 0.480, 0.170, 0.060, 0.70),
    (2.12,  0.003, 0.410, 0.070, 0.040, 0.45),
])
# fmt: on


class Cover(NamedTuple):
    """Shares of a pixel, which add up to 1."""

    water: np.ndarray
    soil: np.ndarray
    plants: np.ndarray
    snow: np.ndarray

    def mix(self, values: Sequence[float]) -> np.ndarray:
        water, soil, plants, snow = values
        return water * self.water + soil * self.soil + plants * self.plants + snow * self.snow


def look_up(table: np.ndarray, wavelength: float) -> list[float]:
    """Interpolate the columns of a table whose first column is wavelength."""
    return [float(np.interp(wavelength, table[:, 0], column)) for column in table.T[1:]]


def emissivity(cover: Cover, wavelength: float) -> np.ndarray:
    return cover.mix(look_up(_EMISSIVITY, wavelength))


def reflectance(cover: Cover, wavelength: float) -> np.ndarray:
    return cover.mix(look_up(_REFLECTANCE, wavelength)[:4])


def cloud_reflectance(optical_thickness: np.ndarray) -> np.ndarray:
    """Two-stream reflectance of a cloud that absorbs nothing, for an asymmetry of 0.85."""
    scaled = 0.75 * (1 - 0.85) * optical_thickness
    return scaled / (1 + scaled)


def cloud_whiteness(wavelength: float) -> float:
    """What absorption in the droplets leaves of `cloud_reflectance`."""
    return look_up(_REFLECTANCE, wavelength)[4]
