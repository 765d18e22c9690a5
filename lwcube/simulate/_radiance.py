"""What reaches the top of the atmosphere: a band model that shares nothing with any retrieval."""

import numpy as np

from lwcube.physics import planck
from lwcube.simulate import _surfaces
from lwcube.simulate._conditions import PRESSURE_HEIGHT, VAPOUR_HEIGHT, Conditions

# Vertical optical depth is gas · p / 1013 hPa + lines · w^0.6 + continuum · w², for w in cm. The
# heights, in m, are those over which the gases' and the vapour's absorption fall by e. Rows from
# 6.7 µm on are fitted to LOWTRAN 7 at MODIS and VIIRS bands; the others are round figures.
# fmt: off
_THERMAL = np.array([
    # µm     gas    height lines  continuum height
    (3.79,   0.030,  5000, 0.060, 0.0010,   2100),
    (3.97,   0.110,  5000, 0.005, 0.0010,   2100),
    (4.06,   0.260,  5000, 0.005, 0.0010,   2100),
    (4.47,   3.000,  5000, 0.020, 0.0010,   2100),
    (4.55,   1.200,  5000, 0.050, 0.0010,   2100),
    (6.771,  0.000,  4000, 7.092, 0.3094,   3460),
    (7.343,  0.168,  3900, 2.030, 0.0899,   3670),
    (8.529,  0.042,  7900, 0.176, 0.0173,   1950),
    (8.581,  0.045,  7700, 0.163, 0.0171,   1920),
    (9.735,  0.647, 12200, 0.000, 0.0012,   2500),
    (10.738, 0.008, 16000, 0.079, 0.0247,   1520),
    (11.018, 0.005, 16000, 0.077, 0.0275,   1510),
    (11.856, 0.005, 16000, 0.111, 0.0355,   1620),
    (12.032, 0.005, 16000, 0.111, 0.0387,   1600),
    (12.043, 0.005, 16000, 0.111, 0.0389,   1600),
    (13.365, 0.535, 10200, 0.052, 0.0600,   2500),
    (13.684, 0.992,  9900, 0.089, 0.0223,   2500),
    (13.914, 1.464,  9300, 0.128, 0.0022,   2490),
    (14.195, 2.491,  8800, 0.008, 0.0133,   2250),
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
    gas, gas_height, lines, continuum, vapour_height = _surfaces.look_up(_THERMAL, wavelength)
    gas_depth = gas / 1013 * truth.surface_pressure
    line_depth = lines * truth.water_vapour**_GROWTH
    continuum_depth = continuum * truth.water_vapour**2

    def depths(path: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """The gases' and the vapour's optical depths along `path` times the vertical."""
        saturating = path**_GROWTH
        return gas_depth * saturating, line_depth * saturating + continuum_depth * path

    in_view = depths(secant)

    def from_space(source: np.ndarray, base: np.ndarray) -> np.ndarray:
        """Attenuate `source`, which lies at the height `base`, and add the air's own glow."""
        dry, wet = in_view[0] / np.exp(base / gas_height), in_view[1] / np.exp(base / vapour_height)
        depth = dry + wet
        scale_height = (gas_height * dry + vapour_height * wet) / depth
        # An exponential absorber glows from one scale height, and from higher as it thickens.
        height = base + scale_height * np.log(np.e + 0.7 * depth)
        glow = planck.radiance(wavelength, truth.temperature_aloft(height))
        return glow + np.exp(-depth) * (source - glow)

    sky = planck.radiance(wavelength, truth.temperature_aloft(0.5 * VAPOUR_HEIGHT))
    sky *= 1 - np.exp(-np.add(*depths(_DIFFUSIVITY)))
    emitted = planck.radiance(wavelength, truth.skin_temperature)
    clear = from_space(sky + truth.emissivity(wavelength) * (emitted - sky), np.zeros((), "f4"))
    if not truth.cloudy.any():
        return clear
    cloud = planck.radiance(wavelength, truth.cloud_top_temperature)
    return clear + truth.cloud_emissivity * (from_space(cloud, truth.cloud_top_height) - clear)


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
