"""Finds a table's times, and the interval that each row averages."""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from lwcube.plugin import InputError
from lwcube.stations import Layout, Table, column_key, usual_step
from lwcube_stations._shared import column_for, ends_of, named

_WHEN = ("time", "timestamp", "datetime")
_ROLES = {
    role: tuple(f"{name}{clock}" for clock in ("", "utc", "gmt") for name in names)
    for role, names in {
        "start": ("start", *(f"start{n}" for n in _WHEN), *(f"{n}start" for n in _WHEN)),
        "end": ("end", *(f"end{n}" for n in _WHEN), *(f"{n}end" for n in _WHEN)),
        "time": _WHEN,
        "date": ("date",),
    }.items()
}
_LESSER_TIME = ("utc", "utctime", "localtime", "timelocal", "datetimelocal", "dateandtime")
_PARTS = {
    "year": ("year", "yr", "yyyy"),
    "month": ("month", "mon", "mo", "mm"),
    "day": ("day", "dd", "dayofmonth"),
    "doy": ("doy", "dayofyear", "julianday", "jday"),
    "hour": ("hour", "hr", "hh", "hhmm", "hourminute", "hourutc", "time"),
    "minute": ("minute", "min", "minutes", "mn", "mi", "mm"),
    "second": ("second", "sec", "ss"),
}
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(?!.*\d{4})")
_ZONE = re.compile(
    r"(?:utc|gmt)\s*(?:([-+−])\s*(\d\d?(?:\.\d+)?)(?::?(\d\d))?)?\W*$", re.IGNORECASE
)
_HOUR = np.timedelta64(3600, "s")


class Stamps(NamedTuple):
    """`times` holds ``start`` and ``end``, or one of them, or ``time``."""

    times: dict[str, np.ndarray]
    utc: bool
    utc_offset: float | None = None


def has_times(keys: Collection[str], layout: Layout) -> bool:
    chosen = [column_key(layout.columns[role]) for role in _ROLES if role in layout.columns]
    usual = (key for names in _ROLES.values() for key in names)
    return any(key in keys for key in (*chosen, *usual, *_LESSER_TIME, *_PARTS["year"]))


def read_stamps(table: Table, layout: Layout) -> Stamps:
    def column(role: str) -> str | None:
        return column_for(table, layout, role, _ROLES[role])

    date = column("date")
    bounds = () if named(table.names, layout.columns.get("time")) else ("start", "end")
    columns = {role: name for role in bounds if (name := column(role))}
    if not columns and (name := column("time") or table.find(*_LESSER_TIME)):
        columns = {"time": name}
    parsed = {role: _times(table, date, name) for role, name in columns.items()}
    parsed = parsed or {"time": _times(table, date, None)}
    zones = {
        0.0 if zoned else _offset(table, [columns.get(role), date, table.find("hour", "hourutc")])
        for role, (_, zoned) in parsed.items()
    }
    if len(zones) > 1:
        raise InputError(table.source, "start and end are not in one zone", "State it for both.")
    offset = zones.pop()
    return Stamps({role: times for role, (times, _) in parsed.items()}, offset == 0, offset or None)


def _offset(table: Table, names: list[str | None]) -> float | None:
    """The hours ahead of UTC under a heading such as ``time_utc`` or ``Time (UTC+8)``."""
    for name in filter(None, names):
        if zone := _ZONE.search(name) or _ZONE.search(table.units(name)):
            hours = float(zone[2] or 0) + float(zone[3] or 0) / 60
            return hours if zone[1] == "+" else -hours
        if column_key(name) == "utctime":
            return 0.0
    return None


def _times(table: Table, date: str | None, time: str | None) -> tuple[np.ndarray, bool]:
    first = table.text(time)[0] if time else ""
    if time and not (_TIME_OF_DAY.match(first) or re.fullmatch(r"\d{1,4}(\.\d+)?", first)):
        return table.times(time)
    if time and date and ":" in first:
        return table.times(date, time)
    parts = _parts(table) | ({"hour": time} if time else {})
    if time and not date and "year" not in parts:
        return table.times(time)
    days, zoned = table.times(date) if date else (_days(table, parts), False)
    if "hour" not in parts or days.dtype != "datetime64[D]":
        return days, zoned
    return days + _time_of_day(table, parts), False


def _parts(table: Table) -> dict[str, str]:
    """In order, since ``MM`` before the day is the month and ``mm`` after the hour the minute."""
    parts: dict[str, str] = {}
    for part, keys in _PARTS.items():
        free = (n for key in keys for n in table.names if column_key(n) == key)
        if name := next((name for name in free if name not in parts.values()), None):
            parts[part] = name
    return parts


