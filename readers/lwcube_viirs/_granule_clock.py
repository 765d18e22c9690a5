"""The clock on which NOAA cuts JPSS data into granules.

Granule n of every JPSS satellite begins 85.35 n atomic seconds after 2011-10-23 00:00 UTC, and
holds the 47 or 48 scans that fall in it. So the times in a file's name say which granules it
holds, and products match up however many granules each file aggregates.
"""

import functools
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import ArrayLike

from lwcube.formats.scan_times import tai58_to_utc, utc_to_tai58

_FIRST_TAI58 = 1_698_019_234
_SECONDS = 85.35
# Real files begin from 0.1 s before a boundary to 1.5 s after it, and end up to 1.3 s before one.
_EARLY_START = timedelta(seconds=1)
_LATE_END = timedelta(seconds=2)


def granule_at(time: ArrayLike) -> np.ndarray:
    """The number of the granule under way at UTC `time`."""
    return ((utc_to_tai58(time) - _FIRST_TAI58) // _SECONDS).astype(int)


@functools.lru_cache(maxsize=4096)
def granules_between(begin: datetime, end: datetime) -> range:
    """The numbers of the granules in data that run from `begin` to `end`."""
    middle = begin + (end - begin) / 2
    first, last = granule_at(
        np.array([min(begin + _EARLY_START, middle), max(end - _LATE_END, middle)])
    )
    return range(first, last + 1)


@functools.lru_cache(maxsize=4096)
def start_of(number: int) -> datetime:
    """UTC at which a granule begins, to the second."""
    return tai58_to_utc(int(_FIRST_TAI58 + number * _SECONDS)).item()


def number_of(start: datetime) -> int:
    """The inverse of `start_of`."""
    return int(granule_at(np.datetime64(start + timedelta(seconds=_SECONDS / 2))))
