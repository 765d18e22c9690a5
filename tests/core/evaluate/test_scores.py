"""Expected values are worked by hand in the comments, or come from SciPy and NumPy."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from lwcube._evaluate import scores
from lwcube._evaluate.validate import ground

ESTIMATE, MEASURED = [110, 190, 330, 400], [100, 200, 300, 400]


def test_plain_scores():
    # Differences 10, -10, 30, 0. About the means 257.5 and 250: Sxy 50500, Sxx 51875, Syy 50000.
    assert scores.Agreement().add(ESTIMATE, MEASURED).scores() == pytest.approx(
        {
            "n": 4,
            "mean": 257.5,
            "reference_mean": 250,
            "bias": 7.5,
            "rmse": math.sqrt(1100 / 4),
            "mae": 12.5,
            "r2": 50500**2 / (51875 * 50000),
            "within_10": 0.75,
        }
    )


def test_willmott():
    # Potential errors 140 + 150, 60 + 50, 80 + 50 and 150 + 150, whose squares sum to 203100.
    assert scores.willmott(ESTIMATE, MEASURED) == pytest.approx(1 - 1100 / 203100)


@given(st.integers(0, 1000), st.integers(0, 50))
def test_weighted_scores_match_numpy_however_they_are_batched(seed, cut):
    ours, theirs, weights = np.random.default_rng(seed).uniform(1, 500, (3, 50))
    total = scores.Agreement()
    for part in (slice(cut), slice(cut, None)):
        total.add(ours[part], theirs[part], weights[part])
    found = total.scores()
    covariance = np.cov(ours, theirs, aweights=weights)
    assert found["r2"] == pytest.approx(covariance[0, 1] ** 2 / covariance.diagonal().prod())
    assert found["bias"] == pytest.approx(np.average(ours - theirs, weights=weights))
    assert found["rmse"] ** 2 == pytest.approx(np.average((ours - theirs) ** 2, weights=weights))


def test_a_constant_has_no_correlation_and_one_pair_no_index():
    assert math.isnan(scores.Agreement().add([300.1] * 3, [1, 2, 4]).scores()["r2"])
    assert math.isnan(scores.willmott([1], [2]))


@pytest.mark.parametrize(("estimate", "measured"), [(110, 100), (75, 100), (-52, -50), (7, 7)])
def test_eq_9_is_the_area_under_the_normal_curve(estimate, measured):
    area = integrate.quad(stats.norm(measured, abs(measured) / 10).pdf, measured, estimate)[0]
    expected = abs(area) / 0.5 * (estimate - measured)
    assert scores.uncertain_difference(estimate, measured, 0.1) == pytest.approx(expected)


def test_eq_9_keeps_the_whole_difference_past_3_9_sigma_and_at_zero():
    assert scores.uncertain_difference([140, 5], [100, 0], 0.1).tolist() == [40, 5]


def test_eq_10_to_12():
    # 1, 0.5, 1 and 0 sigma off; tables give 0.682689 and 0.382925 of the curve within those.
    errors = np.array([6.82689, -3.82925, 20.48067, 0])
    found = scores.uncertain_scores(ESTIMATE, MEASURED, 0.1)
    assert found == pytest.approx(
        {
            "bias": errors.sum() / 4,
            "mae": np.abs(errors).sum() / 4,
            "ioa": 1 - np.abs(errors).sum() / (290 + 110 + 130 + 300),
        },
        rel=1e-5,
    )


def test_eq_13_and_17_to_19():
    assert scores.random_error(mae=38, bias=-4) == 26.5  # (57 - 4) / 2
    assert scores.deviation_from_bounds(100, 20, [70, 80, 115, 125]).tolist() == [10, 0, 0, 5]


def test_radiometer_corrections_are_those_that_jiao_reports():
    # Jiao §2.3, for surfaces from 210 to 330 K: 7 to 27 W m-2 for 5-50 µm, and for 3.5-50 µm
    # 7 to 13 with most near 11.5. Their 13 is not reached by a black body, which peaks at 11.7.
    measured = np.linspace(103, 650, 200)
    cnr1, pir = (
        ground.to_full_range(measured, name, (4, 100)) - measured for name in ("cnr1", "pir")
    )
    assert [round(cnr1.min()), round(cnr1.max())] == [7, 27]
    assert 7 <= pir.min() < pir.max() <= 13
    assert np.bincount(np.rint(2 * pir).astype(int)).argmax() / 2 == 11.5


def test_a_widened_flux_is_sigma_t4():
    # Black-body tables at 300 K: 0.9689 of 459.30 lies below 50 µm, and 0.0128 below 5 µm.
    assert ground.to_full_range(459.30 * (0.9689 - 0.0128), "cnr1") == pytest.approx(459.3, abs=0.1)


def test_clear_sky_shortwave_by_hand():
    # An overhead Sun at the March equinox, 0.996 AU away: air mass 1, gases 0.93648, 1 cm 0.923.
    time = np.array(["2020-03-20T12:07", "2020-03-20T23:00"], "M8[m]")
    noon, night = ground.clear_sky_shortwave(time, 0, 0, 1013.25, 1.0)
    assert noon == pytest.approx(1361 / 0.996**2 * 0.93648 * 0.923 * 0.935, rel=1e-3)
    assert np.isnan(night)
