"""The calendar of a cube: UTC days, 8-day periods that restart on 1 January, and months."""

from collections.abc import Iterable
from datetime import date, timedelta

from lwcube._errors import unknown_name

PERIODS = ("daily", "8day", "monthly")
ONE_DAY = timedelta(days=1)
_EIGHT_DAYS_A_YEAR = 46


def parse_periods(periods: str | Iterable[str]) -> tuple[str, ...]:
    """The periods in their usual order. Daily is always there: the others are made from it."""
    names = {
        p.strip().lower() for p in (periods.split(",") if isinstance(periods, str) else periods)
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
