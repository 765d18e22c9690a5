"""Dates and times as people and loggers write them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta

import numpy as np

from lwcube.stations._numbers import BadCell

_REMEDY = "Write times as 2019-07-31 14:30."
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_COMPACT = re.compile(r"(\d{4})(\d\d)(?:(\d\d)(?:[T ]?(\d\d):?(\d\d):?(\d\d)?)?)?(?:\.0+)?(Z)?")
_ISO = re.compile(r"(19|20)\d\d-\d\d-\d\d[T ]\d\d:\d\d(:\d\d)?Z?")
_AMERIFLUX = re.compile(r"\d{12}")
_YEAR_MONTH = re.compile(r"(\d{4})[-/](\d\d?)")
_WRITTEN = re.compile(
    r"(?P<a>\d{1,4}|[a-z]{3,9})[-/., ]+(?P<b>\d\d?|[a-z]{3,9})[-/., ]+(?P<c>\d{1,4})"
    r"(?:[T, ]+(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"\s*(?P<half>[ap]m)?\s*(?P<zone>Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)?)?",
    re.IGNORECASE,
)


def usual_step(times: np.ndarray) -> np.timedelta64 | None:
    """The spacing of at least half of the times, or None if they are irregular or too few."""
    steps, counts = np.unique(np.diff(np.unique(times)), return_counts=True)
    return steps[counts.argmax()] if len(steps) and 2 * counts.max() >= counts.sum() else None


def parse_times(cells: Sequence[str]) -> tuple[np.ndarray, bool]:
    """Times, and whether they state their zone. Day and month are never guessed."""
    with suppress(ValueError):
        return _parse_uniform(cells)
    cells = [" ".join(cell.strip("'=\"").split()) for cell in cells]
    day_first = _day_first(cells)
    parsed = []
    for row, cell in enumerate(cells):
        try:
            parsed.append(_parse(cell, day_first))
        except (ValueError, OverflowError):
            raise BadCell(row, _why_not(cell), _REMEDY) from None
        if parsed[row][2] != parsed[0][2]:
            raise BadCell(
                row, "only some of the times state their zone", "State it in all or none."
            )
    times, units, zoned = zip(*parsed, strict=True)
    unit = min(set(units), key="sDM".index)
    return np.array(times, "datetime64[s]").astype(f"datetime64[{unit}]"), zoned[0]


def _parse_uniform(cells: Sequence[str]) -> tuple[np.ndarray, bool]:
    """The usual ISO and AmeriFlux stamps, left to NumPy, which is ten times quicker."""
    if all(map(_AMERIFLUX.fullmatch, cells)):
        cells = [f"{c[:4]}-{c[4:6]}-{c[6:8]}T{c[8:10]}:{c[10:]}" for c in cells]
    zoned = cells[0].endswith("Z")
    if not all(_ISO.fullmatch(cell) and cell.endswith("Z") == zoned for cell in cells):
        raise ValueError("the times are not all ISO")
    return np.array([cell.removesuffix("Z") for cell in cells], "datetime64[s]"), zoned


def _why_not(cell: str) -> str:
    if re.fullmatch(r"\d[.,]\d*E\+?\d+", cell, re.IGNORECASE):
        return f"a spreadsheet has rounded the time to {cell!r}"
    return f"{cell[:40]!r} is not a date and time with a four-digit year"


def _day_first(cells: Sequence[str]) -> bool:
    """Whether dates such as 01/02/2024 put the day first, as shown by a day past the 12th."""
    undecided = None
    for row, cell in enumerate(cells):
        if match := re.match(r"(\d\d?)([-/. ])(\d\d?)\2\d{4}", cell):
            first, second = int(match[1]), int(match[3])
            if max(first, second) > 12:
                return first > 12
            if first != second and undecided is None:
                undecided = row
    if undecided is not None:
        raise BadCell(undecided, f"{cells[undecided]!r} could be day first or month first", _REMEDY)
    return True


def _parse(cell: str, day_first: bool) -> tuple[datetime, str, bool]:
    """The time, the unit that it is given to, and whether it states its zone."""
    if match := _COMPACT.fullmatch(cell):
        year, month, day, hour, minute, second, zone = match.groups()
        date = _date(year, month, day or "1")
        unit = "s" if hour else "D" if day else "M"
        return date + _clock(int(hour or 0), int(minute or 0), int(second or 0)), unit, bool(zone)
    if match := _YEAR_MONTH.fullmatch(cell):
        return _date(match[1], match[2], "1"), "M", False
    if not (match := _WRITTEN.fullmatch(cell)):
        raise ValueError(cell)
    a, b, c = match["a"], match["b"], match["c"]
    if len(a) == 4 and a.isdigit():
        date = _date(a, b, c)
    else:
        date = _date(c, b, a) if b.isalpha() or (day_first and a.isdigit()) else _date(c, a, b)
    if match["hour"] is None:
        return date, "D", False
    return date + _time_of_day(match), "s", bool(match["zone"])


def _date(year: str, month: str, day: str) -> datetime:
    if not 1800 <= int(year) <= 2200:
        raise ValueError(year)
    number = int(month) if month.isdigit() else _MONTHS.index(month[:3].lower()) + 1
    return datetime(int(year), number, int(day))


def _clock(hour: int, minute: int, second: int) -> timedelta:
    # Loggers that stamp the end of an interval write midnight as 24:00.
    if minute > 59 or second > 60 or (hour, minute, second) > (24, 0, 0):
        raise ValueError(hour)
    return timedelta(0, 3600 * hour + 60 * minute + second)


def _time_of_day(match: re.Match[str]) -> timedelta:
    hour = int(match["hour"])
    if match["half"]:
        hour = hour % 12 + (12 if match["half"].lower() == "pm" else 0)
    second = round(float((match["second"] or "0").replace(",", ".")))
    time = _clock(hour, int(match["minute"]), second)
    zone = (match["zone"] or "Z").replace(":", "")
    if zone[0] in "+-":
        time -= timedelta(hours=int(zone[:3]), minutes=int(zone[0] + (zone[3:] or "0")))
    return time
