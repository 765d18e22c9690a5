"""Measures how many real errors the stated uncertainties cover. One deviation should cover 68%.

    python benchmarks/uncertainty.py DATA

DATA has the `stations` folder. No satellite product was paired with these towers, so their own
instruments stand in for it, as each function says. Cloud is judged from sunlight alone.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from lwcube.physics import planck, sun
from lwcube.physics.humidity import dew_point, vapour_pressure
from lwcube.physics.longwave import PRATA_COLUMN, SIGMA
from lwcube.plugin import Instrument, Swath, find_algorithm
from lwcube_cheng.science import hybrid_lwdn
from lwcube_verma.shortwave import ShortwaveTable

PLACES = {
    "AU-Ade": (131.1178, -13.0769, 90),
    "SE-Svb": (19.7745, 64.2561, 282),
    "NUK_U": (-49.271, 64.5104, 1120),
    "Artesonraju": (-77.6292, -8.9656, 4910),
}
COLUMNS = ["swdn", "lwdn", "lwup", "air", "humidity"]
AIR_ERROR = 2.0  # K, about a reanalysis's
# Terra's MOD11 temperature over AU-Ade in 2009: day, local solar hour and K. NASA's values, as
# the repository gitanjali2022/plot_scale_lst_emissivity lists them.
# fmt: off
MOD11_AT_ADELAIDE_RIVER = [
    ("02-20", 9.8, 306.84), ("03-09", 10.2, 305.50), ("03-11", 10.8, 305.08),
    ("03-17", 10.0, 304.44), ("03-21", 10.7, 304.20), ("03-22", 9.8, 309.30),
    ("03-28", 9.9, 301.72), ("03-31", 10.4, 309.44), ("04-05", 9.7, 308.08),
    ("04-09", 9.8, 308.42), ("04-13", 10.4, 305.18), ("04-14", 10.0, 306.72),
    ("04-20", 10.9, 308.46), ("04-23", 9.7, 308.92), ("04-29", 10.3, 307.20),
    ("05-15", 10.6, 306.00), ("05-16", 10.1, 311.00), ("05-21", 10.1, 308.46),
    ("05-22", 10.5, 309.24),
]
# fmt: on


def _records(folder: Path) -> dict[str, tuple[pd.Series, pd.DataFrame]]:
    """Each tower's mid-interval UTC, and its `COLUMNS` in W m-2, °C and %."""
    ade = pd.read_csv(folder / "other/AU-Ade_2009.csv")
    svb, svb_net = (
        pd.read_csv(folder / f"tower_derived/Svartberget_{part}_2019.csv", sep=";")
        for part in ("meteo", "EC")
    )
    svb["LWout"] = svb.LWin - svb_net.LWnet
    svb = svb[(svb.LWin_flag == 0) & (svb.Rg_flag == 0)]
    nuk = pd.read_csv(folder / "promice/NUK_U_hour.txt", sep=r"\s+", na_values=[-999])
    nuk_time = nuk.iloc[:, :4].set_axis(["year", "month", "day", "hour"], axis=1)
    nuk_columns = ["ShortwaveRadiationDown_Cor", "LongwaveRadiationDown", "LongwaveRadiationUp"]
    nuk_columns = [f"{name}(W/m2)" for name in nuk_columns]
    art = pd.read_csv(folder / "with_era5/Artesonraju_AWS_G.txt", sep="\t", na_values=["NAN"])
    art_time = pd.to_datetime(art.Fecha + " " + art.Hora, format="%m/%d/%Y %H:%M:%S")
    return {
        "AU-Ade": (
            pd.to_datetime(ade.start).dt.tz_localize(None) + pd.Timedelta("15min"),
            ade[["swdn", "lwdn", "lwup", "air_temperature", "relative_humidity"]],
        ),
        "SE-Svb": (
            pd.to_datetime(svb.iloc[:, :5]) - pd.Timedelta("75min"),
            svb[["Rg", "LWin", "LWout", "Tair", "RH"]],
        ),
        "NUK_U": (
            pd.to_datetime(nuk_time) + pd.Timedelta("30min"),
            nuk[[*nuk_columns, "AirTemperature(C)", "RelativeHumidity(%)"]],
        ),
        "Artesonraju": (
            art_time + pd.Timedelta("285min"),
            art[["SWin_Avg", "LWin_corr_Avg", "LWout_corr_Avg", "Ta_Avg", "Rh_Avg"]],
        ),
    }


