"""The parts of a NASA granule's name, as in ``MOD03.A2019336.0000.061.2019336211522.hdf``.

A dry run parses a million names, so the few distinct days and times are cached.
"""

import calendar
import functools
from datetime import datetime, timedelta

__all__ = ["granule_start", "granule_version"]


def granule_start(day: str, clock: str) -> datetime | None:
    """The moment of ``YYYYDDD`` (or ``YYDDD``) and ``HHMM``; None if there is no such moment."""
    midnight, elapsed = _midnight(day), _time_of_day(clock)
    return None if midnight is None or elapsed is None else midnight + elapsed


def granule_version(collection: str, stamp: str, *, nrt: bool, whole: bool = True) -> str:
    """Text that sorts by collection, then standard over NRT, production time and completeness."""
    stream = "nrt" if nrt else "standard"
    return f"{_collection(collection)} {stream} {stamp or 0} {'whole' if whole else 'subset'}"


@functools.cache
def _collection(digits: str) -> str:
    """051 is collection 5.1, which is older than 006."""
    number = int(digits) if digits.isdecimal() else 0
    return f"C{number if number < 10 else number / 10:.1f}"


@functools.cache
def _midnight(day: str) -> datetime | None:
    year, ordinal = int(day[:-3]), int(day[-3:])
    if len(day) == 5:
        year += 2000
    if not (1970 <= year < 2100 and 1 <= ordinal <= 365 + calendar.isleap(year)):
        return None
    return datetime(year, 1, 1) + timedelta(ordinal - 1)


@functools.cache
def _time_of_day(clock: str) -> timedelta | None:
    hours, minutes = divmod(int(clock), 100)
    return timedelta(hours=hours, minutes=minutes) if hours < 24 and minutes < 60 else None
