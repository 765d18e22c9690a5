"""NOAA's SURFRAD daily files, and those of its baseline observatories."""

import re

import numpy as np

from lwcube.physics.sun import cos_zenith
from lwcube.plugin import InputError
from lwcube.stations import Layout, Record, Site, StationFile, StationFormat
from lwcube_stations._shared import ZERO_CELSIUS, minutes_step, number_rows, words

_FIELDS = 48
_ZENITH = 7
# Each value is followed by its flag, which is 0 when good.
_VALUES = {
    "swdn": 8,
    "swup": 10,
    "lwdn": 16,
    "lwup": 22,
    "rn": 36,
    "air_temperature": 38,
    "relative_humidity": 40,
    "surface_pressure": 46,
}
_POSITION = re.compile(r"(-?\d+\.\d+) (-?\d+\.\d+) (-?\d+(?:\.\d*)?) ?m\b", re.IGNORECASE)


class Surfrad(StationFormat):
    """Times are UTC, and end their intervals.

    The position is the file's, and its solar zenith column settles the longitude's sign. Values
    with flag 0 are kept, and `rn` is the network's own column.
    """

    name = "surfrad"
    summary = "NOAA SURFRAD and baseline-observatory daily files"

    def recognises(self, file: StationFile, layout: Layout) -> bool:
        return any(_POSITION.match(" ".join(words(line))) for line in file.head.split("\n")[:20])

    def read(self, file: StationFile, layout: Layout) -> list[Record]:
        name, position, rows = _split(file)
        table = number_rows(file.source, rows, _FIELDS)
        if not len(table):
            raise InputError(file.source, "has a header but no data", "Download it again.")
        end = _times(file.source, table)
        start = end - minutes_step(end)
        lat, lon, elevation = map(float, position.groups())
        lon = _signed_longitude(file.source, lat, lon, start, table[:, _ZENITH])
        values = {
            variable: np.where((table[:, i + 1] == 0) & (table[:, i] > -9999), table[:, i], np.nan)
            for variable, i in _VALUES.items()
        }
        values["air_temperature"] += ZERO_CELSIUS
        site = Site(id=name, lat=lat, lon=lon, elevation=elevation)
        return [
            Record(source=file.source, site=site, start=start, end=end, utc=True, values=values)
        ]


def _split(file: StationFile) -> tuple[str | None, re.Match[str], list[tuple[int, list[str]]]]:
    """The site's name, its position and the numbered data rows. Days may have been joined."""
    name = previous = position = None
    rows = []
    for number, line in enumerate(file.text.split("\n"), 1):
        fields = words(line)
        if len(fields) < 10 and (match := _POSITION.match(" ".join(fields))):
            if position and previous != name:
                cause = f"line {number} starts a second site"
                raise InputError(file.source, cause, "Keep one site in a file.")
            name, position = previous, match
        elif position and fields and fields[0].isdigit():
            rows.append((number, fields))
        elif fields:
            previous = line.strip(' \t",;')
    assert position is not None
    return name, position, rows


def _times(source: str, table: np.ndarray) -> np.ndarray:
    year, day, hour, minute = table[:, [0, 1, 4, 5]].T
    sound = (abs(year - 2000) < 200) & (abs(day - 183.5) < 183) & (abs(hour - 12) <= 12)
    if not (sound & (abs(minute - 30) <= 30)).all():
        raise InputError(source, "has an impossible date or time", "Download it again.")
    minutes = ((day - 1) * 24 + hour) * 60 + minute
    return (year - 1970).astype("datetime64[Y]") + minutes.astype("timedelta64[m]")


def _signed_longitude(
    source: str, lat: float, lon: float, times: np.ndarray, zenith: np.ndarray
) -> float:
    """Some files write west as positive. The solar zenith column shows which way is meant."""
    known = zenith >= 0
    for candidate in (lon, -lon):
        expected = np.degrees(np.arccos(cos_zenith(times[known], candidate, lat)))
        if known.any() and np.median(np.abs(expected - zenith[known])) < 1.5:
            return candidate
    raise InputError(
        source,
        f"its solar zenith angles fit neither {abs(lon):g}°E nor {abs(lon):g}°W at {lat:g}°N",
        "Check its position line, and that its times are UTC.",
    )
