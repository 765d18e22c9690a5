"""Scan times, which satellites count in atomic seconds (TAI), to and from UTC."""

import numpy as np
from numpy.typing import ArrayLike

__all__ = ["tai58_to_utc", "tai93_to_utc", "utc_to_tai58", "utc_to_tai93"]

# The UTC days that began just after a leap second. TAI - UTC was 27 s before the first of them.
_LEAP_DAYS = np.array(
    [
        *("1993-07-01", "1994-07-01", "1996-01-01", "1997-07-01", "1999-01-01"),
        *("2006-01-01", "2009-01-01", "2012-07-01", "2015-07-01", "2017-01-01"),
    ],
    "datetime64[us]",
)
_SECOND = np.timedelta64(1, "s")
_EPOCH = np.datetime64("1993-01-01", "us")
_LEAPS_TAI93 = (_LEAP_DAYS - _EPOCH) / _SECOND + np.arange(len(_LEAP_DAYS))
_EPOCH_TAI58 = (_EPOCH - np.datetime64("1958-01-01")) / _SECOND + 27
_CENTURY = 3.156e9


def tai93_to_utc(seconds: ArrayLike) -> np.ndarray:
    """UTC of atomic seconds since 1993; NaT for fill, which is anything outside that century.

    A leap second reads as a repeat of 23:59:59, so it stays in its own day.
    """
    seconds = np.asarray(seconds, np.float64)
    known = (seconds > 0) & (seconds < _CENTURY)
    elapsed = np.where(known, seconds - np.searchsorted(_LEAPS_TAI93, seconds, "right"), 0)
    time = _EPOCH + np.round(elapsed * 1e6).astype("timedelta64[us]")
    return np.where(known, time, np.datetime64("NaT", "us"))


def utc_to_tai93(time: ArrayLike) -> np.ndarray:
    """Atomic seconds since 1993 of UTC times; NaN for NaT."""
    time = np.asarray(time, "datetime64[us]")
    return (time - _EPOCH) / _SECOND + np.searchsorted(_LEAP_DAYS, time, "right")


def tai58_to_utc(seconds: ArrayLike) -> np.ndarray:
    """UTC of atomic seconds since 1958, the JPSS clock; NaT for fill."""
    return tai93_to_utc(np.asarray(seconds, np.float64) - _EPOCH_TAI58)


def utc_to_tai58(time: ArrayLike) -> np.ndarray:
    """Atomic seconds since 1958 of UTC times from 1993 on; NaN for NaT."""
    return utc_to_tai93(time) + _EPOCH_TAI58
