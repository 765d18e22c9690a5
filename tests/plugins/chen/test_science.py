import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from lwcube.physics import sun
from lwcube_chen import science


def test_day_length_ratio_is_the_papers():
    # Chen et al. put the 0.3 line at 76.7°N on 28 February 2014. Refraction would give 0.32.
    assert science.day_length_ratio("2014-02-28", 76.7) == pytest.approx(0.30, abs=0.005)
    assert science.day_length_ratio("2014-06-21", np.array([80, -80])).tolist() == [1, 0]


def test_a_day_has_one_ratio():
    early, late = science.day_length_ratio(["2014-02-28T00:01", "2014-02-28T23:59"], 76.7)
    assert early == late


def test_classification():
    ratio, zenith = np.array([[0.31, 80], [0.31, 95], [0.3, 80], [0.3, 95], [1, np.nan]]).T
    day, night = science.classify(ratio, zenith)
    assert (day.nonzero()[0].tolist(), night.nonzero()[0].tolist()) == ([0], [3])


def test_the_handover_is_linear_in_the_lit_share():
    ratio = np.array([0.1, 0.2, 0.225, 0.3, 0.4])
    sunlit, dark = (science.overpass_weight(ratio, np.full(5, z), blend=0.1) for z in (85, 110))
    np.testing.assert_allclose(sunlit, [0, 0, 0.25, 1, 1], atol=1e-6)
    np.testing.assert_allclose(dark, [1, 1, 0.75, 0, 0], atol=1e-6)


@given(*[st.floats(0, 1).map(lambda share: round(share, 3))] * 3, st.floats(0, 180))
def test_only_used_overpasses_have_weight(ratio, threshold, blend, zenith):
    rule = np.array([ratio]), np.array([zenith]), threshold, blend
    used, weight = np.any(science.classify(*rule)), science.overpass_weight(*rule).item()
    assert 0 <= weight <= (1 if used else 1e-6)
    assert blend or weight == used


@given(st.floats(-90, 90), st.integers(0, 365))
def test_insolation_is_the_days_mean_of_the_suns_cosine(lat, day):
    minutes = np.datetime64("2020-01-01T00:00") + (1440 * day + np.arange(1440)).astype("m8[m]")
    summed = 1361 * sun.distance_factor(minutes) * np.maximum(sun.cos_zenith(minutes, 0, lat), 0)
    assert science.daily_insolation(minutes[0], lat) == pytest.approx(summed.mean(), abs=1.5)


def test_relative_azimuth_folds():
    folded = science.relative_azimuth(np.array([170, 10, -90, 350]), np.array([-170, 10, 90, 20]))
    assert folded.tolist() == [20, 0, 180, 30]


def test_dead_rows_are_filled_within_their_own_scan():
    nan = np.nan
    band = np.array([1, nan, nan, 4, nan, 8, 9, nan, nan, nan, nan, nan])[:, None]
    expected = [1, 2, 3, 4, 8, 8, 9, 9, nan, nan, nan, nan]
    np.testing.assert_array_equal(science.fill_along_track(band, 4)[:, 0], expected)


def test_a_guide_gives_the_filled_row_its_own_detail():
    guide = np.array([[0.2], [0.8], [0.2]])
    filled = science.fill_along_track(np.array([[0.2], [np.nan], [0.2]]), 3, guide)
    np.testing.assert_allclose(filled, guide, atol=1e-6)


@given(arrays(np.float32, (10, 3), elements=st.just(np.nan) | st.floats(0, 1, width=32)))
def test_filling_keeps_measurements_and_leaves_only_empty_scans(band):
    filled = science.fill_along_track(band, 5, band[:, ::-1])
    np.testing.assert_array_equal(filled[~np.isnan(band)], band[~np.isnan(band)])
    empty = np.isnan(band).reshape(2, 5, 3).all(axis=1).repeat(5, axis=0)
    np.testing.assert_array_equal(np.isnan(filled), empty)
