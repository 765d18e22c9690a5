"""The match-up table: a row for each overpass of a station on a day with a measured mean."""

import os
from collections.abc import Collection, Iterable
from pathlib import Path

import numpy as np
import pandas as pd

import lwcube
from lwcube.formats import replacing
from lwcube.plugin import InputError, LwcubeError, Swath
from lwcube.stations import Station, StationFile, Table, column_key
from lwcube_chen import _inputs, _networks, science

NUMBERS = ("lat", "rn_24h", *science.DAY_INPUTS)
COLUMNS = ("site", "time", "platform", "simulated", *NUMBERS)
MAX_BYTES = 1_000_000_000

# Half the diagonal of a pixel at the edge of the scan.
_REACH_KM = 2.6
_OUTLINE_REACH_KM = 150
_DAY = np.timedelta64(1, "D")
_OPTIONAL = {*science.SOLAR, "relative_azimuth"}
# Wide enough for any real value. They catch percentages, kelvins and stored counts.
_LIMITS = {
    "lat": (-90, 90),
    "rn_24h": (-300, 500),
    **dict.fromkeys(science.SOLAR, (-0.1, 2)),
    **dict.fromkeys(science.THERMAL, (-1, 30)),
    "solar_zenith": (0, 180),
    "view_zenith": (0, 90),
    "relative_azimuth": (-360, 360),
    "elevation": (-500, 9000),
}
_FORMULA_STARTS = ("=", "+", "-", "@", "'")


def from_granules(inputs: Iterable[str | Path], stations: Iterable[Station]) -> pd.DataFrame:
    """The nearest pixel of each overpass, beside the station's mean for that UTC day."""
    stations = [station for station in stations if "rn" in station]
    if not stations:
        raise LwcubeError("No station has net radiation, or all four of its components.")

    def in_view(swath: Swath, reach: float) -> list[Station]:
        days = np.unique(swath.time[~np.isnat(swath.time)].astype("datetime64[D]"))
        return [
            station
            for station in stations
            if np.isfinite(station["rn"].means(days, days + _DAY)).any()
            and _nearest(swath, station, reach)
        ]

    rows = [
        _row(swath, station)
        for swath in lwcube.swaths(
            list(inputs), _inputs.FIELDS, wanted=lambda o: bool(in_view(o, _OUTLINE_REACH_KM))
        )
        for station in in_view(swath, _REACH_KM)
    ]
    if not rows:
        first, last = min(s.span[0] for s in stations), max(s.span[1] for s in stations)
        raise LwcubeError(
            "No granule passes over a station on a day when every hour has net radiation. "
            f"The stations' records run from {first} to {last} UTC."
        )
    return _once_an_overpass(pd.DataFrame(rows).dropna(subset=["rn_24h"]))[list(COLUMNS)]


def _nearest(swath: Swath, station: Station, reach: float) -> tuple[int, int, float] | None:
    """The row, column and distance in km of the nearest pixel, if it is within `reach`."""
    rows, columns = np.nonzero(np.abs(swath.lat - station.lat) < reach / 111)
    lat = np.radians(swath.lat[rows, columns].astype(float))
    east = np.radians(swath.lon[rows, columns].astype(float) - station.lon)
    own = np.radians(station.lat)
    haversine = np.sin((lat - own) / 2) ** 2 + np.cos(lat) * np.cos(own) * np.sin(east / 2) ** 2
    km = np.nan_to_num(2 * 6371 * np.sqrt(haversine), nan=np.inf)
    if not (km < reach).any():
        return None
    return int(rows[km.argmin()]), int(columns[km.argmin()]), float(km.min())


def _row(swath: Swath, station: Station) -> dict[str, object]:
    nearest = _nearest(swath, station, _REACH_KM)
    assert nearest is not None
    row, column, km = nearest
    detector = row % swath.rows_per_scan
    scan = slice(row - detector, row - detector + swath.rows_per_scan)
    dark = swath["solar_zenith"][row, column] >= 90
    names = (*science.NIGHT_INPUTS, "solar_zenith") if dark else science.DAY_INPUTS
    values = _inputs.prepare(swath, scan, names).values
    day = swath.time[row].astype("datetime64[D]")
    return {
        **dict.fromkeys(science.DAY_INPUTS, np.nan),
        **{name: float(values[name][detector, column]) for name in names},
        "site": station.id,
        "time": swath.time[row].astype("datetime64[s]"),
        "platform": swath.instrument.platform,
        "simulated": swath.simulated,
        "lat": station.lat,
        "rn_24h": float(station["rn"].means(day, day + _DAY)),
        "km": km,
    }


