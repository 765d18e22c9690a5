"""What reaches the top of the atmosphere: a band model that shares nothing with any retrieval."""

import numpy as np

from lwcube.physics import planck
from lwcube.simulate import _surfaces
from lwcube.simulate._conditions import PRESSURE_HEIGHT, VAPOUR_HEIGHT, Conditions

# Vertical optical depth is gas · p / 1013 hPa + lines · w^0.6 + continuum · w², for w in cm. Rows
# from 6.7 µm on are fitted to LOWTRAN 7 at MODIS and VIIRS bands; the others are round figures.
# fmt: off
_THERMAL = np.array([
    # µm     gas    its height, m  lines   continuum
    (3.79,   0.030,  5000,         0.060,  0.0010),
    (3.97,   0.110,  5000,         0.005,  0.0010),
    (4.06,   0.260,  5000,         0.005,  0.0010),
    (4.47,   3.000,  5000,         0.020,  0.0010),
    (4.55,   1.200,  5000,         0.050,  0.0010),
    (6.771,  0.000,  2500,         36.12,  5.0000),
    (7.343,  0.000,  2500,         7.775,  1.7117),
    (8.529,  0.055,  5600,         0.184,  0.0131),
    (8.581,  0.061,  5300,         0.171,  0.0126),
    (9.735,  0.645, 12000,         0.000,  0.0012),
    (10.738, 0.037,  2500,         0.087,  0.0132),
    (11.018, 0.009,  2500,         0.091,  0.0141),
    (11.856, 0.006,  2500,         0.129,  0.0195),
    (12.032, 0.004,  2500,         0.132,  0.0207),
    (13.365, 0.552, 11200,         0.000,  0.0247),
    (13.684, 1.007, 10000,         0.000,  0.0241),
    (13.914, 1.471,  9400,         0.006,  0.0096),
    (14.195, 2.414,  8900,         0.002,  0.0062),
])
# Water vapour's optical depth is this times the square root of the cm along the path.
_SOLAR_VAPOUR = np.array([
    (0.87, 0.005), (0.905, 0.15), (0.935, 0.55), (0.94, 0.36), (1.0, 0.01),
    (1.3, 0.01), (1.375, 9.0), (1.6, 0.005), (2.12, 0.04),
])
# fmt: on
_GROWTH = 0.6  # lines saturate, so their depth grows more slowly than the path
_DIFFUSIVITY = 1.66


def thermal_radiance(truth: Conditions, wavelength: float, secant: np.ndarray) -> np.ndarray:
    """W m-2 sr-1 µm-1 in a band centred on `wavelength`, at the view zenith's `secant`."""
    dry, gas_height, lines, continuum = _surfaces.look_up(_THERMAL, wavelength)
    gas = dry / 1013 * truth.surface_pressure
    lines_depth, continuum_depth = (
        lines * truth.water_vapour**_GROWTH,
        continuum * truth.water_vapour**2,
    )

    def through_air(
        source: np.ndarray, base: np.ndarray | float, gas: np.ndarray, vapour: np.ndarray
    ) -> np.ndarray:
        """Attenuate `source`, at height `base`, by two slant optical depths and add their glow."""
        depth = gas + vapour
        scale_height = (gas_height * gas + VAPOUR_HEIGHT * vapour) / depth
        # An exponential absorber glows from one scale height, and from higher as it thickens.
        height = base + scale_height * np.log(np.e + 0.7 * depth)
        glow = planck.radiance(wavelength, truth.temperature_aloft(height))
        return glow + np.exp(-depth) * (source - glow)

    sky = planck.radiance(wavelength, truth.temperature_aloft(0.5 * VAPOUR_HEIGHT))
    sky *= 1 - np.exp(
        -(_DIFFUSIVITY**_GROWTH) * (gas + lines_depth) - _DIFFUSIVITY * continuum_depth
    )
    emitted = planck.radiance(wavelength, truth.skin_temperature)
    surface = sky + truth.emissivity(wavelength) * (emitted - sky)

    slant = secant**_GROWTH
    gas, vapour = gas * slant, lines_depth * slant + continuum_depth * secant
    clear = through_air(surface, 0.0, gas, vapour)
    if not truth.cloudy.any():
        return clear

    top = truth.cloud_top_height
    cloud = planck.radiance(wavelength, truth.cloud_top_temperature)
    overcast = through_air(
        cloud, top, gas * np.exp(-top / gas_height), vapour * np.exp(-top / VAPOUR_HEIGHT)
    )
    return clear + truth.cloud_emissivity * (overcast - clear)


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