def read_towers(data: Path) -> pd.DataFrame:
    """With the Sun 15° up, `clearness` is the measured share of a clear sky's sunlight."""
    towers = []
    for site, (time, values) in _records(data / "stations").items():
        lon, lat, elevation = PLACES[site]
        rows = values.set_axis(COLUMNS, axis=1).assign(site=site, time=time)
        rows = rows[rows.lwdn.between(80, 550) & rows.air.between(-60, 50) & (rows.humidity > 0)]
        rows = rows.assign(lon=lon, lat=lat, elevation=elevation, air=rows.air + 273.15)
        rows["vapour"] = rows.humidity / 100 * vapour_pressure(rows.air)
        rows["column"] = PRATA_COLUMN * rows.vapour / rows.air
        times = rows.time.to_numpy()
        rows["hour"] = sun.solar_time(times, lon)
        rows["sun"] = sun.cos_zenith(times, lon, lat)
        clear_sky = ShortwaveTable.load()(
            solar_zenith=np.degrees(np.arccos(rows.sun.clip(0.26, 1).to_numpy())),
            aerosol_optical_depth=0.05,
            albedo=0.2,
            water_vapour=rows.column.to_numpy(),
            surface_pressure=1013.25 * np.exp(-elevation / 8000),
            distance_factor=sun.distance_factor(times),
        ).swdn
        rows["clearness"] = (rows.swdn / clear_sky).where(rows.sun > 0.26)
        towers.append(rows.sort_values("time"))
    return pd.concat(towers, ignore_index=True)


def clear_nights(towers: pd.DataFrame) -> pd.DataFrame:
    """The dark overpass hours between a clear last two hours of sunlight and a clear first two."""
    nights = []
    for _, rows in towers.groupby("site"):
        lit = rows.dropna(subset="clearness").set_index("time").clearness
        before = lit.rolling("2h").min().rename("before")
        after = lit[::-1].rolling("2h").min()[::-1].rename("after")
        dark = rows[(rows.sun < 0) & ((rows.hour > 22) | (rows.hour < 2))]
        for side, direction in ((before, "backward"), (after, "forward")):
            near = {"direction": direction, "tolerance": pd.Timedelta("12h")}
            dark = pd.merge_asof(dark, side.reset_index(), on="time", **near)
        nights.append(dark[(dark.before > 0.85) & (dark.after > 0.85)])
    return pd.concat(nights).dropna(subset="lwup")


def retrieve(name: str, rows: pd.DataFrame, fields: dict, **options: object) -> pd.DataFrame:
    """An algorithm on each row, as a cell of 5 × 5 like pixels that borrows from no other."""

    def cells(values: object) -> np.ndarray:
        return np.full(len(rows), values, np.float32).repeat(25).reshape(-1, 5)

    swath = Swath(
        instrument=Instrument("modis", "aqua"),
        lon=cells(rows.lon),
        lat=cells(rows.lat),
        time=rows.time.to_numpy().repeat(5),
        rows_per_scan=5,
        fields={field: cells(values) for field, values in fields.items()},
    )
    algorithm = find_algorithm(name)
    with warnings.catch_warnings(action="ignore"):
        found = algorithm.retrieve(swath, algorithm.options(**options))
    return pd.DataFrame({key: values[::5, 0] for key, values in found.items()}, rows.index)


def errors(rows: pd.DataFrame, found: pd.DataFrame, flux: str) -> pd.DataFrame:
    table = {"site": rows.site, "error": found[flux] - rows[flux]}
    return pd.DataFrame(table | {"stated": found[f"{flux}_uncertainty"]}).dropna()


def cheng_at_night(towers: pd.DataFrame, vapour: str) -> pd.DataFrame:
    """Eq. 2 on the tower's own LWUP, and the 8.6 µm radiance of a black body 3 K colder.

    The column comes from the tower's humidity. As a reanalysis's it is taken to be exact, which
    tests the fit alone. As an infrared retrieval it is given a random error of 40%.
    """
    rows = clear_nights(towers)
    column = rows.column
    if vapour == "water_vapour_ir":
        column = column * np.random.default_rng(0).lognormal(0, 0.4, len(rows))
    radiance = planck.radiance(8.55, (rows.lwup / SIGMA) ** 0.25 - 3)
    fields = dict.fromkeys(("radiance_29", "radiance_31", "radiance_32"), radiance)
    fields |= {"view_zenith": 0, "clear_confidence": 3, "elevation": rows.elevation, vapour: column}
    found = retrieve("cheng", rows, fields, vapour_error=0, lwup_error=0)
    return errors(rows, found.assign(lwdn=hybrid_lwdn(rows.lwup, column, radiance)), "lwdn")