def _once_an_overpass(table: pd.DataFrame) -> pd.DataFrame:
    """A station near the seam of two granules is in both: keep the nearer pixel."""
    table = table.sort_values(["site", "platform", "time"], ignore_index=True)
    since_last = table.groupby(["site", "platform"])["time"].diff()
    overpass = (~(since_last < pd.Timedelta(minutes=10))).cumsum()
    return table.loc[table.groupby(overpass)["km"].idxmin()].reset_index(drop=True)


def _is_header(keys: Collection[str]) -> bool:
    return "rn24h" in keys


def read_csv(path: str | os.PathLike[str]) -> pd.DataFrame:
    """A table as `write_csv` writes it. Only ``platform`` and ``simulated`` may be left out."""
    file = StationFile.open(path, max_bytes=MAX_BYTES)
    remedy = f"A match-up table has the columns site, time, {', '.join(NUMBERS)}."
    if not Table.has_header(file, _is_header):
        raise InputError(path, "has no column rn_24h", remedy)
    table = Table(file, _is_header)
    found = {name: own for name in COLUMNS if (own := table.find(column_key(name)))}
    if lacking := [n for n in ("site", "time", *NUMBERS) if n not in {*found, *_OPTIONAL}]:
        raise InputError(path, f"has no column {', '.join(lacking)}", remedy)

    def words(name: str) -> pd.Series:
        return pd.Series(table.text(found[name]) if name in found else [""] * len(table))

    columns = {name: _numbers(table, name, found.get(name)) for name in NUMBERS}
    columns["relative_azimuth"] = science.relative_azimuth(columns["relative_azimuth"], np.zeros(1))
    platform = words("platform").str.lower().str.removeprefix("modis_")
    if not (known := platform.isin(["terra", "aqua", ""])).all():
        raise table.error(int(known.argmin()), "platform", "is not terra or aqua", "Mend it.")
    if not (named := words("site") != "").all():
        raise table.error(int(named.argmin()), "site", "is empty", "Name the site in every row.")
    labels = {
        "site": words("site").str.removeprefix("'"),
        "time": table.times(found["time"])[0].astype("datetime64[s]"),
        "platform": platform,
        "simulated": words("simulated").str.lower().isin(["true", "yes", "1"]),
    }
    return pd.DataFrame(labels | columns).assign(reflectance_6=band_6)


def band_6(table: pd.DataFrame) -> np.ndarray:
    """As a retrieval has it: estimated on Aqua, and wherever it is missing."""
    bands = {name: table[name].to_numpy() for name in science.SOLAR}
    bands["reflectance_6"] = np.where(table["platform"] == "aqua", np.nan, bands["reflectance_6"])
    return _inputs.with_band_6(bands)


def _numbers(table: Table, name: str, column: str | None) -> np.ndarray:
    if column is None:
        return np.full(len(table), np.nan)
    values, (low, high) = table.numbers(column), _LIMITS[name]
    if (wrong := (values < low) | (values > high)).any():
        cause = f"{values[wrong][0]:g} is outside {low} to {high}"
        raise table.error(int(wrong.argmax()), column, cause, "Check the column's units.")
    return values


def write_csv(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write atomically. An apostrophe keeps a site such as ``=1+1`` as text in a spreadsheet."""
    sites = table["site"].mask(table["site"].str.startswith(_FORMULA_STARTS), "'" + table["site"])
    with replacing(path) as draft:
        table.assign(site=sites)[list(COLUMNS)].to_csv(
            draft, index=False, float_format="%.7g", date_format="%Y-%m-%dT%H:%M:%SZ"
        )


def split(table: pd.DataFrame, threshold: float, blend: float = 0.0) -> dict[str, pd.DataFrame]:
    """The rows that each network is for, each with its ``weight`` in the day's mean."""
    ratio = science.day_length_ratio(table["time"].to_numpy(), table["lat"].to_numpy())
    rule = ratio, table["solar_zenith"].to_numpy(), threshold, blend
    table, classes = table.assign(weight=science.overpass_weight(*rule)), science.classify(*rule)
    return {role: table[rows] for role, rows in zip(_networks.INPUTS, classes, strict=True)}


def by_role(table: pd.DataFrame, threshold: float, blend: float = 0.0) -> dict[str, pd.DataFrame]:
    """The same, with ``daily_insolation``, and without rows that lack an input or the target."""
    insolation = science.daily_insolation(table["time"].to_numpy(), table["lat"].to_numpy())
    table = table.assign(daily_insolation=insolation)
    return {
        role: rows.dropna(subset=["rn_24h", *_networks.INPUTS[role]]).reset_index(drop=True)
        for role, rows in split(table, threshold, blend).items()
    }
