"""Which stations drive the simulation, which are kept for scoring, and the steps between."""

import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from lwcube.plugin import InputError
from lwcube.radiative.shortwave import SolarOptics
from lwcube.stations import Station, read_stations
from lwcube_chen import science
from lwcube_chen._simulation import columns, records, sky, solar, weather
from lwcube_chen._simulation.overpasses import overpasses
from lwcube_chen._simulation.thermal import ThermalTables
from lwcube_chen._training import matchups

DAILY = dict.fromkeys(("EGP", "KAN_U", "KPC_L", "QAS_L"), "ice")
MONTHLY = {
    **dict.fromkeys(("FI-Hyy", "FI-Let", "FI-Sod", "US-Prr"), "forest"),
    **dict.fromkeys(("FI-Jok", "FI-Lom", "RU-Che", "RU-Cok", "US-Atq", "US-Ivo"), "tundra"),
}
HOURLY = {"NUK_U": "ice", "SE-Svb": "forest"}
SOURCES = (
    "PROMICE weather stations (GEUS; Fausto et al. 2021, doi:10.22008/promice/data/aws)",
    "FLUXNET2015 monthly means (the site teams; Pastorello et al. 2020)",
    "Svartberget (ICOS Sweden and SLU, prepared by K. Haahti), for scoring only",
    "TIGR-2000 soundings, LOWTRAN 7, ecRad's cloud optics and NASA MCST's MODIS responses",
)

_SOUNDINGS = 160
_INVENTED_MONTHS = 120
_ELEVATION_SCATTER = 400.0  # m
# Shares of the training rows, by where their daily net radiation comes from.
_SHARES = {"measured days": 0.4, "measured months": 0.35, "invented": 0.25}
_ROWS = {"day": 24_000, "night": 12_000}


class Simulator:
    """Turns states at overpasses into rows of match-ups."""

    def __init__(self, physics: Path, random: np.random.Generator, soundings: int = _SOUNDINGS):
        self._physics, self._random = physics, random
        self._optics = SolarOptics(physics / "optics")
        self.sunshine = sky.Sunshine(self._optics)
        self._thermal = ThermalTables(physics, soundings)

    def observe(self, states: pd.DataFrame) -> pd.DataFrame:
        states = states.reset_index(drop=True)
        thickness = self.sunshine.cloud_thickness(states)
        scenes = columns.choose(states, thickness, self._thermal, self._random)
        scenes[list(science.THERMAL)] = self._thermal.radiances(scenes, self._random)
        scenes[list(science.SOLAR)] = np.nan
        if (lit := scenes["solar_zenith"] < 90).any():
            bands = solar.reflectances(scenes[lit], self._physics, self._optics, self._random)
            scenes.loc[lit, list(science.SOLAR)] = bands
        scenes["reflectance_6"] = matchups.band_6(scenes)
        return scenes.assign(simulated=True)[list(matchups.COLUMNS)]


def simulate(
    data: Path, threshold: float, blend: float, seed: int, progress: Callable[[str], None]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Match-ups to train on, and those of the hourly stations, which are only for scoring."""
    random = np.random.default_rng(seed)
    stations = read_records(data / "stations")
    progress("band tables")
    simulator = Simulator(data / "physics", random)
    progress("states at overpasses")
    states = training_states(stations, simulator.sunshine, threshold, blend, random)
    hourly = pd.concat(
        records.measured_overpasses(stations[site], cover, random) for site, cover in HOURLY.items()
    )
    progress("radiances")
    used = pd.concat(matchups.split(hourly, threshold, blend).values())
    return simulator.observe(states), simulator.observe(used)


def read_records(folder: Path) -> dict[str, Station]:
    files = [folder / name for name in ("promice", "fluxnet_monthly", "tower_derived")]
    with warnings.catch_warnings(action="ignore"):
        found = read_stations(files, sites=folder / "MANIFEST.tsv", timestamps="end")
    stations = {station.id: station for station in found}
    if absent := sorted({*DAILY, *MONTHLY, *HOURLY} - set(stations)):
        remedy = "docs/algorithms/chen.md lists the files."
        raise InputError(folder, f"has no records for {', '.join(absent)}", remedy)
    return stations


def training_states(
    stations: dict[str, Station],
    sunshine: sky.Sunshine,
    threshold: float,
    blend: float,
    random: np.random.Generator,
) -> pd.DataFrame:
    months = pd.concat(records.measured_months(stations[s], cover) for s, cover in MONTHLY.items())
    invented = weather.invented_months(_INVENTED_MONTHS, random)
    days = {
        "measured days": pd.concat(records.measured_days(stations[s], c) for s, c in DAILY.items()),
        "measured months": weather.days_of_months(months, sunshine, random),
        "invented": weather.days_of_months(invented, sunshine, random),
    }
    chosen = [
        _sample(rows, round(_ROWS[role] * share), random)
        for origin, share in _SHARES.items()
        for role, rows in matchups.split(overpasses(days[origin], random), threshold, blend).items()
    ]
    states = weather.hours_of_days(pd.concat(chosen, ignore_index=True), sunshine, random)
    # With so few stations, a network would read the elevation as a station's name.
    moved = states["site"].isin(stations) * random.normal(0, _ELEVATION_SCATTER, len(states))
    return states.assign(
        elevation=(states["elevation"] + moved).abs(),
        # The orbit ties the azimuth to the hour, and a network would read it as a clock.
        relative_azimuth=random.uniform(0, 180, len(states)),
    )


def _sample(rows: pd.DataFrame, count: int, random: np.random.Generator) -> pd.DataFrame:
    """Weighted so that the station with the longest record is not most of the table."""
    weights = rows.groupby("site")["site"].transform("size").to_numpy() ** -0.5
    return rows.iloc[random.choice(len(rows), count, replace=False, p=weights / weights.sum())]
