"""The solar spectrum and the gases that absorb it, from the SPECTRL2 model in pvlib."""

import functools
import itertools
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from lwcube._support.errors import import_extra

_SOLAR_CONSTANT = 1361.0  # W m-2 at 1 AU
SEA_LEVEL = 1013.25
WAVELENGTHS = np.arange(0.3005, 4, 0.001)
AMOUNTS = np.geomspace(1e-3, 100, 41)
# fmt: off
EDGES = (0.3, 0.32, 0.35, 0.4, 0.45, 0.52, 0.6, 0.69, 0.78, 0.88, 1.04, 1.24, 1.53, 1.8, 2.08,
         2.45, 4.0)
# fmt: on
_FIRST_VAPOUR_BAND = EDGES.index(0.69)
# The total that SPECTRL2's spectrum belongs to. 2% of it lies outside 0.3 to 4 µm, and is
# absorbed before it reaches the ground.
_SPECTRUM_TOTAL = 1367.0
_DAY_AT_1_AU = 94


def rayleigh_depth(wavelength: ArrayLike) -> np.ndarray:
    """Optical depth of the air above sea level at a wavelength in µm, as SPECTRL2 has it."""
    wavelength = np.asarray(wavelength)
    return 1 / (wavelength**4 * (115.6406 - 1.3366 / wavelength**2))


@functools.cache
def solar_spectra() -> dict[str, np.ndarray]:
    """Sunlight in each step of WAVELENGTHS, and each gas's transmittance there for AMOUNTS."""
    pvlib = import_extra("pvlib.spectrum", "train", "Simulating sunlight")
    sunlight = _beam(pvlib, relative=False)[0] * _SOLAR_CONSTANT / _SPECTRUM_TOTAL
    continuum = np.exp(-np.outer(AMOUNTS, _missing_vapour_absorption(pvlib, sunlight)))
    return {
        "sunlight": sunlight,
        "vapour": _beam(pvlib, vapour=AMOUNTS) * continuum,
        "ozone": _beam(pvlib, ozone=AMOUNTS),
        "mixed": _beam(pvlib, air=AMOUNTS),
    }


def _beam(
    pvlib: ModuleType, air: Any = 0, vapour: Any = 0, ozone: Any = 0, relative: bool = True
) -> np.ndarray:
    """What absorption alone leaves of the beam along each path, (paths, WAVELENGTHS)."""
    zero = np.zeros(np.broadcast(air, vapour, ozone).size)
    gases = zero + air * 101300, zero + 1, zero + vapour, zero + ozone
    with np.errstate(all="ignore"):
        model = pvlib.spectrl2(zero, zero, 0, 0, *gases, zero, dayofyear=zero + _DAY_AT_1_AU)
    wavelength = model["wavelength"] / 1000
    beam = model["dni"] * np.exp(np.outer(rayleigh_depth(wavelength), zero + air))
    beam = beam / model["dni_extra"] if relative else beam
    return np.stack([np.interp(WAVELENGTHS, wavelength, path) for path in beam.T])


def _missing_vapour_absorption(pvlib: ModuleType, sunlight: np.ndarray) -> np.ndarray:
    """Optical depth per cm that brings each near-infrared band down to ASTM G173's beam.

    SPECTRL2 has no continuum and few weak lines, so humid air comes out some 4% too clear. The
    shortfall is spread over each band in proportion to the absorption that is there already.
    """
    air_mass, vapour, ozone = 1.5, 1.42, 0.34  # the standard's atmosphere
    aerosol = 0.084 * (WAVELENGTHS / 0.5) ** -1.3
    standard = pvlib.get_reference_spectra(wavelengths=WAVELENGTHS * 1000)
    target = sunlight * (standard["direct"] / standard["extraterrestrial"]).to_numpy()
    modelled = sunlight * np.exp(-air_mass * (aerosol + rayleigh_depth(WAVELENGTHS)))
    modelled *= _beam(pvlib, air_mass, air_mass * vapour, air_mass * ozone)[0]
    shape = 1 - _beam(pvlib, vapour=air_mass * vapour)[0]

    def excess(strength: float, band: slice) -> float:
        return modelled[band] @ np.exp(-strength * shape[band]) - target[band].sum()

    depth = np.zeros_like(shape)
    edges = np.searchsorted(WAVELENGTHS, EDGES[_FIRST_VAPOUR_BAND:])
    for band in itertools.starmap(slice, itertools.pairwise(edges)):
        if excess(0, band) > 0:
            depth[band] = shape[band] * optimize.brentq(excess, 0, 100, args=(band,))
    return depth / (air_mass * vapour)
