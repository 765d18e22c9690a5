import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lwcube.stations import Series

DAY = np.datetime64("2020-07-01")
ONE_DAY = np.timedelta64(1, "D")


def series(values, minutes, first=DAY):
    values, step = np.array(values, float), np.timedelta64(60 * minutes, "s")
    start = first + step * np.arange(len(values))
    return Series(start, start + step, values)[~np.isnan(values)]


def test_a_time_takes_the_interval_that_holds_it():
    times = DAY + np.array([-1, 0, 29, 30, 60, 90], "timedelta64[m]")
    found = series([10, np.nan, 30], 30).at(times)
    np.testing.assert_array_equal(found, [np.nan, 10, 10, np.nan, 30, np.nan])


def test_a_daily_mean_is_not_an_overpass_value():
    assert np.isnan(series([10], 1440).at(DAY))


@pytest.mark.parametrize(
    ("minutes", "gap", "complete"),
    [(60, [5], False), (30, [10], True), (30, [10, 11], False), (1, range(300, 331), False)],
)
def test_a_day_needs_half_of_every_hour(minutes, gap, complete):
    values = np.full(1440 // minutes, 7.0)
    values[list(gap)] = np.nan
    np.testing.assert_allclose(
        series(values, minutes).means(DAY, DAY + ONE_DAY), 7 if complete else np.nan
    )


def test_hours_count_equally_despite_a_gap():
    assert series([100, np.nan, 0, 0], 30).means(DAY, DAY + np.timedelta64(2, "h")) == 50


def test_a_period_may_cut_short_intervals():
    start, end = DAY + np.array([30, 120], "timedelta64[m]")
    assert series([0, 30], 60).means(start, end) == pytest.approx(20)


def test_a_month_in_local_time_serves_the_utc_month_but_not_its_days():
    july = series([80], 31 * 1440, DAY + np.timedelta64(9, "h"))
    summer = series([80] * 3, 31 * 1440, DAY - 31 * ONE_DAY + np.timedelta64(9, "h"))
    assert summer.means(DAY, DAY + 31 * ONE_DAY) == pytest.approx(80)
    assert july.means(DAY, DAY + 31 * ONE_DAY) == pytest.approx(80)
    assert np.isnan(
        summer.means([DAY + ONE_DAY, DAY], [DAY + 2 * ONE_DAY, DAY + 8 * ONE_DAY])
    ).all()


def test_a_local_day_far_from_the_utc_day_does_not_serve():
    assert np.isnan(series([1, 2, 3], 1440, DAY - np.timedelta64(5, "h")).means(DAY, DAY + ONE_DAY))


def test_unknown_and_empty_periods_are_nan():
    assert np.isnan(series([1] * 24, 60).means([DAY, "NaT"], [DAY, DAY + ONE_DAY])).all()
    assert np.isnan(series([], 60).means(DAY, DAY + ONE_DAY))


@given(st.lists(st.floats(-100, 900), min_size=96, max_size=96))
def test_complete_days_have_their_plain_means(values):
    days = DAY + np.arange(-1, 3)
    expected = [np.nan, np.mean(values[:48]), np.mean(values[48:]), np.nan]
    np.testing.assert_allclose(series(values, 30).means(days, days + ONE_DAY), expected, atol=1e-6)
