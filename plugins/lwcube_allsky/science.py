"""The equations of `allsky`, numbered as in docs/algorithms/allsky.md.

Temperatures are in K, heights in m and fluxes in W m-2. Arrays broadcast, and stay float32.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from lwcube.models import Model
from lwcube.physics.height import column_aloft, temperature_aloft
from lwcube.physics.humidity import vapour_pressure
from lwcube.physics.longwave import PRATA_COLUMN, column_emissivity, emission

__all__ = [
    "EMISSIVITY",
    "Coefficients",
    "Sighting",
    "Weather",
    "clear_lwdn",
    "daily_anomaly",
    "daily_opacity",
    "dimming_of",
    "lwdn",
    "lwup",
    "opacity_of",
    "skin_temperature",
]

KIND = "allsky-coefficients"
EMISSIVITY = 0.97
"""Of a surface that no input describes."""
_ASYMMETRY = 0.85  # of scattering by cloud
_THAW = (273.0, 288.0)  # K of air, over which snow ceases to hold the surface's temperature down


@dataclass(frozen=True)
class Coefficients:
    """What ``lwcube train allsky`` fits. The defaults are only where its search begins."""

    thin_air: float = 0.03
    """Share of clear LWDN that each km of height takes away."""
    highest: float = 0.0
    """Height of the highest tower, above which `thin_air` takes no more."""
    base_dry: float = 0.3
    base_humid: float = 0.7
    """An opaque cloud closes `base_dry` + `base_humid` × relative humidity of the window."""
    saturation: float = 0.3
    """The share of sunlight that a cloud removes when its opacity is 1 - 1/e."""
    overcast_opacity: float = 0.85
    unknown_opacity: float = 0.6
    usual_dry: float = 0.0
    usual_humid: float = 0.6
    """A day's usual opacity is `usual_dry` + `usual_humid` × relative humidity."""
    usual_weight: float = 0.5
    """How many overpasses that is worth."""
    solar_heating: float = 10.0
    night_cooling: float = 1.0
    """K by which clear land departs from the air, under an overhead Sun and under none."""
    steady_anomaly: float = 12.0
    solar_anomaly: float = 50.0
    passing_anomaly: float = 8.0
    """Deviations of LWUP from eq. 4: all day, under an overhead Sun, and at one moment."""
    clear_error: float = 0.0
    cloudy_error: float = 0.0
    unknown_cloud_error: float = 0.0
    lwup_error: float = 0.0
    seen_day_error: float = 0.0
    unseen_day_error: float = 0.0
    """Of a day's LWDN, with no end of overpasses and with none."""
    day_lwup_error: float = 3.0
    """Of a day's LWUP, with no end of clear overpasses."""

    @classmethod
    def from_model(cls, model: Model) -> Coefficients:
        return cls(**{f.name: float(model.array(f.name, 1)[0]) for f in fields(cls)})


class Weather(NamedTuple):
    """A reanalysis at some places. `column` (cm) and `skin` are NaN where it has none.

    `humidity` is relative, from 0 to 1. `sun` is the cosine of the solar zenith angle, 0 at night,
    and `heating` is that where the air is too warm for snow.
    """

    air: np.ndarray
    humidity: np.ndarray
    column: np.ndarray
    skin: np.ndarray
    sun: np.ndarray
    heating: np.ndarray

    @classmethod
    def of(
        cls,
        air: np.ndarray,
        vapour: np.ndarray,
        column: np.ndarray,
        skin: np.ndarray,
        cos_zenith: np.ndarray,
    ) -> Weather:
        """From screen-level temperature, and `vapour` pressure in hPa."""
        humidity, sun = np.minimum(vapour / vapour_pressure(air), 1), np.maximum(cos_zenith, 0)
        thawed = np.clip((air - _THAW[0]) / (_THAW[1] - _THAW[0]), 0, 1)
        return cls(air, humidity, column, skin, sun, sun * thawed)

    def moved(self, rise: np.ndarray) -> Weather:
        """At `rise` m above the reanalysis's ground, with its relative humidity kept."""
        return self._replace(
            air=temperature_aloft(self.air, rise),
            column=column_aloft(self.column, rise),
            skin=temperature_aloft(self.skin, rise),
        )

    def daily_mean(self) -> Weather:
        """Over the first axis, which is the hours. Temperatures keep their mean emission."""
        air, skin = (np.sqrt(np.sqrt(np.square(t * t).mean(0))) for t in (self.air, self.skin))
        vapour = (self.humidity * vapour_pressure(self.air)).mean(0)
        column, sun, heating = (values.mean(0) for values in (self.column, self.sun, self.heating))
        return Weather(
            air, np.minimum(vapour / vapour_pressure(air), 1), column, skin, sun, heating
        )


