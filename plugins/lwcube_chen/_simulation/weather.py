"""Invents what the records lack: days within a month, and hours within a day.

Every coefficient here is a round figure of our own choosing. None is fitted to the hourly
stations on which the model is scored.
"""

import numpy as np
import pandas as pd

from lwcube.physics import humidity, sun
from lwcube.physics.longwave import SIGMA
from lwcube_chen._simulation import sky
from lwcube_chen._simulation.records import EMISSIVITY, MELTING, WINTER_ALBEDO

_SUMMER_ALBEDO = {"ice": 0.55, "tundra": 0.16, "forest": 0.1, "water": 0.07}
# How far the surface warms, in K for each W m-2 of net radiation.
_WARMING = {"ice": 0.06, "tundra": 0.03, "forest": 0.015, "water": 0.0}
# A month is dropped if its measured net radiation is further than this from our model of it.
_MOST_ADJUSTMENT = 25.0
# Where no station stands: cover, latitude, elevation, and annual mean and half range of air in K.
_UNWATCHED = {
    "open water": ("water", (60, 82), (0, 300), (268, 282), (2, 7)),
    "sea ice": ("ice", (68, 90), (0, 0), (254, 263), (13, 18)),
    "plateau": ("ice", (-90, -68), (2000, 4100), (218, 243), (13, 17)),
    "ice shelf": ("ice", (-82, -65), (0, 1500), (246, 260), (9, 14)),
    "high Arctic": ("tundra", (72, 83), (0, 800), (256, 267), (13, 20)),
    "upland": ("tundra", (60, 70), (300, 2000), (260, 274), (10, 22)),
    "taiga": ("forest", (60, 68), (0, 1000), (261, 274), (15, 28)),
}


def invented_months(count: int, random: np.random.Generator) -> pd.DataFrame:
    """`count` months for each kind of place that has no station. Their fluxes are left NaN."""
    kinds = []
    for site, (cover, *ranges) in _UNWATCHED.items():
        lat, elevation, mean, swing = (random.uniform(*limits, count) for limits in ranges)
        month = np.arange(count) % 12
        summer = np.sign(lat) * np.cos(2 * np.pi * (month - 6.2) / 12)
        air = np.minimum(mean + swing * summer, MELTING + 0.5 if cover == "ice" else 291)
        time = (np.datetime64("2015-01") + month).astype("datetime64[s]")
        place = {"lat": lat, "lon": random.uniform(-180, 180, count), "elevation": elevation}
        kinds.append(
            pd.DataFrame({"site": site, "time": time, "cover": cover, "air": air, **place})
        )
    return pd.concat(kinds).assign(lwdn=np.nan, swdn=np.nan, albedo=np.nan, rn_24h=np.nan)


def days_of_months(
    months: pd.DataFrame, sunshine: sky.Sunshine, random: np.random.Generator
) -> pd.DataFrame:
    """Days of varied weather whose means are a month's measured ones, where it has them."""
    months = months.dropna(subset="air").reset_index(drop=True)
    means = months.loc[months.index.repeat(months["time"].dt.days_in_month)]
    month = means.index.to_numpy()
    means = means.reset_index(drop=True)
    means["time"] += pd.to_timedelta(means.groupby(month).cumcount(), unit="D")
    means["vapour"] = 0.8 * humidity.vapour_pressure(means["air"].to_numpy())

    def monthly(values: np.ndarray) -> np.ndarray:
        return pd.Series(values).groupby(month).transform("mean").to_numpy()

    usual = np.nan_to_num(sky.cloudiness(means), nan=0.55).clip(0.2, 0.85)
    usual[means["elevation"] > 2000] = 0.3
    grey = _scatter(usual, 2, random)
    dark = 1 - sun.lit_fraction(means["time"].to_numpy(), means["lat"].to_numpy())
    unsteady = np.where(means["cover"] == "water", 0.5, 1) * (2.5 + 2.5 * dark)
    # Cloud warms the polar night and cools the summer.
    air = means["air"] + unsteady * (
        random.normal(size=len(means)) + (3 * dark - 1) * (grey - usual)
    )
    days = means.assign(
        air=air, vapour=(0.65 + 0.3 * grey) * humidity.vapour_pressure(air.to_numpy())
    )
    days["albedo"] = _daily_albedo(means, air.to_numpy(), random)
    days["lwdn"] = _downward_longwave(days, grey)

    clear = sunshine.clear_mean(days)
    dimming = 0.75 * (1 - 0.75 * days["albedo"].to_numpy() ** 2) * grey**1.3
    dimming *= random.lognormal(0, 0.2, len(days))
    scale = monthly(clear - means["swdn"].to_numpy()) / np.maximum(monthly(clear * dimming), 1e-3)
    days["swdn"] = clear * (
        1 - np.minimum(dimming * np.nan_to_num(scale, nan=1).clip(0.5, 2), 0.92)
    )
    days["skin"] = _skin(days, means["air"].to_numpy(), random)

    rn = net_radiation(days)
    adjustment = np.nan_to_num(means["rn_24h"] - monthly(rn))
    # The sky takes the adjustment, so that a day's state still gives its net radiation. The
    # clearest days have most room to gain cloud, and the greyest most to lose.
    room = np.where(adjustment > 0, 1 - grey, grey)
    change = adjustment * room / monthly(room)
    days = days.assign(lwdn=days["lwdn"] + change / EMISSIVITY, rn_24h=rn + change)
    return days[np.abs(adjustment) < _MOST_ADJUSTMENT]


