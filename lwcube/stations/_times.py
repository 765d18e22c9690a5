"""Dates and times as people and loggers write them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta

import numpy as np

from lwcube.stations._numbers import BadCell
from lwcube.stations._rows import plain

_REMEDY = "Write times as 2019-07-31 14:30."
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_COMPACT = re.compile(r"(\d{4})(\d\d)(?:(\d\d)(?:[T ]?(\d\d):?(\d\d):?(\d\d)?)?)?(?:\.0+)?(Z)?")
_ISO = re.compile(r"(19|20)\d\d-\d\d-\d\d[T ]\d\d:\d\d(:\d\d)?Z?")
_AMERIFLUX = re.compile(r"\d{12}")
_YEAR_MONTH = re.compile(r"(\d{4})[-/](\d\d?)")
_WRITTEN = re.compile(
    r"(?P<a>\d{1,4}|[a-z]{3,9})[-/., ]+(?P<b>\d\d?|[a-z]{3,9})[-/., ]+(?P<c>\d{1,4})\.?"
    r"(?:[-T,:_ ]+(?P<hour>\d\d?)(?:[:h]?(?P<minute>\d\d)(?::?(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r"h?\s*(?:(?P<half>[ap])\.? ?m\.?)?\s*"
    r"(?P<zone>Z|UTC|GMT|(?:UTC|GMT)? ?[-+]\d\d?(?::?\d\d)?)?)?",
    re.IGNORECASE,
)
# What people add to a date, and the plainer spelling of each.
_RESPELLINGS = [
    (re.compile(pattern, re.IGNORECASE), plainer)
    for pattern, plainer in (
        (r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+|(?<=\d)(st|nd|rd|th)\b( of)?| at\b", ""),
        (r"(\d{4}) ?[年년] ?(\d+) ?[月월] ?(\d+) ?[日일] ?", r"\1-\2-\3 "),
        (r"(\d+) ?[时時] ?(\d+) ?分", r"\1:\2"),
        (r"^(\d\d?)([a-z]{3})(\d{4})", r"\1 \2 \3"),
        (r"^(\d{4})(\d\d)(\d\d)(?=[T_ ]\d)", r"\1-\2-\3"),
        (r"^(\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?),? (.*\d{4}.*)", r"\2 \1"),
    )
]
_STATED_ORDER = re.compile(
    r"(?<![a-z])(?:(?P<day>dd?[-/. ]mm?)|mm?[-/. ]dd?)[-/. ]yy", re.IGNORECASE
)
_BATCH = 100_000


def usual_step(times: np.ndarray) -> np.timedelta64 | None:
    """The spacing of at least half of the times, or None if they are irregular or too few."""
    gaps = np.diff(np.sort(times))
    steps, counts = np.unique(gaps[gaps.astype(np.int64) > 0], return_counts=True)
    return steps[counts.argmax()] if len(steps) and 2 * counts.max() >= counts.sum() else None


def parse_times(cells: Sequence[str], heading: str = "") -> tuple[np.ndarray, bool]:
    """Times, and whether they state their zone. Day and month are never guessed."""
    with suppress(ValueError):
        zoned = cells[0].endswith("Z")
        batches = (cells[start : start + _BATCH] for start in range(0, len(cells), _BATCH))
        return np.concatenate([_parse_uniform(batch, zoned) for batch in batches]), zoned
    cells = list(map(_respelt, cells))
    day_first = _day_first(cells, heading)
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
    times, units, zones = zip(*parsed, strict=True)
    unit = min(set(units), key="sDM".index)
    return np.array(times, "datetime64[s]").astype(f"datetime64[{unit}]"), zones[0]


def join_parts(parts: Sequence[np.ndarray]) -> list[str]:
    """Times as text, from a year, month, day and optionally an hour and a minute."""
    pattern = "{:04g}-{:02g}-{:02g}" + ["", " {:02g}:00", " {:02g}:{:02g}"][len(parts) - 3]
    return [pattern.format(*row) for row in zip(*(part.tolist() for part in parts), strict=True)]


def _parse_uniform(cells: Sequence[str], zoned: bool) -> np.ndarray:
    """The usual ISO and AmeriFlux stamps, left to NumPy, which is ten times quicker."""
    if all(map(_AMERIFLUX.fullmatch, cells)):
        cells = [f"{c[:4]}-{c[4:6]}-{c[6:8]}T{c[8:10]}:{c[10:]}" for c in cells]
    if not all(_ISO.fullmatch(cell) and cell.endswith("Z") == zoned for cell in cells):
        raise ValueError("the times are not all ISO")
    return np.array([cell.removesuffix("Z") for cell in cells], "datetime64[s]")


def _respelt(cell: str) -> str:
    cell = " ".join(plain(cell).replace("−", "-").strip("'=\"").split())
    if not (_WRITTEN.fullmatch(cell) or _COMPACT.fullmatch(cell)):
        for pattern, plainer in _RESPELLINGS:
            cell = pattern.sub(plainer, cell).strip()
    return cell


def _why_not(cell: str) -> str:
    if re.fullmatch(r"\d[.,]\d*E\+?\d+", cell, re.IGNORECASE):
        return f"a spreadsheet has rounded the time to {cell!r}"
    if re.fullmatch(r"[345]\d{4}([.,]\d+)?", cell):
        return f"{cell!r} is not a date, but may be a spreadsheet's count of days"
    return f"{cell[:40]!r} is not a date and time with a four-digit year"


def _day_first(cells: Sequence[str], heading: str) -> bool:
    """Whether 01/02/2024 puts the day first, by a day past the 12th or else by the heading."""
    undecided = None
    for row, cell in enumerate(cells):
        if match := re.match(r"(\d\d?)([-/., ]+)(\d\d?)[-/., ]+\d{4}", cell):
            first, second = int(match[1]), int(match[3])
            if max(first, second) > 12:
                return first > 12
            if first != second and undecided is None:
                undecided = row
    orders = {bool(match["day"]) for match in _STATED_ORDER.finditer(heading)}
    if undecided is not None and len(orders) != 1:
        remedy = "Add (dd/mm/yyyy) or (mm/dd/yyyy) to the column's name, or write 2019-07-31."
        raise BadCell(undecided, f"{cells[undecided]!r} could be day first or month first", remedy)
    return orders != {False}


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
        hour = hour % 12 + (12 if match["half"].lower() == "p" else 0)
    second = round(float((match["second"] or "0").replace(",", ".")))
    time = _clock(hour, int(match["minute"] or 0), second)
    if zone := re.search(r"([-+])(\d\d??):?(\d\d)?$", match["zone"] or ""):
        time -= int(f"{zone[1]}1") * timedelta(hours=int(zone[2]), minutes=int(zone[3] or 0))
    return time
