"""Bands 27 to 36 under clear and cloudy skies, from per-band tables made with LOWTRAN."""

from pathlib import Path

import numpy as np
import pandas as pd

from lwcube.physics import planck
from lwcube.radiative.thermal import (
    VIEW_WAVENUMBERS,
    WAVENUMBERS,
    read_responses,
    read_tigr,
    simulate_air,
)

PLATFORMS = ("terra", "aqua")

_HEIGHTS = np.array([0.0, 1000, 2200, 4000, 6500, 10000])  # of the ground or a cloud's top
_VIEW_ZENITHS = (0.0, 62.0)
# fmt: off
#                 band  27    28    29    30    31    32    33    34    35    36
# Absorption for each unit of a cloud's visible optical thickness.
_ICE_ABSORPTION =     (0.48, 0.46, 0.43, 0.42, 0.50, 0.56, 0.56, 0.55, 0.55, 0.54)
_WATER_ABSORPTION =   (0.42, 0.40, 0.38, 0.38, 0.45, 0.54, 0.58, 0.58, 0.58, 0.58)
# The most that emissivity falls below band 31's, as it does for coarse snow, ice and water.
_EMISSIVITY_DIP =     (.015, .015, .012, .005, 0.0,  .03,  .04,  .04,  .04,  .04)
# K of error in each band, for the model as much as the sensor. It keeps the network from leaning
# on small differences between bands, which LOWTRAN cannot be trusted to have right.
_ERROR =              (4.0,  3.0,  1.0,  4.0,  0.3,  0.4,  2.0,  3.0,  3.0,  3.0)
# K that the stratosphere adds. It swings far more than the soundings show, whatever the weather.
_STRATOSPHERE =       (1.5,  0.8,  0.0,  5.0,  0.0,  0.0,  2.5,  4.5,  6.0,  8.0)
# fmt: on


class ThermalTables:
    """What the air above each height of each sounding transmits and emits, in each band."""

    def __init__(self, physics: Path, soundings: int) -> None:
        polar = [
            p for p in read_tigr(physics / "profiles/tigr2000_v1.2_43lev.dsf") if abs(p.lat) > 50
        ]
        warmth = np.array([np.interp(1500, p.heights(), p.temperature) for p in polar])
        # Evenly in temperature rather than in number, so that the rare warm and cold ones are in.
        order = np.argsort(warmth, kind="stable")
        spread = (warmth[order] - warmth.min()) / np.ptp(warmth) + np.linspace(0, 1, len(order))
        chosen = order[
            np.searchsorted(spread, np.linspace(0, 2, soundings)).clip(0, len(order) - 1)
        ]
        self.profiles = [polar[index] for index in np.unique(chosen)]
        columns = [profile.above(height) for profile in self.profiles for height in _HEIGHTS]
        air = simulate_air(columns, _VIEW_ZENITHS, haze=False)

        bands = [
            list(read_responses(physics / "srf", f"modis_{name}", range(27, 37)).values())
            for name in PLATFORMS
        ]
        view, whole = (
            np.array([[band.weights(grid) for band in own] for own in bands])
            for grid in (VIEW_WAVENUMBERS, WAVENUMBERS)
        )
        shape = len(self.profiles), len(_HEIGHTS)
        self._wavelength = view @ (1e4 / VIEW_WAVENUMBERS)
        self._vapour = np.reshape([column.water_vapour() for column in columns], shape)
        self._longwave = air.lwdn.reshape(shape)
        self._sky = np.einsum("cw,pbw->cpb", air.sky_radiance, whole).reshape(*shape, 2, -1)
        # (sounding, height, platform, view zenith, band)
        self._depth, self._glow = (
            np.einsum("caw,pbw->cpab", spectra, view).reshape(*shape, 2, 2, -1)
            for spectra in (air.transmittance, air.path_radiance)
        )
        self._depth = -np.log(np.maximum(self._depth, 1e-12))

    def temperature(self, sounding: int, height: np.ndarray) -> np.ndarray:
        profile = self.profiles[sounding]
        return np.interp(height, profile.heights(), profile.temperature)

    def clear_longwave(self, sounding: int, height: np.ndarray) -> np.ndarray:
        """Downward, at ground of this height, in W m-2."""
        return np.interp(height, _HEIGHTS, self._longwave[sounding])

    def water_vapour(self, sounding: np.ndarray, height: np.ndarray) -> np.ndarray:
        return np.exp(_at_height(np.log(self._vapour), sounding, height))

    def radiances(self, scenes: pd.DataFrame, random: np.random.Generator) -> np.ndarray:
        """(scenes, bands), for states that also have a sounding, a cloud and a view."""
        platform = scenes["platform"].map(PLATFORMS.index).to_numpy()
        sounding, ground = scenes["sounding"].to_numpy(), scenes["elevation"].to_numpy()
        wavelength, own = self._wavelength[platform], (np.arange(len(scenes)), platform)
        secant = 1 / np.cos(np.radians(scenes[["view_zenith"]].to_numpy()))
        slant = (secant - 1) / (1 / np.cos(np.radians(_VIEW_ZENITHS[1])) - 1)

        def from_space(leaving: np.ndarray, height: np.ndarray) -> np.ndarray:
            depth, glow = (_at_height(t, sounding, height)[own] for t in (self._depth, self._glow))
            steep, oblique = np.moveaxis(leaving[:, None] * np.exp(-depth) + glow, 1, 0)
            return steep + slant * (oblique - steep)

        emissivity = random.uniform(0.975, 0.995, secant.shape)
        emissivity = emissivity - random.random(secant.shape) * _EMISSIVITY_DIP
        emitted = planck.radiance(wavelength, scenes[["skin"]].to_numpy())
        reflected = _at_height(self._sky, sounding, ground)[own]
        clear = from_space(emissivity * emitted + (1 - emissivity) * reflected, ground)
        cloud_top = planck.radiance(wavelength, scenes[["cloud_temperature"]].to_numpy())
        overcast = from_space(cloud_top, ground + scenes["cloud_height"].to_numpy())
        absorption = np.where(scenes[["cloud_is_ice"]], _ICE_ABSORPTION, _WATER_ABSORPTION)
        opacity = -np.expm1(-absorption * scenes[["cloud_thickness"]].to_numpy() * secant)
        brightness = planck.brightness_temperature(wavelength, clear + opacity * (overcast - clear))
        error = random.normal(0, _ERROR, brightness.shape) + random.normal(0, 0.5, secant.shape)
        error += random.normal(size=secant.shape) * _STRATOSPHERE
        return planck.radiance(wavelength, brightness + error)


def _at_height(table: np.ndarray, sounding: np.ndarray, height: np.ndarray) -> np.ndarray:
    position = np.interp(height, _HEIGHTS, np.arange(len(_HEIGHTS)))
    below = np.minimum(position.astype(int), len(_HEIGHTS) - 2)
    share = (position - below).reshape(-1, *[1] * (table.ndim - 2))
    return (1 - share) * table[sounding, below] + share * table[sounding, below + 1]
