"""Fits `allsky`'s shipped coefficients to the reference towers, and tests them on real ERA5.

    python benchmarks/allsky_towers.py STATIONS_FOLDER [MODEL_FILE]

Each tower names its columns differently, so they are first written out as plain tables. With
MODEL_FILE, ``lwcube train allsky`` is run on those. Artesonraju is never among them: it is kept
to score the model, with raw ERA5 for its air.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import lwcube
from lwcube.models import load_model
from lwcube.physics import humidity, sun
from lwcube.stations import Station, read_stations
from lwcube_allsky import science
from lwcube_allsky._algorithm import SHIPPED
from lwcube_allsky._training.towers import HOUR, dimming

NAMES = ("lwdn", "lwup", "swdn", "swup", "air_temperature", "relative_humidity")
TOWERS = {
    "promice/NUK_U_hour.txt": (),
    "tower_derived/Svartberget_*.csv": (),
    "other/AU-Ade_2009.csv": (),
    "other/Shenshawo_valid_10d_periods.csv": ("DLR_Cor", "ULR_Cor", "DR", "UR", "Ta_5m"),
    "other/057HI.2024-11-18.csv": (
        "incoming_radiation_lw_set_1",
        "outgoing_radiation_lw_set_1",
        "solar_radiation_set_1",
        "outgoing_radiation_sw_set_1",
        "air_temp_set_1",
        "relative_humidity_set_1",
    ),
}
CREDITS = [
    "NUK_U: GEUS/PROMICE, Fausto et al. (2021), doi:10.22008/promice/data/aws",
    "SE-Svb: ICOS Sweden and SLU, prepared by K. Haahti (Luke)",
    "AU-Ade: OzFlux, L. Hutley and J. Beringer",
    "Shenshawo: the Heihe network, by way of Shuaichen-He/dLSEB",
    "057HI: Hawaii Mesonet",
]


def plain_table(folder: Path, pattern: str, columns: tuple[str, ...]) -> pd.DataFrame:
    named = dict(zip(NAMES, columns, strict=False))
    [station] = read_stations(
        str(folder / pattern),
        sites=folder / "MANIFEST.tsv",
        timestamps="end",
        columns=named | ({"time": "Date_Time"} if "057HI" in pattern else {}),
    )
    hours = np.unique(station["lwdn"].start.astype("datetime64[h]")).astype("datetime64[s]")
    table = pd.DataFrame({name: station[name].means(hours, hours + HOUR) for name in NAMES})
    table["lwup"] = table.lwup.fillna(table.lwdn - station["lwnet"].means(hours, hours + HOUR))
    if station.id == "NUK_U":
        # Over ice below freezing, whereas a reanalysis's dew point is over water.
        cold = 1 / np.minimum(table.air_temperature, 273.15) - 1 / 273.15
        table["relative_humidity"] *= np.exp(-3.34e5 / 461 * cold)  # the heat of fusion
    place = {"site": station.id, "lat": station.lat, "lon": station.lon}
    times = {"start_utc": hours, "end_utc": hours + HOUR}
    return table.dropna(axis=1, how="all").assign(**place, **times)


def train(folder: Path, out: Path) -> None:
    with tempfile.TemporaryDirectory() as tables:
        for number, (pattern, columns) in enumerate(TOWERS.items()):
            plain_table(folder, pattern, columns).to_csv(f"{tables}/{number}.csv", index=False)
        sites = folder / "MANIFEST.tsv"
        lwcube.train("allsky", stations=[tables], out=out, sites=sites, credit=CREDITS)


def artesonraju(folder: Path) -> Station:
    table = pd.read_csv(folder / "with_era5/Artesonraju_AWS_G.txt", sep="\t", na_values="NAN")
    table["time"] = pd.to_datetime(table.Fecha + " " + table.Hora, format="%m/%d/%Y %H:%M:%S")
    columns = {"lwdn": "LWin_corr_Avg", "swdn": "SWin_Avg", "swup": "SWout_Avg"}
    with tempfile.TemporaryDirectory() as scratch:
        table[["time", *columns.values()]].to_csv(path := f"{scratch}/tower.csv", index=False)
        place = {"lat": -8.9656, "lon": -77.6292, "elevation": 4910, "utc_offset": -5}
        return read_stations(path, timestamps="end", columns=columns, **place)[0]


def score_on_era5(folder: Path, model: Path) -> None:
    """ERA5 has every third hour, so 10:00 and 13:00 local time stand for the overpasses.

    Its own LWDN is the mean of the hour before its stamp, so that hour is scored for both.
    """
    tower, c = artesonraju(folder), science.Coefficients.from_model(load_model(model))
    files = sorted(folder.glob("with_era5/*ERA5*.nc"))
    era5 = xr.merge([xr.load_dataset(path) for path in files], join="outer", compat="no_conflicts")
    era5 = era5.sel(latitude=tower.lat, longitude=tower.lon, method="nearest")
    days = np.unique(tower["lwdn"].start.astype("datetime64[D]")).astype("datetime64[s]")
    hours = days + HOUR * np.arange(24)[:, None]
    lwdn, swdn, swup = (tower[n].means(hours, hours + HOUR) for n in ("lwdn", "swdn", "swup"))
    cosine = sun.cos_zenith(hours + HOUR // 2, tower.lon, tower.lat)
    cloud = dimming(hours, cosine, swdn, swup)

    def sampled(name: str, offset: int) -> np.ndarray:
        times = (hours + np.timedelta64(offset, "s")).astype("datetime64[ns]").ravel()
        return era5[name].interp(valid_time=times).values.reshape(hours.shape)

    air, dew, none = sampled("t2m", 1800), sampled("d2m", 1800), np.full(hours.shape, np.nan)
    weather = science.Weather.of(air, humidity.vapour_pressure(dew), none, none, cosine)
    weather = weather.moved(tower.elevation - sampled("z", 1800) / 9.80665)
    ours = science.lwdn(c, weather, tower.elevation, science.opacity_of(c, cloud))
    errors = np.array([ours, sampled("strd", 3600) / 3600])[:, [14, 17]] - lwdn[[14, 17]]
    known = np.isfinite(errors).all(0)
    for name, error in zip(("allsky", "ERA5's own"), errors[:, known], strict=True):
        rmse = np.sqrt(np.square(error).mean())
        print(f"Artesonraju, {error.size} daytime hours, {name}: {error.mean():+.1f} / {rmse:.1f}")


if __name__ == "__main__":
    stations = Path(sys.argv[1])
    if len(sys.argv) > 2:
        train(stations, Path(sys.argv[2]))
    score_on_era5(stations, Path(sys.argv[2]) if len(sys.argv) > 2 else SHIPPED)