def clear_lwdn(c: Coefficients, weather: Weather, elevation: np.ndarray) -> np.ndarray:
    """LWDN under a clear sky, at `elevation` m above the sea (eq. 1).

    Prata's (1996) formula, on the column of vapour that the screen's humidity implies, averaged
    with the reanalysis's own column where there is one. Thinner air emits less.
    """
    implied = PRATA_COLUMN * weather.humidity * vapour_pressure(weather.air) / weather.air
    column = np.where(np.isnan(weather.column), implied, (implied + weather.column) / 2)
    thinning = 1 - c.thin_air / 1000 * np.clip(elevation, 0, c.highest)
    return emission(weather.air, column_emissivity(column) * thinning)


def dimming_of(optical_thickness: np.ndarray) -> np.ndarray:
    """The share of sunlight that a cloud removes over dark ground, by two streams."""
    return 1 - 1 / (1 + 0.75 * (1 - _ASYMMETRY) * optical_thickness)


def opacity_of(c: Coefficients, dimming: np.ndarray) -> np.ndarray:
    """From 0 to 1, how much of the sky is dark with cloud that removes `dimming` (eq. 3)."""
    return 1 - np.exp(-dimming / c.saturation)


def lwdn(
    c: Coefficients, weather: Weather, elevation: np.ndarray, opacity: np.ndarray | float
) -> np.ndarray:
    """LWDN under a sky of `opacity`, 0 where clear (eq. 2). Cloud is lower in humid air."""
    clear = clear_lwdn(c, weather, elevation)
    closed = np.clip(opacity * (c.base_dry + c.base_humid * weather.humidity), 0, 1)
    return clear + closed * (emission(weather.air) - clear)


def skin_temperature(
    c: Coefficients, weather: Weather, opacity: np.ndarray, land: np.ndarray | float
) -> np.ndarray:
    """The reanalysis's, or else the air's with what the Sun and a clear sky do to land (eq. 5)."""
    excess = land * (1 - opacity) * (c.solar_heating * weather.heating - c.night_cooling)
    return np.where(np.isnan(weather.skin), weather.air + excess, weather.skin)


def lwup(skin: np.ndarray, down: np.ndarray, emissivity: np.ndarray | float) -> np.ndarray:
    """What the surface emits, and what it reflects of the LWDN `down` (eq. 4)."""
    return emission(skin, emissivity) + (1 - emissivity) * down


def daily_opacity(
    c: Coefficients, day: Weather, seen: Iterable[tuple[np.ndarray, np.ndarray]]
) -> tuple[np.ndarray, np.ndarray]:
    """A day's mean opacity (eq. 6), and the error of the LWDN that follows from it.

    `seen` has each overpass's opacity, NaN where it has none, and its weight from 0 to 1.
    """
    weights = np.full_like(day.air, c.usual_weight)
    total = weights * np.clip(c.usual_dry + c.usual_humid * day.humidity, 0, 1)
    for opacity, weight in seen:
        unseen = np.isnan(opacity)
        total = total + np.where(unseen, 0, weight * opacity)
        weights = weights + np.where(unseen, 0, weight)
    guessed = c.usual_weight / weights
    variance = c.seen_day_error**2 + guessed * (c.unseen_day_error**2 - c.seen_day_error**2)
    return total / weights, np.sqrt(variance)


class Sighting(NamedTuple):
    """An overpass's LWUP minus eq. 4's, NaN if unseen; the sunshine on land then; its weight."""

    anomaly: np.ndarray
    sunshine: np.ndarray
    weight: np.ndarray


def daily_anomaly(
    c: Coefficients, sunshine: np.ndarray, sightings: Iterable[Sighting]
) -> tuple[np.ndarray, np.ndarray]:
    """The mean anomaly of LWUP on a day of mean `sunshine` (eq. 7), and its error.

    Bayesian regression of anomaly = p + q × sunshine, from priors of zero. So one sighting is
    enough, and a sunlit one is not taken to hold through the night.
    """
    # The normal equations, in units of one sighting's precision.
    pp = np.full_like(sunshine, (c.passing_anomaly / c.steady_anomaly) ** 2)
    qq = np.full_like(sunshine, (c.passing_anomaly / c.solar_anomaly) ** 2)
    pq, pa, qa = np.zeros((3, *sunshine.shape), sunshine.dtype)
    for sighting in sightings:
        unseen = np.isnan(sighting.anomaly)
        anomaly, sun, weight = (np.where(unseen, 0, values) for values in sighting)
        pp, pq, qq = pp + weight, pq + weight * sun, qq + weight * sun * sun
        pa, qa = pa + weight * anomaly, qa + weight * sun * anomaly
    determinant = pp * qq - pq * pq
    of_p, of_q = (qq - pq * sunshine) / determinant, (pp * sunshine - pq) / determinant
    variance = c.passing_anomaly**2 * (of_p + of_q * sunshine) + c.day_lwup_error**2
    return of_p * pa + of_q * qa, np.sqrt(variance)
