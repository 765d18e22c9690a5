"""PROMICE's weather stations on the Greenland ice sheet, in edition 3 and as now published."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from lwcube.plugin import InputError
from lwcube.stations import Layout, Record, Site, StationFile, StationFormat, Table, column_key
from lwcube_stations._shared import ends_of, override, site_at
from lwcube_stations._time_columns import intervals
from lwcube_stations._units import converted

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
# As in pypromice's variables.csv. _u is the upper boom, and rh_u is over water.
CURRENT_COLUMNS = {
    "lwup": ("ulr",),
    "lwdn": ("dlr",),
    "swdn": ("dsr_cor", "dsr"),
    "swup": ("usr_cor", "usr"),
    "air_temperature": ("t_u",),
    "relative_humidity": ("rh_u",),
    "surface_pressure": ("p_u",),
}
_PLACE = {"lat": ("lat", "gpslat"), "lon": ("lon", "gpslon"), "elevation": ("alt", "gpsalt")}
_SITE_IN_NAME = re.compile(
    r"(?:promice_)?([a-z]{3}(?:_[a-z]\d?)?)_(?:hour|day|month|\d{8})", re.IGNORECASE
)


class Promice(StationFormat):
    """Times are UTC, and start their intervals. The position is the median of the fixes.

    It reads edition 3 and the current tables, with tilt-corrected shortwave. Below freezing,
    edition 3's humidity is over ice, unless the file has a column over water.
    """

    name = "promice"
    summary = "PROMICE hourly, daily and monthly tables"

    def recognises(self, file: StationFile, layout: Layout) -> bool:
        return Table.has_header(file, lambda keys: _is_header(keys) or _is_current(keys))

    def read(self, file: StationFile, layout: Layout) -> list[Record]:
        if Table.has_header(file, _is_current):
            return [_current(file, layout)]
        table = Table(file, _is_header)
        start, end = _intervals(table)
        named = _SITE_IN_NAME.match(file.name)
        west = _gps(table, "longitudegps")
        site = Site(
            id=named[1].upper() if named else None,
            lat=_gps(table, "latitudegps"),
            lon=None if west is None else -abs(west),
            elevation=_gps(table, "elevationgps"),
        )
        return [_record(table, layout, _COLUMNS, site, start, end)]


def _record(
    table: Table,
    layout: Layout,
    columns: Mapping[str, tuple[str, ...]],
    site: Site,
    start: np.ndarray,
    end: np.ndarray,
) -> Record:
    values = {
        variable: converted(table.source, variable, name, table.units(name), table.numbers(name))
        for variable, names in columns.items()
        if (name := override(table, layout, variable) or table.find(*map(column_key, names)))
    }
    return Record(
        source=table.source,
        site=site,
        start=start,
        end=end,
        utc=True,
        values=values,
        columns=table.names,
    )


def _is_current(keys: Collection[str]) -> bool:
    return all(key in keys for key in ("time", "tu", "dlr", "ulr"))


def _current(file: StationFile, layout: Layout) -> Record:
    table = Table(file, _is_current)
    times = {"time": table.times(str(table.find("time")))[0]}
    start, end = intervals(file.source, times, layout, "start")
    site = Site()
    for choice in (1, 0):  # The network's smoothed position replaces the raw fixes.
        names = {fact: table.find(keys[choice]) for fact, keys in _PLACE.items()}
        fixes = {fact: table.numbers(name) for fact, name in names.items() if name}
        site = site_at(file.source, site, fixes, drifts=True)
    named = re.match(r"(.+)_(hour|day|month|10min)\b", file.name)
    record = _record(table, layout, CURRENT_COLUMNS, site, start, end)
    return replace(record, fallback_id=named[1] if named else None)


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
    return start, ends_of(start)


def _gps(table: Table, prefix: str) -> float | None:
    """The median fix, since the stations drift with the ice."""
    for name in table.names:
        if column_key(name).startswith(prefix) and not np.isnan(fixes := table.numbers(name)).all():
            fix = float(np.nanmedian(fixes))
            if table.units(name).lower() == "ddmm":
                return abs(fix) // 100 + abs(fix) % 100 / 60
            return fix
    return None
