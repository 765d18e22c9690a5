"""The equations, against worked values and against general solvers."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import uniform_filter

from lwcube.physics.humidity import vapour_pressure
from lwcube_allsky import science
from lwcube_allsky._around import mean_around, seamless_mean_around
from lwcube_allsky.science import Coefficients, Sighting, Weather

C = Coefficients(thin_air=0.05, highest=1600, base_dry=0.1, base_humid=1, usual_weight=0.5)


def weather(air=288.15, dew=283.15, column=np.nan, skin=np.nan, sun=0.0):
    return Weather.of(*np.broadcast_arrays(air, vapour_pressure(dew), column, skin, sun))


def test_clear_lwdn_is_pratas_at_sea_level_and_thins_up_to_the_highest_tower():
    # Zeng et al. (2020) eq. 6 to 8, worked by hand for 288.15 K and a dew point of 283.15 K.
    lwdn = science.lwdn(C, weather(), np.array([-50, 0, 1000, 5000]), opacity=0)
    np.testing.assert_allclose(lwdn, 310.55 * np.array([1, 1, 0.95, 0.92]), atol=0.01)


def test_fog_is_black_and_no_cloud_is_brighter():
    assert science.lwdn(C, weather(dew=290), 0, opacity=1) == pytest.approx(390.92, abs=0.01)


def test_air_cools_with_height_and_keeps_its_relative_humidity():
    low = weather(column=2.0, skin=290.0)
    high = low.moved(np.array(2000.0))
    assert (high.air, high.skin, high.column) == pytest.approx((275.15, 277, 2 / np.e))
    assert high.humidity == low.humidity


def test_cloudy_lwup_includes_reflection():
    assert science.lwup(300.0, 400.0, 0.9) == pytest.approx(0.9 * 459.30 + 40, abs=0.01)


def test_a_days_mean_weather_gives_the_mean_of_its_hours_to_a_watt():
    hours = weather(air=290 + 8 * np.sin(np.arange(24) * np.pi / 12), dew=278.0)
    whole = science.lwdn(C, hours.daily_mean(), 0, opacity=0.4)
    assert whole == pytest.approx(science.lwdn(C, hours, 0, opacity=0.4).mean(), abs=1)


def test_an_overpass_of_no_weight_leaves_the_usual_day():
    c = replace(C, seen_day_error=10, unseen_day_error=25)
    seen = [(np.array([1, 1, np.nan]), np.array([1, 0, 1]))]
    opacity, error = science.daily_opacity(c, weather(air=np.full(3, 283.15)), seen)
    np.testing.assert_allclose(opacity, [(1 + 0.5 * 0.6) / 1.5, 0.6, 0.6])
    np.testing.assert_allclose(error, [(100 + 525 / 3) ** 0.5, 25, 25])


@settings(max_examples=30)
@given(
    st.lists(st.tuples(st.floats(-80, 80), st.floats(0, 1), st.floats(0.01, 1)), min_size=1),
    st.floats(0, 0.5),
)
def test_the_days_anomaly_is_that_of_a_gaussian_process(seen, sunshine):
    anomaly, sun, weight = np.transpose(seen)

    def covariance(a, b):
        return C.steady_anomaly**2 + C.solar_anomaly**2 * np.multiply.outer(a, b)

    with_noise = covariance(sun, sun) + np.diag(C.passing_anomaly**2 / weight)
    gains = np.linalg.solve(with_noise, covariance(sun, sunshine))
    variance = covariance(sunshine, sunshine) - gains @ covariance(sun, sunshine)
    sightings = [Sighting(*np.array(row)[:, None]) for row in [*seen, (np.nan, 1, 1)]]
    mean, error = science.daily_anomaly(C, np.array([sunshine]), sightings)
    assert mean == pytest.approx(gains @ anomaly, abs=1e-6)
    assert error**2 == pytest.approx(variance + C.day_lwup_error**2)


def test_the_mean_around_is_scipys_and_a_cut_changes_no_bit():
    random = np.random.default_rng(0)
    shares = np.where(random.random((40, 50)) < 0.2, np.nan, random.random((40, 50)))
    known = np.isfinite(shares)

    def twice(values):
        return uniform_filter(uniform_filter(values, 7, mode="constant"), 7, mode="constant")

    ours = mean_around(shares, 3)
    np.testing.assert_allclose(ours, twice(np.nan_to_num(shares)) / twice(1.0 * known), atol=1e-3)
    np.testing.assert_array_equal(mean_around(shares[10:, :30], 3)[6:, :24], ours[16:, :24])


def test_a_cloud_near_the_end_of_a_granule_leaves_no_step_at_the_seam():
    sky = np.zeros((120, 20))
    sky[65:] = 1
    apart = np.concatenate([mean_around(half, 15) for half in np.split(sky, 2)])
    joined = np.concatenate([seamless_mean_around(half, 15) for half in np.split(sky, 2)])
    assert np.abs(np.diff(apart, axis=0)).max() > 0.5
    assert np.abs(np.diff(joined, axis=0)).max() < 0.05
