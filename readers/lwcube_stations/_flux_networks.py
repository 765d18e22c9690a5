"""AmeriFlux BASE, ICOS and FLUXNET files, which share names and keep local standard time."""

import re
from collections.abc import Collection

import numpy as np

from lwcube.plugin import InputError
from lwcube.stations import Layout, Record, Site, StationFile, StationFormat, Table, column_key
from lwcube_stations._shared import ends_of, override
from lwcube_stations._units import converted

# The share of a day or month that must be measured, or filled with good quality.
MIN_GOOD_FRACTION = 0.9

_NAMES = {
    "lwup": "LW_OUT",
    "lwdn": "LW_IN",
    "swdn": "SW_IN",
    "swup": "SW_OUT",
    "rn": "NETRAD",
    "air_temperature": "TA",
    "relative_humidity": "RH",
    "surface_pressure": "PA",
}
_SITE_LINE = re.compile(r"#\s*Site:\s*([^\s,;\"|]+)", re.IGNORECASE)
_SITE_IN_NAME = re.compile(r"(?:^|[\W_])([a-z]{2}-[a-z0-9]{3})(?:$|[\W_])", re.IGNORECASE)
# FLUXNET archives also hold years and weeks, which match no period of a cube.
_OTHER_PRODUCT = re.compile(r"_(YY|WW)_", re.IGNORECASE)


class AmeriFlux(StationFormat):
    """Times are local standard time. The position is from the BIF workbook, or `--sites`.

    A variable is the site's own column, or else the mean of the top sensor's replicates, and never
    a gap-filled column.
    """

    name = "ameriflux"
    summary = "AmeriFlux BASE half-hourly and hourly files"

    def recognises(self, file: StationFile, layout: Layout) -> bool:
        marked = _SITE_LINE.search(file.head) or "_BASE_" in file.name.upper()
        return bool(marked) and Table.has_header(file, _has_intervals)

    def read(self, file: StationFile, layout: Layout) -> list[Record]:
        table = _table(file, layout)
        values = {}
        for variable, name in _NAMES.items():
            chosen = override(table, layout, variable)
            sensors = [(chosen, table.numbers(chosen))] if chosen else _top_sensors(table, name)
            if sensors:
                columns = [_in_our_units(table, variable, *sensor) for sensor in sensors]
                values[variable] = np.ma.masked_invalid(columns).mean(axis=0).filled(np.nan)
        return [_record(file, table, values)]


class Icos(AmeriFlux):
    """As `ameriflux`, with the position from SITEINFO."""

    name = "icos"
    summary = "ICOS ecosystem archives, and their METEO files"

    def recognises(self, file: StationFile, layout: Layout) -> bool:
        return file.name.upper().startswith("ICOSETC_") and Table.has_header(file, _has_intervals)

    def read(self, file: StationFile, layout: Layout) -> list[Record]:
        # An archive's METEO is the site's own merging of these single sensors.
        if "_METEOSENS" in file.name.upper() and "_ARCHIVE" in file.source.upper():
            return []
        return super().read(file, layout)


class Fluxnet(StationFormat):
    """Times are local standard time. The position is from the BIF workbook, or `--sites`.

    Hours of quality class 0 are kept, and days and months that are at least 90% good. The weekly,
    yearly and reanalysis files are not used.
    """

    name = "fluxnet"
    summary = "FLUXNET and ONEFlux half-hourly, hourly, daily and monthly files"

    def recognises(self, file: StationFile, layout: Layout) -> bool:
        return Table.has_header(file, _is_fluxnet)

    def read(self, file: StationFile, layout: Layout) -> list[Record]:
        if _OTHER_PRODUCT.search(file.name):
            return []
        table = _table(file, layout)
        values = {}
        for variable, name in _NAMES.items():
            key = column_key(name)
            column = override(table, layout, variable) or table.find(key, f"{key}fmds", f"{key}f")
            if column:
                values[variable] = _measured(table, variable, column)
        return [_record(file, table, values)]


def _has_intervals(keys: Collection[str]) -> bool:
    return "timestampstart" in keys and "timestampend" in keys


def _has_times(keys: Collection[str]) -> bool:
    return "timestamp" in keys or _has_intervals(keys)


def _is_fluxnet(keys: Collection[str]) -> bool:
    return _has_times(keys) and any(key in keys for key in ("tafqc", "swinfqc", "lwinfqc"))


def _table(file: StationFile, layout: Layout) -> Table:
    wanted = tuple(map(column_key, ("TIMESTAMP", *_NAMES.values(), *layout.columns.values())))
    return Table(file, _has_times, lambda key: key.startswith(wanted))


def _in_our_units(table: Table, variable: str, name: str, numbers: np.ndarray) -> np.ndarray:
    return converted(table.source, variable, name, table.units(name), numbers)


def _top_sensors(table: Table, name: str) -> list[tuple[str, np.ndarray]]:
    """The site's own column, or else the replicates of the highest sensor at the first place.

    Suffixes are _horizontal_vertical_replicate, or _layer. Gap-filled columns (_F) never match.
    """
    pattern = re.compile(rf"{name}(?:_PI)?(?:_(\d+)(?:_(\d+)_(?:\d+|A))?)?", re.IGNORECASE)
    places: dict[tuple[int, int], list[tuple[str, np.ndarray]]] = {}
    for column in table.names:
        if match := pattern.fullmatch(re.sub(r"[ -]", "_", re.sub(r"\s*[(\[].*", "", column))):
            place = (int(match[2]), int(match[1])) if match[2] else (int(match[1] or 0), 0)
            if not np.isnan(numbers := table.numbers(column)).all():
                places.setdefault(place, []).append((column, numbers))
    return places[min(places)] if places else []


def _measured(table: Table, variable: str, column: str) -> np.ndarray:
    """A column without its gap-filled values. _QC is a class by the hour, else a good fraction."""
    values = _in_our_units(table, variable, column, table.numbers(column))
    key = column_key(column)
    if flag := table.find(f"{key}qc"):
        quality = table.numbers(flag)
        good = quality >= MIN_GOOD_FRACTION if table.find("timestamp") else quality == 0
        return np.where(good, values, np.nan)
    return np.full(len(table), np.nan) if key.endswith(("f", "fmds")) else values


def _record(file: StationFile, table: Table, values: dict[str, np.ndarray]) -> Record:
    first, last = table.find("timestampstart", "timestamp"), table.find("timestampend")
    assert first is not None
    start, utc = table.times(first)
    if last is None and start.dtype == "datetime64[s]":
        remedy = "Use the file as distributed, with TIMESTAMP_START and TIMESTAMP_END."
        raise InputError(file.source, "TIMESTAMP is neither a day nor a month", remedy)
    end = table.times(last)[0] if last else ends_of(start)
    if end.dtype != "datetime64[s]" and last:
        raise InputError(file.source, "holds weekly means", "Use the daily or half-hourly file.")
    named = _SITE_LINE.search(file.head) or _SITE_IN_NAME.search(file.name)
    site = Site(id=named[1] if named else None)
    return Record(
        source=file.source,
        site=site,
        start=start,
        end=end,
        utc=utc,
        values=values,
        columns=table.names,
    )
