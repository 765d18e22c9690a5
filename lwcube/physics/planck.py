"""Planck's law. Wavelengths are in µm, temperatures in K, radiances in W m-2 sr-1 µm-1.

Arguments broadcast, and a float32 array stays float32 beside a Python number.
"""

import numpy as np

__all__ = ["brightness_temperature", "radiance"]

# 2hc² and hc/k in these units, from the exact SI values of h, c and k.
_C1 = 1.191042972e8
_C2 = 14387.76877


def radiance(wavelength: np.ndarray | float, temperature: np.ndarray | float) -> np.ndarray:
    """Radiance of a black body in W m-2 sr-1 µm-1, at a wavelength in µm and a temperature in K."""
    with np.errstate(over="ignore"):
        return _C1 / wavelength**5 / np.expm1(_C2 / wavelength / temperature)


def brightness_temperature(
    wavelength: np.ndarray | float, radiance: np.ndarray | float
) -> np.ndarray:
    """Temperature in K of the black body that has this radiance; NaN unless it is positive.

    `wavelength` is in µm and `radiance` in W m-2 sr-1 µm-1.
    """
    positive = np.where(radiance > 0, radiance, np.nan)
    return _C2 / wavelength / np.log1p(_C1 / wavelength**5 / positive)
