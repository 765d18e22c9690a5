"""The clock on which NOAA cuts JPSS data into granules.

Granule n of every JPSS satellite begins 85.35 n atomic seconds after 2011-10-23 00:00 UTC, and
holds the 47 or 48 scans that fall in it. So the times in a file's name say which granules it
holds, and products match up however many granules each file aggregates.
"""

import functools
from datetime import date, datetime, timedelta

import numpy as np

from lwcube.formats.scan_times import tai58_to_utc, utc_to_tai58

_FIRST_TAI58 = 1_698_019_234
_SECONDS = 85.35
LENGTH = timedelta(seconds=_SECONDS)
_BATCH = 1024
# Real files begin from 0.1 s before a boundary to 1.5 s after it, and end up to 1.3 s before one.
_EARLY_START = timedelta(seconds=1)
_LATE_END = timedelta(seconds=2)
_SLACK = timedelta(seconds=4)


def granule_at(time: datetime) -> int:
    """The number of the granule under way at UTC `time`."""
    of_day = time.hour * 3600 + time.minute * 60 + time.second + time.microsecond / 1e6
    return int((_seconds_before(time.date()) + of_day) // _SECONDS)


def granules_between(begin: datetime, end: datetime) -> range:
    """The numbers of the granules in data that run from `begin` to `end`."""
    middle = begin + (end - begin) / 2
    first, last = min(begin + _EARLY_START, middle), max(end - _LATE_END, middle)
    return range(granule_at(first), granule_at(last) + 1)


def is_whole(begin: datetime, end: datetime) -> bool:
    """Whether data begin and end where granules do, so that their times say all that they hold."""
    starts = begin + _EARLY_START - _SLACK, end - _LATE_END
    return end - begin > LENGTH / 2 and all(granule_at(t) < granule_at(t + _SLACK) for t in starts)


def start_of(number: int) -> datetime:
    """UTC at which a granule begins, to the second."""
    return _starts(number // _BATCH)[number % _BATCH]


def number_of(start: datetime) -> int:
    """The inverse of `start_of`."""
    return granule_at(start + LENGTH / 2)


# Leap seconds are looked up a day at a time, since a dry run parses millions of names.
@functools.cache
def _seconds_before(day: date) -> float:
    return float(utc_to_tai58(np.datetime64(day))) - _FIRST_TAI58


@functools.lru_cache(maxsize=512)
def _starts(batch: int) -> list[datetime]:
    numbers = batch * _BATCH + np.arange(_BATCH)
    return tai58_to_utc(np.floor(_FIRST_TAI58 + numbers * _SECONDS)).tolist()