def lst_emissivity(towers: pd.DataFrame) -> pd.DataFrame:
    """Real MOD11 temperatures, with the site's usual emissivities and an assumed error of 1 K."""
    seen = pd.DataFrame(MOD11_AT_ADELAIDE_RIVER, columns=["day", "solar_hour", "lst"])
    hours = pd.to_timedelta(seen.solar_hour - PLACES["AU-Ade"][0] / 15, "h")
    tower = towers[towers.site == "AU-Ade"]
    seen["time"] = (pd.to_datetime("2009-" + seen.day) + hours).astype(tower.time.dtype)
    rows = pd.merge_asof(seen, tower, on="time", direction="nearest")
    fields = {"lst": rows.lst, "emissivity_11um": 0.983, "emissivity_12um": 0.987, "lst_error": 1}
    return errors(rows, retrieve("lst-emissivity", rows, fields), "lwup")


def verma_lwdn(towers: pd.DataFrame, cloudy: bool) -> pd.DataFrame:
    """From 10 to 14 h. The tower's air, given a random `AIR_ERROR`, stands in for a reanalysis."""
    chosen = towers.clearness < 0.8 if cloudy else towers.clearness.between(0.95, 1.1)
    rows = towers[chosen & towers.hour.between(10, 14)]
    offset = np.random.default_rng(0).normal(0, AIR_ERROR, len(rows))
    fields = {
        "air_temperature": rows.air + offset,
        "dew_point": dew_point(rows.vapour) + offset,
        "clear_confidence": 0 if cloudy else 3,
        "cloud_optical_thickness": 10,
        "elevation": rows.elevation,
        "land": 1,
    }
    constants = {"albedo": 0.2, "emissivity": 0.97, "aerosol_optical_depth": 0.05}
    return errors(rows, retrieve("verma", rows, fields, **constants), "lwdn")


def verma_at_ecostress_towers(data: Path) -> dict[str, pd.DataFrame]:
    """Real satellite temperature, emissivity and albedo, with modelled air, under a clear sky."""
    (path,) = (data / "stations/matchups").glob("ECOv002*.csv")
    names = {"ID": "site", "Long": "lon", "Lat": "lat", "NETRAD_filt": "rn", "SW_IN": "swdn"}
    rows = pd.read_csv(path).rename(columns=names)
    rows["time"], air = pd.to_datetime(rows.time_UTC), rows.Ta_C + 273.15
    fields = {
        "air_temperature": air,
        "dew_point": dew_point(rows.RH * vapour_pressure(air)),
        "lst": rows.ST_K,
        "broadband_emissivity": rows.emissivity,
        **dict.fromkeys(("albedo_black_sky", "albedo_white_sky"), rows.albedo),
        "clear_confidence": 3,
        "elevation": rows.Elev,
        "land": 1,
    }
    # A swath has one distance from the Sun, so take the year a few days at a time.
    found = pd.concat(
        retrieve("verma", rows.loc[part.index], dict(part.items()), aerosol_optical_depth=0.1)
        for _, part in pd.DataFrame(fields).groupby(rows.time.dt.day_of_year // 5)
    )
    return {flux: errors(rows, found, flux) for flux in ("swdn", "rn")}


def covered(table: pd.DataFrame) -> float:
    return float((table.error.abs() <= table.stated).mean())


def covered_with_each_site_left_out(table: pd.DataFrame) -> float:
    """The share covered, if the stated deviation is scaled to cover 68% at the other sites."""
    ratio = table.error.abs() / table.stated
    scales = {site: ratio[table.site != site].quantile(0.68) for site in table.site.unique()}
    return float((ratio <= table.site.map(scales)).mean())


def measure(data: Path) -> dict[str, pd.DataFrame]:
    towers = read_towers(data)
    return {
        "cheng lwdn, night, the fit": cheng_at_night(towers, "reanalysis_water_vapour"),
        "cheng lwdn, night, infrared": cheng_at_night(towers, "water_vapour_ir"),
        "lst-emissivity lwup": lst_emissivity(towers),
        "verma lwdn, clear": verma_lwdn(towers, cloudy=False),
        "verma lwdn, cloudy": verma_lwdn(towers, cloudy=True),
        **{f"verma {flux}, clear": rows for flux, rows in verma_at_ecostress_towers(data).items()},
    }


if __name__ == "__main__":
    for title, table in measure(Path(sys.argv[1])).items():
        sites = list(table.groupby("site"))
        print(title)
        if len(sites) > 1:
            print(f"  With each site left out, {covered_with_each_site_left_out(table):.0%}")
        for site, part in [(f"{len(sites)} sites", table), *(sites if 1 < len(sites) < 10 else ())]:
            print(
                f"  {site:<12} n {len(part):>5}, bias {part.error.mean():+6.1f}, "
                f"RMSE {np.sqrt((part.error**2).mean()):5.1f}, "
                f"stated {part.stated.mean():5.1f} covers {covered(part):.0%}"
            )
