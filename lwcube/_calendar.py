"""The calendar of a cube: UTC days, 8-day periods that restart on 1 January, and months."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta

import numpy as np

from lwcube._support.errors import UsageError, unknown_name

Moment = str | date | np.datetime64

PERIODS = ("daily", "8day", "monthly")
ONE_DAY = timedelta(days=1)
_EIGHT_DAYS_A_YEAR = 46


def parse_periods(periods: str | Iterable[str]) -> tuple[str, ...]:
    """The periods in their usual order. Daily is always there: the others are made from it."""
    names = {
        str(p).strip().lower()
        for p in (periods.split(",") if isinstance(periods, str) else periods)
    }
    for name in sorted(names - set(PERIODS)):
        raise unknown_name("period", name, PERIODS)
    return tuple(period for period in PERIODS if period in names | {"daily"})


def period_number(period: str, day: date) -> int:
    """A number for the period that holds `day`, one more for each following period."""
    if period == "daily":
        return day.toordinal()
    if period == "8day":
        return day.year * _EIGHT_DAYS_A_YEAR + (day.timetuple().tm_yday - 1) // 8
    return day.year * 12 + day.month - 1


def period_start(period: str, number: int) -> date:
    if period == "daily":
        return date.fromordinal(number)
    if period == "8day":
        year, index = divmod(number, _EIGHT_DAYS_A_YEAR)
        return date(year, 1, 1) + 8 * index * ONE_DAY
    year, month = divmod(number, 12)
    return date(year, month + 1, 1)


def start_of(period: str, day: date) -> date:
    return period_start(period, period_number(period, day))


def days_of(period: str, day: date) -> list[date]:
    """Every day of the period that holds `day`."""
    number = period_number(period, day)
    first, stop = period_start(period, number), period_start(period, number + 1)
    return [first + offset * ONE_DAY for offset in range((stop - first).days)]


def split_span(period: str, first: date, last: date) -> list[tuple[date, date]]:
    """The first and last day of each period's share of the days from `first` to `last`."""
    numbers = range(period_number(period, first), period_number(period, last) + 1)
    return [
        (max(first, period_start(period, n)), min(last, period_start(period, n + 1) - ONE_DAY))
        for n in numbers
    ]


def parse_moment(flag: str, value: Moment) -> datetime:
    """A date or a time in ISO 8601, as naive UTC. One with no zone is in UTC already."""
    text = str(value).strip()
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        import pandas as pd  # which also takes 2020-07 and 2020/7/1

        moment = pd.to_datetime(text, format="ISO8601", errors="coerce")
        if pd.isna(moment):
            raise _not_a_date(flag, value) from None
        moment = moment.to_pydatetime(warn=False)
    return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment


def parse_date(flag: str, value: Moment | None) -> date | None:
    """The UTC day of a date or a moment. Text must name a day, and not only a month."""
    if isinstance(value, str) and not re.match(r"\s*\d{4}(\d{4}|\D\d\d?\D\d|-?W)", value):
        raise _not_a_date(flag, value)
    return None if value is None else parse_moment(flag, value).date()


def _not_a_date(flag: str, value: Moment) -> UsageError:
    return UsageError(
        f"{flag} {value!r} is not a date. Write it as 2020-07-31 or 2020-07-31T18:30."
    )
