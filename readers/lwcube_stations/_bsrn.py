"""BSRN station-to-archive files: one site and month, in numbered logical records."""

import re

import numpy as np

from lwcube.plugin import InputError
from lwcube.stations import Layout, Record, Site, StationFile, StationFormat
from lwcube_stations._shared import ZERO_CELSIUS, minutes_step, number_rows, words

Rows = list[tuple[int, list[str]]]

# For each logical record: lines and fields a minute, and the field of each variable's mean.
_MEASUREMENTS = {
    "0100": (
        2,
        21,
        {
            "swdn": 2,
            "lwdn": 14,
            "air_temperature": 18,
            "relative_humidity": 19,
            "surface_pressure": 20,
        },
    ),
    "0300": (1, 14, {"swup": 2, "lwup": 6, "rn": 10}),
}
_OPENING = re.compile(r"^\W*\*[UC](\d{4})\b", re.IGNORECASE | re.MULTILINE)
_POSITION = re.compile(r"(\d+\.\d+) (\d+\.\d+) (-?\d+)\b")


class Bsrn(StationFormat):
    """Times are UTC, and start their intervals.

    The position is from record 0004, and the values from records 0100 and 0300.
    """

    name = "bsrn"
    summary = "BSRN station-to-archive files"

    def recognises(self, file: StationFile, layout: Layout) -> bool:
        return "0001" in _OPENING.findall(file.head)

    def read(self, file: StationFile, layout: Layout) -> list[Record]:
        logical = _logical_records(file)
        number, month = _identity(file.source, logical["0001"])
        code = re.match(r"[a-z]{3}(?=\d{4}\b)", file.name, re.IGNORECASE)
        site = _site(code[0].upper() if code else f"BSRN-{number}", logical.get("0004", []))
        records = [
            _measurements(file.source, site, month, logical[key], *fields)
            for key, fields in _MEASUREMENTS.items()
            if logical.get(key)
        ]
        if not records:
            raise InputError(file.source, "has no record 0100 or 0300", "Download it again.")
        return records


def _logical_records(file: StationFile) -> dict[str, Rows]:
    records: dict[str, Rows] = {}
    current: Rows = []
    for number, line in enumerate(file.text.split("\n"), 1):
        if opening := _OPENING.match(line):
            if opening[1] == "0001" and "0001" in records:
                cause = f"line {number} starts a second month"
                raise InputError(file.source, cause, "Keep one month in a file.")
            current = records.setdefault(opening[1], [])
        elif fields := words(line):
            current.append((number, fields))
    return records


def _identity(source: str, rows: Rows) -> tuple[int, np.datetime64]:
    try:
        station, month, year = map(int, rows[0][1][:3])
        return station, np.datetime64(f"{year:04d}-{month:02d}")
    except (IndexError, ValueError):
        cause = "record 0001 does not give the station, month and year"
        raise InputError(source, cause, "Download it again.") from None


def _site(id: str, rows: Rows) -> Site:
    for _, fields in rows:
        if match := _POSITION.match(" ".join(fields)):
            # The archive counts from the South Pole and from 180°W.
            lat, lon = round(float(match[1]) - 90, 6), round(float(match[2]) - 180, 6)
            return Site(id=id, lat=lat, lon=lon, elevation=float(match[3]))
    return Site(id=id)


def _measurements(
    source: str,
    site: Site,
    month: np.datetime64,
    rows: Rows,
    lines: int,
    width: int,
    columns: dict[str, int],
) -> Record:
    joined = [
        (rows[first][0], [field for _, fields in rows[first : first + lines] for field in fields])
        for first in range(0, len(rows), lines)
    ]
    table = number_rows(source, joined, width)
    day, minute = table[:, :2].T
    start = month + ((day - 1) * 1440 + minute).astype("timedelta64[m]")
    sound = (start.astype("datetime64[M]") == month) & (minute >= 0) & (minute < 1440)
    if not sound.all():
        cause = f"line {joined[sound.argmin()][0]} has a day or minute outside {month}"
        raise InputError(source, cause, "Mend the line, or download the file again.")
    table[np.isin(table, (-999, -99.9))] = np.nan
    values = {variable: table[:, index] for variable, index in columns.items()}
    if "air_temperature" in values:
        values["air_temperature"] += ZERO_CELSIUS
    end = start + minutes_step(start)
    return Record(source=source, site=site, start=start, end=end, utc=True, values=values)
