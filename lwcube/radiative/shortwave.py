"""Sunlight at the ground and at the satellite, under clear and cloudy skies. For training.

A column has three layers: above, in and below one plane-parallel cloud. Air, aerosol and water
vapour thin out exponentially through them, and multiple scattering is solved by discrete
ordinates. Ozone and the mixed gases only dim the slant paths. Sunlight and gas absorption are
those of SPECTRL2 (Bird and Riordan 1984), through pvlib, with the vapour absorption that it lacks
beside the ASTM G173 spectrum. The surface is Lambertian.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from lwcube.radiative._ordinates import Layers, Solver
from lwcube.radiative._solar_bands import Band, SolarOptics
from lwcube.radiative._solar_gases import SEA_LEVEL, rayleigh_depth

__all__ = ["Band", "Sky", "SolarOptics", "Sunlight", "reflectance", "sunlight"]

_AIR_SCALE_HEIGHT = 8000.0
_HAZE_SCALE_HEIGHT = 2000.0  # of aerosol and water vapour alike
_CLOUD_DEPTH = 1000.0


@dataclass(frozen=True, kw_only=True)
class Sky:
    """Columns of atmosphere. Each attribute is a number, or an array with one value a column.

    Pressure is in hPa, water vapour in cm, ozone in atm-cm, the cloud's top in m above the
    ground and its effective radius in µm. Aerosol depth is at 0.55 µm and cloud thickness at
    0.65 µm. The default aerosol is a mildly absorbing continental one.
    """

    surface_pressure: ArrayLike = SEA_LEVEL
    water_vapour: ArrayLike = 1.4
    ozone: ArrayLike = 0.3
    aerosol_optical_depth: ArrayLike = 0.1
    aerosol_angstrom: ArrayLike = 1.3
    aerosol_scattering_albedo: ArrayLike = 0.93
    aerosol_asymmetry: ArrayLike = 0.68
    cloud_optical_thickness: ArrayLike = 0.0
    cloud_top_height: ArrayLike = 3000.0
    cloud_radius: ArrayLike = 10.0
    cloud_is_ice: ArrayLike = False


@dataclass(frozen=True)
class Sunlight:
    """Sunlight on level ground with the Sun at 1 AU, by (bands, columns, suns), in W m-2."""

    direct: np.ndarray
    _over_black: tuple[np.ndarray, ...]  # for each band, (vapour terms, columns, suns)
    _sky_albedo: tuple[np.ndarray, ...]

    def down(self, albedo: ArrayLike) -> np.ndarray:
        """Direct plus diffuse light. `albedo` broadcasts to (bands, columns).

        Sum over the first axis for the broadband flux.
        """
        albedos = np.broadcast_to(albedo, self.direct.shape[:2])
        return np.stack(
            [
                (light / (1 - ground * sky)[..., None]).sum(axis=0)
                for light, sky, ground in zip(
                    self._over_black, self._sky_albedo, albedos, strict=True
                )
            ]
        )


def sunlight(bands: Sequence[Band], sky: Sky, cos_sun: ArrayLike) -> Sunlight:
    """Solve for the light at the ground; `bands` is usually `SolarOptics.broadband`.

    `cos_sun` is (suns,) or (columns, suns). Further suns cost little, and those below the
    horizon give 0.
    """
    cos_sun = np.clip(np.atleast_2d(np.asarray(cos_sun, float)), 0, 1)
    columns = _columns(sky, cos_sun[:, 0])
    cos_sun = np.broadcast_to(cos_sun, (columns["ozone"].size, cos_sun.shape[1]))
    slant = _curved_cosine(cos_sun)
    direct, over_black, sky_albedo = [], [], []
    for band in bands:
        top = band.irradiance * cos_sun * _dimming(band, columns, 1 / slant)
        beam, light, albedo = np.zeros_like(top), [], []
        for coefficient, weight in zip(band.vapour.coefficients, band.vapour.weights, strict=True):
            layers = _layers(band, coefficient, columns)
            through, from_below = Solver(layers, streams=8).transmittance(slant)
            beam += weight * top * np.exp(-layers.extinction.sum(axis=0)[:, None] / slant)
            light.append(weight * top * through)
            albedo.append(from_below)
        direct.append(beam)
        over_black.append(np.stack(light))
        sky_albedo.append(np.stack(albedo))
    return Sunlight(np.stack(direct), tuple(over_black), tuple(sky_albedo))


def reflectance(
    band: Band,
    sky: Sky,
    *,
    albedo: ArrayLike,
    solar_zenith: ArrayLike,
    view_zenith: ArrayLike,
    relative_azimuth: ArrayLike,
) -> np.ndarray:
    """Top-of-atmosphere reflectance factor of each column: π L / (E cos(solar zenith)).

    Angles are in degrees, with zeniths below 90. `relative_azimuth` is the difference between
    the azimuths of the Sun and the satellite seen from the ground, so 0 is backscatter. Clouds
    scatter by Henyey and Greenstein's function, which has no rainbow and no glory.
    """
    ground, *angles = (
        np.asarray(value, float) for value in (albedo, solar_zenith, view_zenith, relative_azimuth)
    )
    columns = _columns(sky, ground, *angles)
    sun, view, azimuth = (np.broadcast_to(np.radians(a), columns["ozone"].shape) for a in angles)
    sun, view = _curved_cosine(np.cos(sun)), np.cos(view)
    total = sum(
        weight
        * Solver(_layers(band, coefficient, columns), streams=12).reflectance(
            sun, view, np.pi - azimuth, ground
        )
        for coefficient, weight in zip(band.vapour.coefficients, band.vapour.weights, strict=True)
    )
    return total * _dimming(band, columns, (1 / sun + 1 / view)[:, None])[:, 0]


def _columns(sky: Sky, *others: np.ndarray) -> dict[str, np.ndarray]:
    values = {f.name: np.atleast_1d(np.asarray(getattr(sky, f.name), float)) for f in fields(sky)}
    shape = np.broadcast_shapes(*(value.shape for value in (*values.values(), *others)))
    if len(shape) != 1 or not all(np.isfinite(value).all() for value in values.values()):
        raise ValueError("A sky's attributes must be finite numbers or one-dimensional arrays.")
    return {name: np.broadcast_to(value, shape) for name, value in values.items()}


def _curved_cosine(cosine: np.ndarray) -> np.ndarray:
    """One over the air mass through a spherical shell as deep as the air's scale height."""
    radii = 6371e3 / _AIR_SCALE_HEIGHT
    return 1 / (np.sqrt((radii * cosine) ** 2 + 2 * radii + 1) - radii * cosine)


