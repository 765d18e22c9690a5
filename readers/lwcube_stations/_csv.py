"""Any table with a time and a radiation column."""

import re
from collections.abc import Collection

import numpy as np

from lwcube.plugin import InputError
from lwcube.stations import (
    VARIABLES,
    Layout,
    Record,
    Site,
    StationFile,
    StationFormat,
    Table,
    column_key,
    usual_step,
)
from lwcube_stations._shared import ZERO_CELSIUS, chosen_column

_FLUXES = {
    "lwup": ("lwup", "lwout", "lwu", "ulr"),
    "lwdn": ("lwdn", "lwin", "lwd", "lwdown", "dlr"),
    "lwnet": ("lwnet",),
    "swdn": ("swdn", "swin", "swd", "swdown", "rg", "ghi", "dsr"),
    "swup": ("swup", "swout", "swu", "usr"),
    "rn": ("rn", "rnet", "netrad", "netradiation"),
}
_TIME = ("time", "timestamp", "datetime")
_ALIASES = {
    **_FLUXES,
    "air_temperature": ("airtemperature", "ta", "tair"),
    "relative_humidity": ("relativehumidity", "rh"),
    "surface_pressure": ("surfacepressure", "airpressure", "pressure", "pa"),
    "start": ("start", "starttime", "timestart", "timestampstart", "startutc"),
    "end": ("end", "endtime", "timeend", "timestampend", "endutc"),
    "time": (*_TIME, *(f"{name}utc" for name in _TIME)),
    "site": ("site", "siteid", "station", "stationid"),
    "lat": ("lat", "latitude"),
    "lon": ("lon", "long", "longitude"),
    "elevation": ("elevation", "elev"),
}
_WATTS = re.compile(r"w(atts?)?(per)?m.{0,2}[2²]|")


class PlainTable(StationFormat):
    name = "csv"
    summary = "Any delimited table with a time and a radiation column"
    fallback = True

    def recognises(self, file: StationFile, layout: Layout) -> bool:
        return Table.has_header(file, lambda keys: _is_header(keys, layout))

    def read(self, file: StationFile, layout: Layout) -> list[Record]:
        table = Table(file, lambda keys: _is_header(keys, layout))
        values = _values(table, layout)
        stamps, utc = _stamps(table, layout)
        names = _column(table, layout, "site")
        ids = np.array(table.text(names) if names else [""] * len(table))
        if names and not all(ids):
            raise table.error(list(ids).index(""), names, "is empty", "Name the site in every row.")
        places = {
            fact: table.numbers(name)
            for fact in ("lat", "lon", "elevation")
            if (name := _column(table, layout, fact))
        }
        records = []
        for id in dict.fromkeys(ids.tolist()):
            rows = ids == id
            start, end = _intervals(table, {k: v[rows] for k, v in stamps.items()}, layout)
            site = _site(table, id, {fact: column[rows] for fact, column in places.items()})
            own = {variable: column[rows] for variable, column in values.items()}
            records.append(
                Record(source=file.source, site=site, start=start, end=end, utc=utc, values=own)
            )
        return records


def _is_header(keys: Collection[str], layout: Layout) -> bool:
    def has(role: str) -> bool:
        chosen = [column_key(layout.columns[role])] if role in layout.columns else []
        return any(key in keys for key in (*chosen, *_ALIASES[role]))

    timed = any(map(has, ("time", "start", "end"))) or "date" in keys or "year" in keys
    return timed and any(map(has, _FLUXES))


def _column(table: Table, layout: Layout, role: str) -> str | None:
    if chosen := chosen_column(table, layout, role):
        return chosen
    names = [name for name in table.names if column_key(name) in _ALIASES[role]]
    if len(names) > 1:
        raise InputError(
            table.source,
            f"{role} could be the column {' or '.join(map(repr, names))}",
            f"Choose with --column {role}=NAME, or remove one.",
        )
    return names[0] if names else None


def _variable_columns(table: Table, layout: Layout) -> dict[str, str | None]:
    """The columns that the user named or, if they named no flux, all that are recognised."""
    named = {role: chosen_column(table, layout, role) for role in VARIABLES}
    if any(named[flux] for flux in _FLUXES):
        return named
    for role in layout.columns.keys() & VARIABLES.keys():
        if not named[role] and _column(table, layout, role):
            cause = f"has no column {layout.columns[role]!r}"
            raise InputError(table.source, cause, f"Its columns: {', '.join(table.names)}.")
    return {role: _column(table, layout, role) for role in VARIABLES}


def _values(table: Table, layout: Layout) -> dict[str, np.ndarray]:
    values = {}
    for variable, name in _variable_columns(table, layout).items():
        if name is None:
            continue
        units = re.sub(r"[\s/.*·_]", "", table.units(name).lower())
        if variable in _FLUXES and not _WATTS.fullmatch(units):
            raise InputError(table.source, f"{name!r} is not in W m-2", "Convert the column.")
        column = table.numbers(name)
        if flag := table.find(*(column_key(name) + end for end in ("flag", "qc"))):
            column[_flagged(table, flag)] = np.nan
        values[variable] = _in_our_units(variable, column)
    return values