def _days(table: Table, parts: dict[str, str]) -> np.ndarray:
    if {"year", "month", "day"} <= parts.keys():
        return table.times(parts["year"], parts["month"], parts["day"])[0]
    monthly = "month" in parts and parts.keys().isdisjoint(("doy", "hour"))
    if "year" not in parts or not (monthly or "doy" in parts):
        remedy = "Give a column time, or date and time, or year, month, day, hour and minute."
        cause = f"its time columns are incomplete. Its columns are {', '.join(table.names)}"
        raise InputError(table.source, cause, remedy)
    years = (_within(table, parts["year"], 1800, 2200) - 1970).astype("datetime64[Y]")
    if monthly:
        return years + (_within(table, parts["month"], 1, 12) - 1).astype("timedelta64[M]")
    return years + (_within(table, parts["doy"], 1, 366) - 1).astype("timedelta64[D]")


def _within(table: Table, name: str, low: int, high: int) -> np.ndarray:
    values = table.numbers(name)
    if (bad := ~((values >= low) & (values <= high) & (values % 1 == 0))).any():
        cause = f"is not a whole number from {low} to {high}"
        raise table.error(int(bad.argmax()), name, cause, "Mend it.")
    return values.astype(int)


def _time_of_day(table: Table, parts: dict[str, str]) -> np.ndarray:
    """From 10:30, from 10 and 30, from 10.5, or from 1030 as loggers write it."""
    name = parts["hour"]
    cells = table.text(name)
    if ":" in cells[0]:
        clocks = [re.fullmatch(r"(\d\d?):([0-5]\d)(?::([0-5]\d))?", cell) for cell in cells]
        digits = [[float(d or 0) for d in c.groups()] if c else [np.nan] * 3 for c in clocks]
        hours = np.array(digits) @ [1, 1 / 60, 1 / 3600]
    else:
        hours = table.numbers(name)
        if "minute" in parts:
            hours = np.where(hours % 1, np.nan, hours) + _within(table, parts["minute"], 0, 59) / 60
            hours += _within(table, parts["second"], 0, 60) / 3600 if "second" in parts else 0
        elif column_key(name) in ("hhmm", "hourminute") or (hours >= 100).any():
            hours = hours // 100 + np.where(hours % 100 < 60, hours % 100 / 60, np.nan)
        elif np.isclose(hours % 1, 0.3).any() and not (hours % 1 > 0.6).any():
            row = int(np.isclose(hours % 1, 0.3).argmax())
            raise table.error(row, name, "could be hours or a clock time", "Write it as 10:30.")
    if (bad := ~((hours >= 0) & (hours <= 24))).any():
        raise table.error(int(bad.argmax()), name, "is not a time of day", "Write it as 10:30.")
    # Decimal hours are rounded, as 10.17 is.
    unit = 1 if "second" in parts or ":" in cells[0] else 60
    return (np.rint(hours * 3600 / unit) * unit).astype("timedelta64[s]")


def intervals(
    source: str, times: dict[str, np.ndarray], layout: Layout, marks: str | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's start and end. `marks` is what the format says that a ``time`` marks."""
    if len(times) == 2:
        return times["start"], times["end"]
    [(role, stamps)] = times.items()
    if role != "end" and stamps.dtype != "datetime64[s]" and layout.interval is None:
        return _whole_dates(source, stamps)
    if marks == "start" and len(stamps) > 1 and _are_months(stamps):
        return _whole_dates(source, stamps.astype("datetime64[D]"))
    step = _step(source, stamps, layout, any_length=marks is not None)
    role = (marks or layout.timestamps or "") if role == "time" else role
    if not role:
        raise InputError(
            source,
            "nothing states whether its times mark the start or the end of each interval",
            "Give --timestamps start, middle or end, or name the column start or end.",
        )
    start = stamps - {"start": 0, "middle": 1, "end": 2}[role] * step // 2
    return start, start + step


def _are_months(stamps: np.ndarray) -> bool:
    """Whether all are the first of a month, or all are the last."""
    following = stamps + np.timedelta64(1, "D") if stamps.dtype != "datetime64[M]" else stamps
    return any((days.astype("datetime64[M]") == days).all() for days in (stamps, following))


def _whole_dates(source: str, dates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if 2 * len(np.unique(dates)) <= len(dates):
        remedy = "Give the time of day as well, in a column time."
        raise InputError(source, "each date has more than one row", remedy)
    if len(dates) > 1 and _are_months(dates):
        dates = dates.astype("datetime64[M]")
    elif len(dates) > 2 and np.diff(np.unique(dates)).astype(int).min() > 1:
        cause = "no two of its dates are consecutive, so they may not be daily means"
        raise InputError(source, cause, "Give --interval MINUTES and --timestamps.")
    return dates, ends_of(dates)


def _step(source: str, times: np.ndarray, layout: Layout, *, any_length: bool) -> np.timedelta64:
    step = usual_step(times.astype("datetime64[s]"))
    if layout.interval is not None and not (any_length and step):
        return np.timedelta64(round(60 * layout.interval), "s")
    # Rows more than an hour apart are as likely to be samples as means of the time between them.
    if step is None or step > (24 * _HOUR if any_length else _HOUR):
        raise InputError(
            source,
            "its rows are too few, irregular or far apart to show what interval each averages",
            "Give --interval MINUTES, or the columns start and end.",
        )
    return step
