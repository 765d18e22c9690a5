"""Stated deviations against real towers, as benchmarks/uncertainty.py measures them."""

import pytest
import uncertainty


@pytest.fixture(scope="module")
def measured(reference_data):
    return uncertainty.measure(reference_data)


@pytest.mark.parametrize(
    "test",
    [
        "cheng lwdn, night, the fit",
        "cheng lwdn, night, infrared",
        "verma lwdn, clear",
        "verma lwdn, cloudy",
        "verma swdn, clear",
        "verma rn, clear",
    ],
)
def test_one_deviation_covers_about_68_percent(measured, test):
    assert len(measured[test]) > 500
    assert uncertainty.covered(measured[test]) == pytest.approx(0.68, abs=0.04)
