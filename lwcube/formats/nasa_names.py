"""The parts of a NASA granule's name, as in ``MOD03.A2019336.0000.061.2019336211522.hdf``.

A dry run parses a million names, so the few distinct days and times are cached.
"""

import calendar
import functools
from datetime import datetime, timedelta

__all__ = [
    "SUBSET_ORDER",
    "citation",
    "collection_number",
    "file_name",
    "granule_start",
    "granule_version",
]

SUBSET_ORDER = r"\.PS[A-Z]*_\d+"
"""The pattern, in upper case, of what LAADS adds to a subset's name: ``.psgscs_000501391352``."""


def file_name(path: str) -> str:
    """The last part of a path or URL, whichever way its slashes lean."""
    return path.rpartition("/")[2].rpartition("\\")[2]


def granule_start(day: str, clock: str) -> datetime | None:
    """The moment of ``YYYYDDD`` (or ``YYDDD``) and ``HHMM``; None if there is no such moment."""
    midnight, elapsed = _midnight(day), _time_of_day(clock)
    return None if midnight is None or elapsed is None else midnight + elapsed


def granule_version(collection: str, stamp: str, *, nrt: bool, whole: bool = True) -> str:
    """Text that sorts by collection, then standard over NRT, production time and completeness."""
    stream, extent = "nrt" if nrt else "standard", "whole" if whole else "subset"
    return f"C{collection_number(collection):.1f} {stream} {stamp or 0} {extent}"


def citation(sensor: str, product: str, version: str) -> str:
    """How to cite a product of MODIS or VIIRS, from a version that begins ``C6.1`` or the like."""
    collection = float(version.partition(" ")[0].removeprefix("C") or 0)
    if not collection or " nrt " in version:
        return f"{product}, NASA"
    digits = round(collection * 10 if collection % 1 else collection)
    return f"{product}, Collection {collection:g}, NASA, doi:10.5067/{sensor}/{product}.{digits:03}"


@functools.cache
def collection_number(digits: str) -> float:
    """051 is collection 5.1, which is older than 006. It is 0 if there are no digits."""
    number = int(digits) if digits.isdecimal() else 0
    return number if number < 10 else number / 10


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
