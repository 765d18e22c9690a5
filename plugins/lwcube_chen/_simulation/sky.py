"""What a station's downward fluxes say about the cloud above it."""

import numpy as np
import pandas as pd
from scipy.interpolate import RegularGridInterpolator

from lwcube.physics import sun
from lwcube.physics.longwave import PRATA_COLUMN, air_emissivity, emission
from lwcube.radiative.shortwave import Sky, SolarOptics, sunlight

_COS_SUN = np.array([0, 0.02, 0.05, 0.1, 0.2, 0.35, 0.55, 0.85])
_VAPOUR = np.array([0.02, 0.1, 0.4, 1.2, 4.0])
_PRESSURE = np.array([550.0, 1050.0])
_ALBEDO = np.array([0, 0.3, 0.55, 0.75, 0.87, 0.95])
_THICKNESS = np.array([0, 0.3, 0.7, 1.5, 3, 5, 8, 13, 20, 35, 60, 100])
_AEROSOL = 0.05
# Below this the Sun is too low for a pyranometer to say much about cloud.
_LOWEST_SUN = 0.15


def pressure(elevation: np.ndarray) -> np.ndarray:
    return 1010 * np.exp(-elevation / 7700)


def water_vapour(states: pd.DataFrame) -> np.ndarray:
    """The column in cm, from screen values by Prata (1996)."""
    return (PRATA_COLUMN * states["vapour"] / states["air"]).to_numpy()


def longwave_limits(states: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Downward longwave under a clear sky (Prata 1996), and under a low black cloud."""
    air = states["air"].to_numpy()
    return emission(air, air_emissivity(air, states["vapour"].to_numpy())), emission(air)


def cloudiness(states: pd.DataFrame) -> np.ndarray:
    """Where downward longwave lies between its limits, from 0 (clear) to 1."""
    clear, black = longwave_limits(states)
    return np.clip((states["lwdn"].to_numpy() - clear) / (black - clear), 0, 1)


def cos_sun(states: pd.DataFrame) -> np.ndarray:
    return sun.cos_zenith(*(states[name].to_numpy() for name in ("time", "lon", "lat")))


class Sunshine:
    """Tables of broadband sunlight at the ground: under a clear sky, and dimmed by cloud."""

    def __init__(self, optics: SolarOptics) -> None:
        def table(sky: Sky) -> np.ndarray:
            light = sunlight(optics.broadband, sky, np.maximum(_COS_SUN, 0.005))
            return np.stack([light.down(albedo).sum(axis=0) for albedo in _ALBEDO], axis=-1)

        vapour, air = (axis.ravel() for axis in np.meshgrid(_VAPOUR, _PRESSURE, indexing="ij"))
        clear = table(
            Sky(water_vapour=vapour, surface_pressure=air, aerosol_optical_depth=_AEROSOL)
        )
        clear[:, 0] = 0
        self._clear = RegularGridInterpolator(
            (_VAPOUR, _PRESSURE, _COS_SUN, _ALBEDO),
            clear.reshape(len(_VAPOUR), 2, *clear.shape[1:]),
        )
        cloudy = table(
            Sky(
                water_vapour=0.7,
                aerosol_optical_depth=_AEROSOL,
                cloud_optical_thickness=_THICKNESS,
                cloud_top_height=2000,
            )
        )
        dimming = np.maximum.accumulate(1 - cloudy / cloudy[0])
        self._dimming = RegularGridInterpolator((_COS_SUN, _ALBEDO), np.moveaxis(dimming, 0, -1))

    def clear(self, states: pd.DataFrame) -> np.ndarray:
        """Clear-sky sunlight at each state's time, in W m-2."""
        place = water_vapour(states), pressure(states["elevation"].to_numpy())
        light = _look_up(self._clear, *place, cos_sun(states), states["albedo"].to_numpy())
        return light * sun.distance_factor(states["time"].to_numpy())

    def clear_mean(self, days: pd.DataFrame) -> np.ndarray:
        """The same, averaged over the 24 hours from each state's time."""
        hours = (days.assign(time=days["time"] + pd.Timedelta(hours=h + 0.5)) for h in range(24))
        return np.mean([self.clear(hour) for hour in hours], axis=0)

    def cloud_thickness(self, states: pd.DataFrame) -> np.ndarray:
        """Optical thickness from the dimming of the Sun, or NaN when the Sun is too low."""
        grey, cosine = cloudiness(states), cos_sun(states)
        dimming = 1 - states["swdn"].to_numpy() / np.maximum(self.clear(states), 1)
        curves = _look_up(self._dimming, cosine, states["albedo"].to_numpy())
        by_sun = [np.interp(d, curve, _THICKNESS) for d, curve in zip(dimming, curves, strict=True)]
        # A frosted dome or a shadow can fake a cloud, and a gap can hide one: longwave bounds both.
        least = -np.log1p(-np.clip((grey - 0.08) / 0.78, 0, 0.9)) / 1.5
        bounded = np.clip(by_sun, least, 0.3 + 150 * grey**2)
        return np.where(cosine > _LOWEST_SUN, bounded, np.nan)


def _look_up(table: RegularGridInterpolator, *coordinates: np.ndarray) -> np.ndarray:
    inside = (
        np.clip(c, axis[0], axis[-1]) for c, axis in zip(coordinates, table.grid, strict=True)
    )
    return table(tuple(inside))
