"""What reaches the top of the atmosphere: a band model that shares nothing with any retrieval."""

import numpy as np

from lwcube.physics import planck
from lwcube.simulate import _surfaces
from lwcube.simulate._conditions import PRESSURE_HEIGHT, VAPOUR_HEIGHT, Conditions

# Vertical optical depth is dry · p / 1013 hPa + lines · w^0.6 + continuum · w², for w in cm.
# fmt: off
_THERMAL = np.array([
    # µm    dry    lines  continuum
    (3.75,  0.030, 0.060, 0.0010),
    (3.96,  0.110, 0.005, 0.0010),
    (4.05,  0.260, 0.005, 0.0010),
    (4.47,  4.500, 0.020, 0.0010),
    (4.52,  1.600, 0.050, 0.0010),
    (6.77,  0.000, 25.00, 0.0000),
    (7.34,  0.200, 5.000, 0.0000),
    (8.55,  0.070, 0.150, 0.0130),
    (9.73,  0.650, 0.030, 0.0160),
    (10.74, 0.015, 0.040, 0.0230),
    (11.02, 0.010, 0.045, 0.0260),
    (11.86, 0.010, 0.085, 0.0340),
    (12.03, 0.012, 0.090, 0.0360),
    (13.36, 0.750, 0.220, 0.0500),
    (13.68, 1.700, 0.250, 0.0550),
    (13.91, 2.500, 0.280, 0.0600),
    (14.20, 5.500, 0.300, 0.0650),
])
# Water vapour's optical depth is this times the square root of the cm along the path.
_SOLAR_VAPOUR = np.array([
    (0.87, 0.005), (0.905, 0.15), (0.935, 0.55), (0.94, 0.36), (1.0, 0.01),
    (1.3, 0.01), (1.375, 9.0), (1.6, 0.005), (2.12, 0.04),
])
# fmt: on
_DRY_HEIGHT = 5000.0  # m; less than the air's, since pressure also broadens the lines
_DIFFUSIVITY = 1.66


def thermal_radiance(truth: Conditions, wavelength: float, secant: np.ndarray) -> np.ndarray:
    """W m-2 sr-1 µm-1 in a band centred on `wavelength`, at the view zenith's `secant`."""
    dry, lines, continuum = _surfaces.look_up(_THERMAL, wavelength)
    air = dry / 1013 * truth.surface_pressure
    vapour = lines * truth.water_vapour**0.6 + continuum * truth.water_vapour**2
    depth = air + vapour

    sky = planck.radiance(wavelength, truth.temperature_aloft(0.5 * VAPOUR_HEIGHT))
    sky *= 1 - np.exp(-_DIFFUSIVITY * depth)
    emitted = planck.radiance(wavelength, truth.skin_temperature)
    surface = sky + truth.emissivity(wavelength) * (emitted - sky)
    clear = _through_air(truth, wavelength, surface, 0.0, air * secant, vapour * secant)
    if not truth.cloudy.any():
        return clear

    top = truth.cloud_top_height
    air, vapour = air * np.exp(-top / _DRY_HEIGHT), vapour * np.exp(-top / VAPOUR_HEIGHT)
    cloud = planck.radiance(wavelength, truth.cloud_top_temperature)
    overcast = _through_air(truth, wavelength, cloud, top, air * secant, vapour * secant)
    return clear + truth.cloud_emissivity * (overcast - clear)


def _through_air(
    truth: Conditions,
    wavelength: float,
    source: np.ndarray,
    base: np.ndarray | float,
    air: np.ndarray,
    vapour: np.ndarray,
) -> np.ndarray:
    """Attenuate `source`, at height `base`, by two slant optical depths and add their glow."""
    depth = air + vapour
    scale_height = (_DRY_HEIGHT * air + VAPOUR_HEIGHT * vapour) / depth
    # An exponential absorber emits from one scale height if thin, and from ln(1.78 depth) if thick.
    height = base + scale_height * np.log(np.e + 0.7 * depth)
    glow = planck.radiance(wavelength, truth.temperature_aloft(height))
    return glow + np.exp(-depth) * (source - glow)


def solar_reflectance(truth: Conditions, wavelength: float, secant: np.ndarray) -> np.ndarray:
    """Reflectance factor times the cosine of the solar zenith, as Level 1 files hold it."""
    cosine = np.maximum(truth.cos_solar_zenith, 0)
    path = secant + 1 / (cosine + 0.03)
    cloud = _surfaces.cloud_reflectance(truth.cloud_optical_thickness)
    whiteness = _surfaces.cloud_whiteness(wavelength)
    ground = truth.surface_reflectance(wavelength)
    below = whiteness * cloud + (1 - cloud) ** 2 * ground / (1 - whiteness * cloud * ground)

    reflector = truth.cloud_emissivity * truth.cloud_top_height
    air = truth.surface_pressure / 1013 * np.exp(-reflector / PRESSURE_HEIGHT)
    haze = truth.aerosol_optical_depth * (wavelength / 0.55) ** -1.2
    backscatter = path * (0.0088 * wavelength**-4.1 * air / 4 + 0.04 * haze)
    veil = backscatter / (1 + backscatter)
    vapour = truth.water_vapour * np.exp(-reflector / VAPOUR_HEIGHT)
    (absorption,) = _surfaces.look_up(_SOLAR_VAPOUR, wavelength)
    return cosine * (veil + (1 - veil) * below) * np.exp(-absorption * np.sqrt(vapour * path))