def _flagged(table: Table, name: str) -> np.ndarray:
    flags = np.nan_to_num(table.numbers(name))
    # FLUXNET's coarser files hold the good fraction here, so that 0 is the worst.
    if (fraction := flags % 1 != 0).any():
        remedy = "Screen the values yourself, and remove the column."
        raise table.error(int(fraction.argmax()), name, "is not a flag with 0 for good", remedy)
    return flags != 0


def _in_our_units(variable: str, column: np.ndarray) -> np.ndarray:
    """The units of screen weather can be told apart, since their ranges do not overlap."""
    if np.isnan(column).all():
        return column
    typical = np.nanmedian(column)
    if variable == "air_temperature" and typical < 150:
        return column + ZERO_CELSIUS
    if variable == "relative_humidity" and typical <= 1.05:
        return column * 100
    if variable == "surface_pressure" and not 200 < typical < 2000:
        return column * (10 if typical <= 200 else 0.01)
    return column


def _stamps(table: Table, layout: Layout) -> tuple[dict[str, np.ndarray], bool]:
    """The ``start`` and ``end`` columns, or else ``time``, and whether they are in UTC."""
    chosen = chosen_column(table, layout, "time")
    columns = {
        role: [name]
        for role in ("start", "end")
        if not chosen and (name := _column(table, layout, role))
    } or {"time": _time_columns(table, layout)}
    parsed = {role: table.times(*names) for role, names in columns.items()}
    in_utc = {
        parsed[role][1] or any(re.search(r"utc\W*$", name.lower()) for name in names)
        for role, names in columns.items()
    }
    if len(in_utc) > 1:
        raise InputError(table.source, "only one of start and end states its zone", "State both.")
    return {role: times for role, (times, _) in parsed.items()}, in_utc.pop()


def _time_columns(table: Table, layout: Layout) -> list[str]:
    time, date = _column(table, layout, "time"), table.find("date")
    if time and date and re.match(r"\d\d?:", table.text(time)[0]):
        return [date, time]
    if time or (date and not table.find("hour")):
        return [time or date or ""]
    parts = [table.find(key) for key in ("year", "month", "day", "hour", "minute")]
    while parts and parts[-1] is None:
        parts.pop()
    if len(parts) < 3 or None in parts:
        remedy = "Give a column time, or date and time, or year, month, day, hour and minute."
        raise InputError(table.source, "its time columns are incomplete", remedy)
    return [part for part in parts if part]


def _intervals(
    table: Table, stamps: dict[str, np.ndarray], layout: Layout
) -> tuple[np.ndarray, np.ndarray]:
    if len(stamps) == 2:
        return stamps["start"], stamps["end"]
    [(marks, times)] = stamps.items()
    dates = marks != "end" and times.dtype != "datetime64[s]" and layout.interval is None
    if dates:
        return _whole_dates(table, times)
    step = _step(table, times, layout)
    if marks == "time":
        if layout.timestamps is None:
            raise InputError(
                table.source,
                "nothing states whether its times mark the start or the end of each interval",
                "Give --timestamps start, middle or end, or name the column start or end.",
            )
        marks = layout.timestamps
    start = times - {"start": 0, "middle": 1, "end": 2}[marks] * step // 2
    return start, start + step


def _whole_dates(table: Table, dates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Days or months. Dates that are always the first of a month stand for months."""
    if 2 * len(np.unique(dates)) <= len(dates):
        remedy = "Give the time of day as well, in a column time."
        raise InputError(table.source, "each date has more than one row", remedy)
    months = dates.astype("datetime64[M]")
    if len(dates) > 2 and (months == dates).all():
        return months, months + 1
    if len(dates) > 2 and np.diff(np.unique(dates)).min() > 1:
        cause = "no two of its dates are consecutive, so they may not be daily means"
        raise InputError(table.source, cause, "Give --interval MINUTES and --timestamps.")
    return dates, dates + 1


def _step(table: Table, times: np.ndarray, layout: Layout) -> np.timedelta64:
    if layout.interval is not None:
        return np.timedelta64(round(60 * layout.interval), "s")
    step = usual_step(times.astype("datetime64[s]"))
    # Rows more than an hour apart are as likely to be samples as means of the time between them.
    if step is None or step > np.timedelta64(1, "h"):
        raise InputError(
            table.source,
            "its rows are too few, irregular or far apart to show what interval each averages",
            "Give --interval MINUTES, or the columns start and end.",
        )
    return step


def _site(table: Table, id: str, places: dict[str, np.ndarray]) -> Site:
    known = {fact: v[~np.isnan(v)] for fact, v in places.items() if not np.isnan(v).all()}
    spreads = (np.ptp(np.percentile(known[f], [5, 95])) for f in ("lat", "lon") if f in known)
    if max(spreads, default=0) > 0.1:
        cause = "its rows are from more than one place"
        raise InputError(table.source, cause, "Name the column of sites with --column site=NAME.")
    middle = {fact: float(np.median(values)) for fact, values in known.items()}
    return Site(
        id=id or None,
        lat=middle.get("lat"),
        lon=middle.get("lon"),
        elevation=middle.get("elevation"),
    )
