"""What `allsky` would give at towers, by the very equations that it runs on swaths."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lwcube_allsky import science
from lwcube_allsky._training.towers import Days
from lwcube_allsky.science import Coefficients, Sighting, Weather

BY_DAY, ALL_FOUR = (0, 1), (0, 1, 2, 3)


class Errors(NamedTuple):
    """Estimate minus tower, NaN where there is none, and the deviation that `allsky` states."""

    error: np.ndarray
    stated: np.ndarray | float

    def where(self, chosen: np.ndarray) -> Errors:
        return Errors(np.where(chosen, self.error, np.nan), self.stated)


class Trial:
    """Some towers' days, at their four overpasses and as daily means."""

    def __init__(self, days: Days) -> None:
        self.site, self.elevation = days.site, days.elevation
        self._now, self._day = (
            Weather(*days.at_passes(days.hours)),
            Weather(*days.hours).daily_mean(),
        )
        self._lwdn, self._lwup = days.at_passes(days.lwdn), days.at_passes(days.lwup)
        self._lwdn_24h, self._lwup_24h = days.lwdn.mean(0), days.lwup.mean(0)
        self._hours_around = np.array(
            [days.at_passes(np.roll(days.dimming, shift, 0)) for shift in (-1, 0, 1)]
        )
        # Not even a midnight Sun tells the night's cloud, so that all towers are treated alike.
        self._hours_around[:, len(BY_DAY) :] = np.nan
        self.dimming = self._hours_around[1]
        self.clear, self.cloudy = self.dimming == 0, self.dimming > 0
        self.has_lwdn = np.isfinite(self._lwdn)

    def lwdn(self, c: Coefficients, *, thickness: bool = True) -> Errors:
        opacity = science.opacity_of(c, self.dimming) if thickness else c.unknown_opacity
        error = c.cloudy_error if thickness else c.unknown_cloud_error
        estimate = science.lwdn(c, self._now, self.elevation, opacity * self.cloudy)
        errors = Errors(estimate - self._lwdn, np.where(self.clear, c.clear_error, error))
        return errors.where(self.clear | self.cloudy)

    def lwup(self, c: Coefficients) -> Errors:
        """As if no overpass saw the surface."""
        return Errors(self._lwup_of(c, self._now, self._opacity(c)) - self._lwup, c.lwup_error)

    def lwdn_24h(self, c: Coefficients, passes: Sequence[int] = BY_DAY) -> Errors:
        opacity, stated = self._daily_opacity(c, passes)
        return Errors(science.lwdn(c, self._day, self.elevation, opacity) - self._lwdn_24h, stated)

    def lwup_24h(self, c: Coefficients, passes: Sequence[int], *, clear: bool = False) -> Errors:
        """The tower's LWUP stands in for the network's at `passes`, or at the `clear` ones."""
        opacity = self._daily_opacity(c, BY_DAY)[0]
        anomaly = -self.lwup(c).where(self.clear | (not clear)).error
        sunshine = self._now.sun * (1 - self._opacity(c))
        sightings = [Sighting(anomaly[n], sunshine[n], np.ones(1)) for n in passes]
        mean, stated = science.daily_anomaly(c, self._day.sun * (1 - opacity), sightings)
        return Errors(self._lwup_of(c, self._day, opacity) + mean - self._lwup_24h, stated)

    def _opacity(self, c: Coefficients) -> np.ndarray:
        """At each overpass. At night it is unknown, and the day's mean stands in."""
        known = science.opacity_of(c, self.dimming)
        return np.where(np.isnan(known), self._daily_opacity(c, BY_DAY)[0], known)

    def _daily_opacity(
        self, c: Coefficients, passes: Sequence[int]
    ) -> tuple[np.ndarray, np.ndarray]:
        # Three hours of passing cloud stand in for the cloud around a pixel.
        hourly = science.opacity_of(c, self._hours_around)
        around = np.nansum(hourly, 0) / np.maximum(np.isfinite(hourly).sum(0), 1) + 0 * hourly[1]
        return science.daily_opacity(c, self._day, [(around[n], np.ones(1)) for n in passes])

    def _lwup_of(self, c: Coefficients, weather: Weather, opacity: np.ndarray) -> np.ndarray:
        down = science.lwdn(c, weather, self.elevation, opacity)
        skin = science.skin_temperature(c, weather, opacity, land=1)
        return science.lwup(skin, down, science.EMISSIVITY)
