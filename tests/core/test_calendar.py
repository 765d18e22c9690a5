from datetime import date

from hypothesis import given
from hypothesis import strategies as st

from lwcube._calendar import ONE_DAY, PERIODS, days_of, period_number, split_span, start_of


@given(st.dates(date(1980, 1, 1), date(2100, 12, 31)), st.sampled_from(PERIODS))
def test_periods_tile_the_calendar(day, period):
    days = days_of(period, day)
    assert day in days
    assert {start_of(period, other) for other in days} == {days[0]}
    assert period_number(period, days[-1] + ONE_DAY) == period_number(period, day) + 1
    assert days[0].year == days[-1].year


def test_the_last_eight_days_of_a_year_are_short():
    # As in MODIS's own 8-day products, whose last period starts on day 361.
    assert [len(days_of("8day", date(year, 12, 31))) for year in (2019, 2020)] == [5, 6]
    assert start_of("8day", date(2020, 12, 28)) == date(2020, 12, 26)


@given(st.dates(date(1999, 1, 1), date(2040, 1, 1)), st.integers(0, 800), st.sampled_from(PERIODS))
def test_a_span_splits_into_its_periods_with_no_day_lost(first, length, period):
    parts = split_span(period, first, first + length * ONE_DAY)
    days = [a + n * ONE_DAY for a, b in parts for n in range((b - a).days + 1)]
    assert days == [first + n * ONE_DAY for n in range(length + 1)]
    assert [start_of(period, a) for a, _ in parts] == sorted({start_of(period, d) for d in days})
