"""Days, months and overpass states as stations measured them."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from lwcube.physics import humidity
from lwcube.physics.longwave import SIGMA, emission
from lwcube.stations import Series, Station
from lwcube_chen._simulation.overpasses import overpasses

EMISSIVITY = 0.98
MELTING = 273.15
# For when there is too little sunlight to measure it.
WINTER_ALBEDO = {"ice": 0.82, "tundra": 0.75, "forest": 0.2, "water": 0.07}

_OVERCAST_EMISSIVITY = 0.96  # the mean of overcast winter days at KAN_U and QAS_L
_NEEDED = ["air", "vapour", "skin", "lwdn", "swdn", "rn_24h"]


def periods(station: Station, cover: str, unit: str) -> pd.DataFrame:
    """The mean state of each day (`unit` ``D``) or month (``M``) with net radiation."""
    first, last = np.array(station.span, f"datetime64[{unit}]")
    length = np.ones((), f"timedelta64[{unit}]")
    starts = np.arange(first, last + length)
    rows = pd.DataFrame(
        {
            "site": station.id,
            "time": starts.astype("datetime64[s]"),
            "lat": station.lat,
            "lon": station.lon,
            "elevation": station.elevation,
            "cover": cover,
            "rn_24h": station["rn"].means(starts, starts + length),
            **_state(station, lambda series: series.means(starts, starts + length)),
        }
    )
    return rows.dropna(subset=["rn_24h"])


def measured_months(station: Station, cover: str) -> pd.DataFrame:
    """Without frozen months whose sky is blacker than unbroken cloud, which is a sign of rime."""
    months = periods(station, cover, "M")
    air = months["air"].to_numpy()
    return months[~((air < MELTING) & (months["lwdn"] > emission(air, _OVERCAST_EMISSIVITY)))]


def measured_days(station: Station, cover: str) -> pd.DataFrame:
    days = _complete(periods(station, cover, "D"), cover)
    return days[~_rimed(days)]


def _rimed(days: pd.DataFrame) -> np.ndarray:
    """Days on which the radiometer saw its own coat of rime, and not the sky.

    Net longwave is then near zero, as it is under low cloud, but it stays there for weeks.
    """
    flat = (days["lwdn"] - emission(days["skin"].to_numpy())).abs() < 5
    lasting = flat.set_axis(days["time"]).rolling("15D", center=True).mean() > 2 / 3
    return flat.to_numpy() & lasting.to_numpy()


def measured_overpasses(station: Station, cover: str, random: np.random.Generator) -> pd.DataFrame:
    """States from the hour of each overpass alone, so that none holds the day's answer."""
    rows = overpasses(periods(station, cover, "D"), random)
    times = rows["time"].to_numpy()
    return _complete(rows.assign(**_state(station, lambda series: series.at(times))), cover)


def _complete(rows: pd.DataFrame, cover: str) -> pd.DataFrame:
    return rows.dropna(subset=_NEEDED).fillna({"albedo": WINTER_ALBEDO[cover]})


def _state(station: Station, take: Callable[[Series], np.ndarray]) -> dict[str, np.ndarray]:
    air, lwdn, swdn, swup, lwnet, rn = (
        take(station[name]) for name in ("air_temperature", "lwdn", "swdn", "swup", "lwnet", "rn")
    )
    swup = np.where(np.isnan(swup), swdn - (rn - lwnet), swup)
    return {
        "air": air,
        "vapour": take(station["relative_humidity"]) / 100 * humidity.vapour_pressure(air),
        "skin": ((lwdn - lwnet / EMISSIVITY) / SIGMA) ** 0.25,
        "lwdn": lwdn,
        "swdn": np.maximum(swdn, 0),
        "albedo": np.clip(swup / np.where(swdn > 10, swdn, np.nan), 0.05, 0.92),
    }
