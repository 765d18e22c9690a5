"""Bands 1 to 7 and 19 over ice, snow, tundra, forest and water, under the same clouds."""

from pathlib import Path

import numpy as np
import pandas as pd

from lwcube.radiative.shortwave import Sky, SolarOptics, reflectance
from lwcube_chen._simulation import sky

BANDS = (1, 2, 3, 4, 5, 6, 7, 19)

# Round figures for the darkest and brightest state of each cover. Between two of them, a surface
# is the mixture that has the station's albedo.
# fmt: off
#            band  1      2      3      4      5      6      7      19
_FINE_SNOW =     (0.97,  0.91,  0.98,  0.98,  0.58,  0.13,  0.08,  0.86)
_COARSE_SNOW =   (0.88,  0.74,  0.91,  0.91,  0.22,  0.02,  0.015, 0.62)
_DARK = {
    "ice": (     (0.20,  0.12,  0.24,  0.23,  0.03,  0.015, 0.01,  0.08),
                 (0.26,  0.19,  0.25,  0.26,  0.06,  0.03,  0.02,  0.14)),
    "tundra": (  (0.045, 0.30,  0.03,  0.065, 0.30,  0.19,  0.09,  0.31),
                 (0.12,  0.20,  0.07,  0.10,  0.27,  0.28,  0.21,  0.22)),
    "forest": (  (0.025, 0.16,  0.015, 0.035, 0.17,  0.09,  0.04,  0.17),
                 (0.035, 0.30,  0.02,  0.055, 0.28,  0.15,  0.06,  0.30)),
    "water": (   (0.03,  0.025, 0.045, 0.035, 0.02,  0.02,  0.015, 0.025),
                 (0.03,  0.015, 0.05,  0.05,  0.01,  0.01,  0.005, 0.015)),
}
# The share of sunlight at the ground that each band stands for.
_SHARES =        (0.21,  0.16,  0.21,  0.14,  0.10,  0.055, 0.025, 0.10)
# fmt: on
_BATCH = 2000


def surface_spectra(states: pd.DataFrame, random: np.random.Generator) -> np.ndarray:
    """Reflectance (states, bands) whose broadband mean is each state's albedo."""
    albedo = states[["albedo"]].to_numpy()
    # Snow coarsens as it warms, and fine snow is needed to reach the highest albedos.
    fine = np.clip((273 - states[["skin"]].to_numpy()) / 15, 0, 1) * random.uniform(
        0.3, 1, albedo.shape
    )
    coarse_albedo, fine_albedo = np.dot([_COARSE_SNOW, _FINE_SNOW], _SHARES)
    fine = np.clip((albedo - coarse_albedo) / (fine_albedo - coarse_albedo), fine, 1)
    snow = fine * _FINE_SNOW + (1 - fine) * _COARSE_SNOW
    one, other = np.moveaxis(np.array(states["cover"].map(_DARK).tolist()), 1, 0)
    dark = one + random.uniform(0, 1, albedo.shape) * (other - one)

    low, high = (spectrum @ np.array(_SHARES)[:, None] for spectrum in (dark, snow))
    may_have_snow = (states["cover"] == "ice") | (states["air"] < 280) | (states["albedo"] > 0.3)
    cover = np.clip((albedo - low) / (high - low), 0, 1) * may_have_snow.to_numpy()[:, None]
    cover[states["cover"] == "water"] = 0
    mixed = dark + cover * (snow - dark)
    scaled = np.minimum(mixed * albedo / (mixed @ np.array(_SHARES)[:, None]), 0.99)
    # Water's albedo is mostly glint, which a sensor at these latitudes seldom sees.
    return np.where(
        states[["cover"]] == "water", dark * random.uniform(0.3, 1.5, albedo.shape), scaled
    )


def reflectances(
    scenes: pd.DataFrame, physics: Path, optics: SolarOptics, random: np.random.Generator
) -> np.ndarray:
    """(scenes, bands) as Level 1B holds them, for sunlit states that have a cloud and a view."""
    # Terra's responses serve for both: these bands differ little between the two sensors.
    responses = (np.loadtxt(physics / f"srf/modis_terra_b{band:02d}.txt").T for band in BANDS)
    bands = [optics.band(*response) for response in responses]
    factors = []
    for first in range(0, len(scenes), _BATCH):
        batch = scenes.iloc[first : first + _BATCH]
        air, ground = _sky(batch, random), surface_spectra(batch, random)
        angles = {name: batch[name] for name in ("solar_zenith", "view_zenith", "relative_azimuth")}
        pairs = zip(bands, ground.T, strict=True)
        factors.append([reflectance(band, air, albedo=albedo, **angles) for band, albedo in pairs])
    values = np.hstack(factors).T * np.cos(np.radians(scenes[["solar_zenith"]].to_numpy()))
    # Real ground and cloud are not Lambertian or flat, which errs in all bands alike.
    error = random.normal(0, 0.06, (len(values), 1)) + random.normal(0, 0.04, values.shape)
    return values * np.exp(error) + random.normal(0, 0.002, values.shape)


def _sky(scenes: pd.DataFrame, random: np.random.Generator) -> Sky:
    count, ice = len(scenes), scenes["cloud_is_ice"].to_numpy()
    return Sky(
        surface_pressure=sky.pressure(scenes["elevation"].to_numpy()),
        water_vapour=scenes["water_vapour"],
        ozone=random.uniform(0.22, 0.45, count),
        aerosol_optical_depth=random.lognormal(np.log(0.05), 0.6, count),
        cloud_optical_thickness=scenes["cloud_thickness"],
        cloud_top_height=scenes["cloud_height"],
        cloud_radius=np.where(ice, random.uniform(15, 50, count), random.uniform(6, 18, count)),
        cloud_is_ice=ice,
    )
