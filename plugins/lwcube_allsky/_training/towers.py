"""Towers' hours as `allsky` would meet them. Cloud is judged from sunlight, never from longwave."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from lwcube.physics import humidity, sun
from lwcube.stations import Station
from lwcube_allsky.science import Weather

LOCAL_HOURS = (10.5, 13.5, 22.5, 1.5)
"""Terra's and Aqua's overpasses. The first two are by day."""
FEWEST_DAYS = 30
HOUR = np.timedelta64(3600, "s")
_LOWEST_SUN = 0.17  # a cosine: 10° above the horizon
_ERROR_MEMORY = np.exp(-1 / 12)  # from hour to hour: a reanalysis's errors last half a day
_ASSUMED_HUMIDITY = 50.0  # %, where a tower serves LWUP alone


@dataclass(frozen=True)
class Days:
    """Towers' UTC days. The last axis is the day, and a first one is its 24 hours.

    `dimming` is the share of sunlight removed, 0 under a clear sky and NaN with the Sun too low.
    `passes` has the hour of each of `LOCAL_HOURS`.
    """

    site: np.ndarray
    elevation: np.ndarray
    passes: np.ndarray
    hours: np.ndarray
    """The fields of `Weather`, along a further first axis."""
    dimming: np.ndarray
    lwdn: np.ndarray
    lwup: np.ndarray

    @classmethod
    def joined(cls, parts: Sequence[Days]) -> Days:
        names = [field.name for field in fields(cls)]
        return cls(*(np.concatenate([getattr(p, name) for p in parts], -1) for name in names))

    def __getitem__(self, days: np.ndarray) -> Days:
        return Days(*(getattr(self, field.name)[..., days] for field in fields(self)))

    def at_passes(self, hourly: np.ndarray) -> np.ndarray:
        return hourly[..., self.passes, np.arange(len(self.site))]


def why_unfit(station: Station) -> str | None:
    if lacking := [name for name in ("lwdn", "swdn", "air_temperature") if name not in station]:
        return f"it has no {' or '.join(lacking)}"
    if station.elevation is None:
        return "its elevation is unknown"
    hours = _hours(station)
    if np.isfinite(station["lwdn"].means(hours, hours + HOUR)).sum() < 24 * FEWEST_DAYS:
        return f"it has under {FEWEST_DAYS} days of hourly lwdn"
    return None


def tower_days(station: Station, air_error: float, random: np.random.Generator) -> Days:
    """With independent errors of `air_error` K in the air's temperature and its dew point."""
    hours = _hours(station)

    def measured(name: str) -> np.ndarray:
        return station[name].means(hours, hours + HOUR)

    def error() -> np.ndarray:
        gain = air_error * np.sqrt(1 - _ERROR_MEMORY**2)
        drift = lfilter([gain], [1, -_ERROR_MEMORY], random.normal(size=hours.size))
        return drift.reshape(-1, 24).T

    air, lwdn = measured("air_temperature"), measured("lwdn")
    lwup = measured("lwup") if "lwup" in station else lwdn - measured("lwnet")
    relative = measured("relative_humidity")
    if "relative_humidity" not in station:
        relative, lwdn = np.full_like(air, _ASSUMED_HUMIDITY), np.full_like(air, np.nan)
    dew = humidity.dew_point(humidity.vapour_pressure(air) * relative.clip(1, 100) / 100)
    cosine = sun.cos_zenith(hours + HOUR // 2, station.lon, station.lat)
    none = np.full_like(air, np.nan)
    weather = Weather.of(air + error(), humidity.vapour_pressure(dew + error()), none, none, cosine)
    passes = (np.array(LOCAL_HOURS) - station.lon / 15) % 24
    days = hours.shape[1]
    return Days(
        site=np.full(days, station.id, object),
        elevation=np.full(days, station.elevation),
        passes=np.tile(passes.astype(int)[:, None], days),
        hours=np.array(weather),
        dimming=dimming(hours, cosine, measured("swdn"), measured("swup")),
        lwdn=lwdn,
        lwup=lwup,
    )


def dimming(
    hours: np.ndarray, cosine: np.ndarray, swdn: np.ndarray, swup: np.ndarray
) -> np.ndarray:
    """The share of sunlight that cloud would remove over dark ground. Arrays are (24, days).

    Clear sunlight is that of the brightest days at the same hour within 45 days. The sky is clear
    if three hours running are within 10% of it, and within 7% of each other.
    """
    high = np.where(cosine > _LOWEST_SUN, cosine, np.nan)
    # Haurwitz's (1945) curve gives the clear day its shape.
    share = swdn / (1361 * sun.distance_factor(hours) * high * np.exp(-0.057 / high))
    by_day = pd.DataFrame(share.T, index=hours[0]).rolling("45D", center=True, min_periods=10)
    passed = share / np.maximum(by_day.quantile(0.92).to_numpy().T, 0.75)
    running = pd.Series(passed.T.ravel()).rolling(3, center=True, min_periods=2)
    least, most = (s.to_numpy().reshape(-1, 24).T for s in (running.min(), running.max()))
    clear = (least > 0.9) & (most - least < 0.07) & np.isfinite(passed)
    # Light that bounces between bright ground and the cloud hides part of the dimming.
    both = np.isfinite(swdn + swup)
    albedo = (swup.sum(0, where=both) / np.maximum(swdn.sum(0, where=both), 1)).clip(0, 0.8)
    passed = passed.clip(0, 1)
    return np.where(clear, 0, np.maximum(1 - passed * (1 - albedo) / (1 - albedo * passed), 1e-3))


def _hours(station: Station) -> np.ndarray:
    days = np.unique(station["lwdn"].start.astype("datetime64[D]")).astype("datetime64[s]")
    return days + HOUR * np.arange(24)[:, None]
