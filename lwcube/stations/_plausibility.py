"""Finds a wrong UTC offset, longitude, unit or column, which would give plausible scores."""

import warnings

import numpy as np

from lwcube.physics.sun import cos_zenith
from lwcube.stations._station import Station

_SUNSHINE = {"swdn": 50, "rn": 100}  # W m-2, more than any night gives
_SET = np.cos(np.radians(92))
_STRAYS = 0.01
_FAINT = 2
_MOST_GAIN = 40  # W m-2. Melting ice under warm cloud seldom gains more for long.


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


def warn_of_faint_fluxes(station: Station) -> None:
    """Net radiation in kW m-2 is within its physical range, but is never so steady."""
    for name in ("rn", "lwnet"):
        values = station[name].values
        if values.any() and len(values) > 1 and np.abs(values).max() < _FAINT:
            warnings.warn(
                f"{station.id}: {name} is always within {_FAINT} of 0, so it may not be in W m-2. "
                "State its units in brackets after the column's name.",
                stacklevel=2,
            )


def warn_of_swapped_longwave(station: Station) -> None:
    """Some loggers name a sensor by the way that it faces, which is against its flux."""
    values = station["lwnet"].values
    if len(values) >= 24 and (usual := np.median(values)) > _MOST_GAIN:
        warnings.warn(
            f"{station.id}: downward longwave usually exceeds upward, by {usual:.0f} W m-2. If the "
            "columns are swapped, name them with --column lwup=NAME --column lwdn=NAME.",
            stacklevel=2,
        )