def _dimming(band: Band, columns: dict[str, np.ndarray], air_mass: np.ndarray) -> np.ndarray:
    ozone = band.ozone.transmittance(columns["ozone"][:, None] * air_mass)
    air = columns["surface_pressure"][:, None] / SEA_LEVEL
    return ozone * band.mixed.transmittance(air * air_mass)


def _layers(band: Band, vapour_coefficient: float, columns: dict[str, np.ndarray]) -> Layers:
    top = columns["cloud_top_height"]
    base = np.maximum(top - _CLOUD_DEPTH, top / 2)
    heights = np.stack([np.full_like(top, np.inf), top, base, np.zeros_like(top)])
    air, haze = (
        np.diff(np.exp(-heights / scale), axis=0)
        for scale in (_AIR_SCALE_HEIGHT, _HAZE_SCALE_HEIGHT)
    )
    pressure = columns["surface_pressure"] / SEA_LEVEL
    # Lines narrow with pressure, so the same vapour absorbs less above high ground.
    vapour = haze * vapour_coefficient * columns["water_vapour"] * pressure**0.9
    spectral_slope = (band.wavelength / 0.55) ** -columns["aerosol_angstrom"]
    aerosol = haze * columns["aerosol_optical_depth"] * spectral_slope
    aerosol_albedo = columns["aerosol_scattering_albedo"]
    radius = columns["cloud_radius"]
    extinction, cloud_albedo, cloud_asymmetry = np.where(
        columns["cloud_is_ice"], band.ice.at(radius), band.droplets.at(radius)
    )
    cloud = np.array([[0], [1], [0]]) * columns["cloud_optical_thickness"] * extinction
    return Layers(
        absorption=vapour + aerosol * (1 - aerosol_albedo) + cloud * (1 - cloud_albedo),
        molecules=air * pressure * rayleigh_depth(band.wavelength),
        particles=(
            (aerosol * aerosol_albedo, columns["aerosol_asymmetry"]),
            (cloud * cloud_albedo, cloud_asymmetry),
        ),
    )