def hours_of_days(
    rows: pd.DataFrame, sunshine: sky.Sunshine, random: np.random.Generator
) -> pd.DataFrame:
    """The state at each row's time, from its day's means, with a daily cycle and passing cloud.

    Without the scatter, each overpass would show the whole day's cloud, and a network would
    learn to trust one overpass far more than it can.
    """
    usual = sky.cloudiness(rows).clip(0.03, 0.97)
    grey = _scatter(usual, 3, random)
    clear_mean = sunshine.clear_mean(rows.assign(time=rows["time"].dt.floor("D")))
    dimming = np.clip(1 - rows["swdn"].to_numpy() / np.maximum(clear_mean, 1), 0, 1)
    dimming *= (grey + 0.05) / (usual + 0.05) * random.lognormal(-0.03, 0.25, len(rows))
    # A day may be clearer or greyer than the formulae allow, and then so are its hours.
    beyond = rows["lwdn"] - _downward_longwave(rows, usual)
    now = rows.assign(
        swdn=sunshine.clear(rows) * (1 - np.minimum(dimming, 0.95)),
        lwdn=_downward_longwave(rows, grey) + beyond,
    )
    # A melting surface has heat to spare, and cools only once that is gone.
    melting = _is_frozen(rows) & (rows["skin"] > MELTING - 1)
    surplus = net_radiation(now) - net_radiation(rows) + melting * rows["rn_24h"].clip(lower=0)
    warming = _warming(rows) * surplus + random.normal(0, 1.5, len(rows))
    skin = _capped(rows, rows["skin"] + warming)
    now = now.assign(skin=skin, air=rows["air"] + 0.6 * (skin - rows["skin"]))
    return now.assign(lwdn=_downward_longwave(now, grey) + beyond)


def net_radiation(states: pd.DataFrame) -> np.ndarray:
    longwave = EMISSIVITY * (states["lwdn"] - SIGMA * states["skin"] ** 4)
    return (states["swdn"] * (1 - states["albedo"]) + longwave).to_numpy()


def _scatter(mean: np.ndarray, steadiness: float, random: np.random.Generator) -> np.ndarray:
    return random.beta(steadiness * mean, steadiness * (1 - mean))


def _downward_longwave(states: pd.DataFrame, grey: np.ndarray) -> np.ndarray:
    clear, black = sky.longwave_limits(states)
    return clear + grey * (black - clear)


def _daily_albedo(means: pd.DataFrame, air: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """A month between the two seasons' albedos is a mix of cold snowy days and warm bare ones."""
    snowy, bare = (means["cover"].map(a).to_numpy() for a in (WINTER_ALBEDO, _SUMMER_ALBEDO))
    thawed = np.clip((means["air"].to_numpy() - MELTING + 3) / 7, 0, 1)
    albedo = means["albedo"].fillna(pd.Series(snowy + thawed * (bare - snowy))).to_numpy()
    room = np.maximum(np.minimum(snowy - albedo, albedo - bare), 0)
    albedo = albedo - room * np.tanh((air - means["air"].to_numpy()) / 3)
    return np.clip(albedo * random.lognormal(0, 0.05, len(air)), 0.05, 0.92)


def _skin(days: pd.DataFrame, month_air: np.ndarray, random: np.random.Generator) -> np.ndarray:
    skin = days["air"] + _warming(days) * net_radiation(days.assign(skin=days["air"]))
    water = np.maximum(month_air + random.normal(1, 2, len(days)), 271.4)
    return np.where(days["cover"] == "water", water, _capped(days, skin))


def _is_frozen(states: pd.DataFrame) -> np.ndarray:
    return ((states["cover"] == "ice") | (states["albedo"] > 0.55)).to_numpy()


def _warming(states: pd.DataFrame) -> np.ndarray:
    return np.where(_is_frozen(states), _WARMING["ice"], states["cover"].map(_WARMING))


def _capped(states: pd.DataFrame, skin: pd.Series) -> np.ndarray:
    return np.where(_is_frozen(states), np.minimum(skin, MELTING), skin)
