"""PROMICE edition 3 weather stations on the Greenland ice sheet."""

import re
from collections.abc import Collection

import numpy as np

from lwcube.plugin import InputError
from lwcube.stations import Layout, Record, Site, StationFile, StationFormat, Table, column_key
from lwcube_stations._shared import ZERO_CELSIUS, override

# Shortwave is the tilt-corrected kind, since masts lean as the ice melts.
_COLUMNS = {
    "lwup": ("longwaveradiationup",),
    "lwdn": ("longwaveradiationdown",),
    "swdn": ("shortwaveradiationdowncor",),
    "swup": ("shortwaveradiationupcor",),
    "air_temperature": ("airtemperature",),
    "relative_humidity": ("relativehumiditywrtwater", "relativehumidity"),
    "surface_pressure": ("airpressure",),
}
_SITE_IN_NAME = re.compile(
    r"(?:promice_)?([a-z]{3}(?:_[a-z]\d?)?)_(?:hour|day|month|\d{8})", re.IGNORECASE
)


class Promice(StationFormat):
    name = "promice"
    summary = "PROMICE edition 3 hourly, daily and monthly files"

    def recognises(self, file: StationFile, layout: Layout) -> bool:
        return Table.has_header(file, _is_header)

    def read(self, file: StationFile, layout: Layout) -> list[Record]:
        table = Table(file, _is_header)
        values = {
            variable: table.numbers(name)
            for variable, keys in _COLUMNS.items()
            if (name := override(table, layout, variable) or table.find(*keys))
        }
        if "air_temperature" in values:
            values["air_temperature"] += ZERO_CELSIUS
        start, end = _intervals(table)
        named = _SITE_IN_NAME.match(file.name)
        west = _gps(table, "longitudegps")
        site = Site(
            id=named[1].upper() if named else None,
            lat=_gps(table, "latitudegps"),
            lon=None if west is None else -abs(west),
            elevation=_gps(table, "elevationgps"),
        )
        return [
            Record(source=file.source, site=site, start=start, end=end, utc=True, values=values)
        ]


def _is_header(keys: Collection[str]) -> bool:
    return all(key in keys for key in ("year", "monthofyear", "longwaveradiationdown"))


def _intervals(table: Table) -> tuple[np.ndarray, np.ndarray]:
    keys = ("year", "monthofyear", "dayofmonth", "hourofday")
    parts = [name for key in keys if (name := table.find(key))]
    if table.find("dayofmonth"):
        start = table.times(*parts)[0]
        return start, start + np.timedelta64(1, "h" if len(parts) == 4 else "D")
    year, month = map(table.numbers, parts[:2])
    if len(parts) > 2 or not ((abs(year - 2000) < 200) & (abs(month - 6.5) < 6)).all():
        raise InputError(table.source, "its dates are incomplete", "Download it again.")
    start = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    return start, start + 1


def _gps(table: Table, prefix: str) -> float | None:
    """The median fix, since the stations drift with the ice."""
    for name in table.names:
        if column_key(name).startswith(prefix) and not np.isnan(fixes := table.numbers(name)).all():
            fix = float(np.nanmedian(fixes))
            if table.units(name).lower() == "ddmm":
                return abs(fix) // 100 + abs(fix) % 100 / 60
            return fix
    return None
