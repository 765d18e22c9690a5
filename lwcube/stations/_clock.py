"""Finds a wrong UTC offset or longitude, which would otherwise give plausible scores."""

import warnings

import numpy as np

from lwcube.physics.sun import cos_zenith
from lwcube.stations._station import Station

_SUNSHINE = {"swdn": 50, "rn": 100}  # W m-2, more than any night gives
_SET = np.cos(np.radians(92))
_STRAYS = 0.01


def warn_of_sun_at_night(station: Station) -> None:
    name = "swdn" if "swdn" in station else "rn"
    series = station[name]
    brief = series.end - series.start <= np.timedelta64(1, "h")
    sunny = series[brief & (series.values > _SUNSHINE[name])]
    first, last = (cos_zenith(time, station.lon, station.lat) for time in (sunny.start, sunny.end))
    dark = np.count_nonzero((first < _SET) & (last < _SET))
    if dark > max(2, _STRAYS * len(sunny)):
        warnings.warn(
            f"{station.id}: {name} exceeds {_SUNSHINE[name]} W m-2 in {dark:,} intervals when the "
            f"Sun is down at longitude {station.lon:g}, latitude {station.lat:g}. Check the signs "
            "of the longitude and of the UTC offset, and --timestamps.",
            stacklevel=2,
        )
